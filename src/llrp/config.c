#include "llrp/config.h"

#include <math.h>

enum wanted {
    WANTS_ALL,
    WANTS_IDENTIFICATION,
    WANTS_PROPERTIES,
    WANTS_ANTENNA,
    WANTS_REPORTING,
    WANTS_EVENTS,
    WANTS_ACCESS_REPORTING,
    WANTS_STATE_VALUE,
    WANTS_KEEPALIVE,
    WANTS_GPI,
    WANTS_GPO,
    WANTS_HOLDING,
};

enum { MEMORY_SELECTOR_BITS = 2, ID_IS_MAC = 0 };

struct llrp_config llrp_config_default(const struct llrp_profile *profile)
{
    return (struct llrp_config){
        .antenna = llrp_antenna_default(profile),
        .reporting = {LLRP_AT_ROSPEC_END, 1,
                      LLRP_WITH_ROSPEC | LLRP_WITH_ANTENNA | LLRP_WITH_RSSI | LLRP_WITH_FIRST_SEEN |
                          LLRP_WITH_LAST_SEEN | LLRP_WITH_COUNT},
        .events = {[LLRP_ON_FILL] = true, [LLRP_ON_EXCEPTION] = true},
    };
}

struct llrp_reporting llrp_reporting_of(const struct llrp_node *report_spec)
{
    const struct llrp_node *selector = llrp_child(report_spec, LLRP_CONTENT_SELECTOR);
    const struct llrp_node *memory = llrp_child(selector, LLRP_MEMORY_SELECTOR);
    struct llrp_reporting reporting = {llrp_number(report_spec, "ROReportTrigger"),
                                       llrp_number(report_spec, "N"),
                                       llrp_number(selector, "Enable") << MEMORY_SELECTOR_BITS};
    if (memory)
        reporting.contents |= llrp_number(memory, "EnableCRC") * LLRP_WITH_CRC |
                              llrp_number(memory, "EnablePCBits") * LLRP_WITH_PC;
    return reporting;
}

static uint16_t gain_of(const struct llrp_profile *profile)
{
    return (uint16_t)lround(100 * profile->antenna_gain_dbi);
}

/* The region's limit on the power rests on the gain. A client may send back what it was given. */
static bool check_properties(const struct llrp_node *message, const struct llrp_profile *profile,
                             struct llrp_fault *fault)
{
    for (LLRP_EACH(node, message, LLRP_ANTENNA_PROPERTIES))
        if (llrp_number(node, "AntennaGain") != gain_of(profile))
            return llrp_refuse_field(fault, LLRP_INVALID, node, "AntennaGain",
                                     "is set at the reader, and cannot be changed");
    return true;
}

static bool set_keepalive(struct llrp_config *config, const struct llrp_node *node,
                          struct llrp_fault *fault)
{
    bool periodic = llrp_number(node, "KeepaliveTriggerType");
    config->keepalive_ms = periodic ? llrp_number(node, "PeriodicTriggerValue") : 0;
    return !periodic || config->keepalive_ms > 0 ||
           llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, "PeriodicTriggerValue", "is 0");
}

/* One family of clients asks for events to be held, enables none, and waits for a ROSpec's end.
 * Another hangs if an event that it did not ask for comes before a response. */
static void set_events(struct llrp_config *config, const struct llrp_node *message)
{
    const struct llrp_node *holding = llrp_child(message, LLRP_HOLDING);
    for (LLRP_EACH(state, llrp_child(message, LLRP_EVENT_SPEC), LLRP_EVENT_STATE)) {
        config->events[llrp_number(state, "EventType")] = llrp_number(state, "NotificationState");
        config->events_chosen = true;
    }
    if (holding)
        config->holds = llrp_number(holding, "HoldEventsAndReportsUponReconnect");
    if (!config->events_chosen)
        config->events[LLRP_ON_ROSPEC] = config->holds;
}

