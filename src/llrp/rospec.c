#include "llrp/rospec.h"

#include <math.h>

enum { START_BY_GPI = 3 };
enum { STOP_NEVER, STOP_BY_DURATION, STOP_BY_GPI, STOP_BY_OBSERVATION };
enum { AFTER_SIGHTINGS, AFTER_QUIET, AFTER_ATTEMPTS };
enum { STATE_DISABLED, STATE_INACTIVE, STATE_ACTIVE, STATE_AT = 9 };

/* A ROSpec that starts again at once must not do so without end in no time. */
#define LEAST_DURATION_S 0.01

static double duration_of(const struct llrp_node *node, const char *field)
{
    return fmax(llrp_number(node, field) / 1e3, LEAST_DURATION_S);
}

static double limit_of(const struct llrp_node *node, const char *field)
{
    uint32_t count = llrp_number(node, field);
    return count > 0 ? (double)count : INFINITY;
}

static bool refuse_gpi(const struct llrp_node *node, const char *field, struct llrp_fault *fault)
{
    return llrp_refuse_field(fault, LLRP_INVALID, node, field, "this reader has no inputs");
}

static bool read_start(struct llrp_rospec *rospec, const struct llrp_node *node,
                       struct llrp_fault *fault)
{
    const struct llrp_node *periodic = llrp_child(node, LLRP_PERIODIC);
    const struct llrp_node *epoch = llrp_child(periodic, LLRP_UTC);
    uint32_t type = llrp_number(node, "ROSpecStartTriggerType");
    if (type == START_BY_GPI)
        return refuse_gpi(node, "ROSpecStartTriggerType", fault);
    rospec->start = type;
    if (type != LLRP_START_PERIODIC)
        return true;
    if (!periodic)
        return llrp_refuse(fault, LLRP_MISSING, node, LLRP_PERIODIC,
                           "PeriodicTriggerValue is missing");
    rospec->offset_s = llrp_number(periodic, "Offset") / 1e3;
    rospec->period_s = llrp_number(periodic, "Period") / 1e3;
    rospec->epoch_utc_s = epoch ? (double)llrp_wide_number(epoch, "Microseconds") / 1e6 : NAN;
    return true;
}

static bool read_stop(struct llrp_rospec *rospec, const struct llrp_node *node,
                      struct llrp_fault *fault)
{
    uint32_t type = llrp_number(node, "ROSpecStopTriggerType");
    rospec->duration_s =
        type == STOP_BY_DURATION ? duration_of(node, "DurationTriggerValue") : INFINITY;
    return type != STOP_BY_GPI || refuse_gpi(node, "ROSpecStopTriggerType", fault);
}

static bool read_limits(struct llrp_aispec *aispec, const struct llrp_node *node,
                        struct llrp_fault *fault)
{
    const struct llrp_node *observation = llrp_child(node, LLRP_OBSERVATION);
    uint32_t type = llrp_number(node, "AISpecStopTriggerType");
    aispec->quiet_s = aispec->sightings = aispec->attempts = INFINITY;
    aispec->duration_s = type == STOP_BY_DURATION ? duration_of(node, "DurationTrigger") : INFINITY;
    if (type != STOP_BY_OBSERVATION)
        return type != STOP_BY_GPI || refuse_gpi(node, "AISpecStopTriggerType", fault);
    if (!observation)
        return llrp_refuse(fault, LLRP_MISSING, node, LLRP_OBSERVATION,
                           "TagObservationTrigger is missing");
    if (llrp_number(observation, "Timeout") > 0)
        aispec->duration_s = duration_of(observation, "Timeout");
    type = llrp_number(observation, "TriggerType");
    if (type == AFTER_SIGHTINGS)
        aispec->sightings = limit_of(observation, "NumberOfTags");
    else if (type == AFTER_QUIET)
        aispec->quiet_s = duration_of(observation, "T");
    else
        aispec->attempts = limit_of(observation, "NumberOfAttempts");
    return true;
}

/* Clients name four antennas whatever the reader has. */
static bool check_antennas(const struct llrp_node *node, struct llrp_fault *fault)
{
    for (size_t i = llrp_number(node, "AntennaIDs"); i-- > 0;)
        if (llrp_item(node, "AntennaIDs", i) <= LLRP_OUR_ANTENNA)
            return true;
    return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, "AntennaIDs",
                             "this reader has only antenna 1");
}

static bool read_aispec(struct llrp_aispec *aispec, const struct llrp_node *node,
                        const struct llrp_profile *profile, struct llrp_fault *fault)
{
    if (llrp_count(node, LLRP_INVENTORY_SPEC) > LLRP_MOST_INVENTORIES)
        return llrp_refuse(fault, LLRP_TOO_MANY, node, LLRP_INVENTORY_SPEC,
                           "more than %d InventoryParameterSpecs", LLRP_MOST_INVENTORIES);
    for (LLRP_EACH(spec, node, LLRP_INVENTORY_SPEC)) {
        struct llrp_inventory *inventory = &aispec->inventories[aispec->inventory_count++];
        inventory->id = (uint16_t)llrp_number(spec, "InventoryParameterSpecID");
        inventory->antenna = llrp_antenna_inherited();
        if (llrp_number(spec, "ProtocolID") != LLRP_GEN2)
            return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, spec, "ProtocolID",
                                     "must be 1, for Gen2");
        if (!llrp_antenna_read(&inventory->antenna, spec, profile, fault))
            return false;
    }
    return check_antennas(node, fault) &&
           read_limits(aispec, llrp_child(node, LLRP_AISPEC_STOP), fault);
}

bool llrp_rospec_add(struct llrp_shelf *shelf, const struct llrp_node *node,
                     const struct llrp_profile *profile, struct llrp_fault *fault)
{
    const struct llrp_node *boundary = llrp_child(node, LLRP_BOUNDARY);
    const struct llrp_node *reporting = llrp_child(node, LLRP_REPORT_SPEC);
    struct llrp_rospec rospec = {
        .priority = llrp_number(node, "Priority"), .has_reporting = reporting, .next_s = INFINITY};
    if (reporting)
        rospec.reporting = llrp_reporting_of(reporting);
    if (llrp_count(node, LLRP_AISPEC) > LLRP_MOST_AISPECS)
        return llrp_refuse(fault, LLRP_TOO_MANY, node, LLRP_AISPEC, "more than %d AISpecs",
                           LLRP_MOST_AISPECS);
    for (LLRP_EACH(aispec, node, LLRP_AISPEC))
        if (!read_aispec(&rospec.aispecs[rospec.aispec_count++], aispec, profile, fault))
            return false;
    return read_start(&rospec, llrp_child(boundary, LLRP_START_TRIGGER), fault) &&
           read_stop(&rospec, llrp_child(boundary, LLRP_STOP_TRIGGER), fault) &&
           llrp_shelf_add(shelf, LLRP_MOST_ROSPECS, &rospec.spec, sizeof rospec, node, "ROSpecID",
                          fault);
}

void llrp_put_rospec(struct llrp_writer *writer, const struct llrp_rospec *rospec, bool active)
{
    uint8_t *copy = llrp_put_bytes(writer, rospec->spec.bytes, rospec->spec.size);
    copy[STATE_AT] = active ? STATE_ACTIVE : rospec->spec.enabled ? STATE_INACTIVE : STATE_DISABLED;
}