bool llrp_config_set(struct llrp_config *config, const struct llrp_node *message,
                     const struct llrp_profile *profile, struct llrp_fault *fault)
{
    const struct llrp_node *reporting = llrp_child(message, LLRP_REPORT_SPEC);
    const struct llrp_node *access = llrp_child(message, LLRP_ACCESS_REPORT_SPEC);
    const struct llrp_node *keepalive = llrp_child(message, LLRP_KEEPALIVE_SPEC);
    struct llrp_config changed =
        llrp_number(message, "ResetToFactoryDefault") ? llrp_config_default(profile) : *config;
    if (!check_properties(message, profile, fault) ||
        !llrp_antenna_read(&changed.antenna, message, profile, fault) ||
        (keepalive && !set_keepalive(&changed, keepalive, fault)))
        return false;
    if (reporting)
        changed.reporting = llrp_reporting_of(reporting);
    if (access)
        changed.reports_each_access = llrp_number(access, "AccessReportTrigger");
    set_events(&changed, message);
    *config = changed;
    return true;
}

static bool wants(const struct llrp_node *message, enum wanted what)
{
    uint32_t wanted = llrp_number(message, "RequestedData");
    return wanted == WANTS_ALL || wanted == what;
}

bool llrp_config_check_query(const struct llrp_node *message, struct llrp_fault *fault)
{
    if ((wants(message, WANTS_PROPERTIES) || wants(message, WANTS_ANTENNA)) &&
        llrp_number(message, "AntennaID") > LLRP_OUR_ANTENNA)
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, message, "AntennaID",
                                 "this reader has one antenna");
    const char *port =
        wants(message, WANTS_GPI) && llrp_number(message, "GPIPortNum")   ? "GPIPortNum"
        : wants(message, WANTS_GPO) && llrp_number(message, "GPOPortNum") ? "GPOPortNum"
                                                                          : NULL;
    return !port || llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, message, port,
                                      "this reader has no inputs or outputs");
}

static void put_reporting(struct llrp_writer *writer, const struct llrp_reporting *reporting)
{
    LLRP_OPEN(writer, LLRP_REPORT_SPEC, reporting->trigger, reporting->every);
    LLRP_OPEN(writer, LLRP_CONTENT_SELECTOR, reporting->contents >> MEMORY_SELECTOR_BITS);
    LLRP_PUT(writer, LLRP_MEMORY_SELECTOR, (bool)(reporting->contents & LLRP_WITH_CRC),
             (bool)(reporting->contents & LLRP_WITH_PC));
    llrp_close(writer);
    llrp_close(writer);
}

void llrp_put_config(struct llrp_writer *writer, const struct llrp_config *config,
                     const struct llrp_node *message, const struct llrp_profile *profile,
                     uint32_t state_value)
{
    if (wants(message, WANTS_IDENTIFICATION))
        LLRP_PUT_WITH(writer, LLRP_IDENTIFICATION, profile->id, ID_IS_MAC, LLRP_ID_BYTES);
    if (wants(message, WANTS_PROPERTIES))
        LLRP_PUT(writer, LLRP_ANTENNA_PROPERTIES, true, LLRP_OUR_ANTENNA, gain_of(profile));
    if (wants(message, WANTS_ANTENNA))
        llrp_put_antenna(writer, &config->antenna);
    if (wants(message, WANTS_EVENTS)) {
        LLRP_OPEN_BARE(writer, LLRP_EVENT_SPEC);
        for (size_t i = 0; i < LLRP_EVENT_COUNT; i++)
            LLRP_PUT(writer, LLRP_EVENT_STATE, i, config->events[i]);
        llrp_close(writer);
    }
    if (wants(message, WANTS_REPORTING))
        put_reporting(writer, &config->reporting);
    if (wants(message, WANTS_ACCESS_REPORTING))
        LLRP_PUT(writer, LLRP_ACCESS_REPORT_SPEC, config->reports_each_access);
    if (wants(message, WANTS_STATE_VALUE))
        LLRP_PUT(writer, LLRP_STATE_VALUE, state_value);
    if (wants(message, WANTS_KEEPALIVE))
        LLRP_PUT(writer, LLRP_KEEPALIVE_SPEC, config->keepalive_ms > 0, config->keepalive_ms);
    if (wants(message, WANTS_HOLDING))
        LLRP_PUT(writer, LLRP_HOLDING, config->holds);
}
