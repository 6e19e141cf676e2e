#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/thread.h"
#include "cli/broker.h"
#include "cli/interrupt.h"
#include "cli/reader.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "report/advice.h"
#include "report/gate_records.h"
#include "report/hook.h"

#define FIRST_RETRY_S 0.5
#define LONGEST_RETRY_S 8.0
#define TICK_S 0.05

/* The events that can run a command. */
static const enum gate_event_kind hooked[] = {GATE_ALARM, GATE_CLEAR, GATE_TAKEN, GATE_FAULT,
                                              GATE_RECOVERED};
enum { HOOKS = COUNT_OF(hooked) };

struct options {
    double duration_s;
    char commands[HOOKS][SETTING_TEXT_SIZE];
    bool taken_alarms;
    double clear_after_s, standing_after_s, heartbeat_s;
    struct broker_options broker;
    struct reader_options reader;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(duration_option_group, duration_s),
    {"on-alarm", "COMMAND", OPTION_TEXT("on_alarm", commands[0]),
     "a shell command, with the details in $SDRFID_*"},
    {"on-clear", "COMMAND", OPTION_TEXT("on_clear", commands[1]), "the same, when the alarm ends"},
    {"on-taken", "COMMAND", OPTION_TEXT("on_taken", commands[2]),
     "when a standing tag is carried off"},
    {"on-fault", "COMMAND", OPTION_TEXT("on_fault", commands[3]), "when the gate cannot see"},
    {"on-recovered", "COMMAND", OPTION_TEXT("on_recovered", commands[4]), "and when it can again"},
    {"taken-alarm", NULL, OPTION_FLAG("taken_alarm", taken_alarms),
     "a standing tag that is carried off raises an alarm"},
    {"clear-after", "S", OPTION_NUMBER("clear_after_s", clear_after_s, 0.1, 3600, "s"),
     "the silence that ends a passage (0.5)"},
    {"standing-after", "S", OPTION_NUMBER("standing_after_s", standing_after_s, 0.1, 1e9, "s"),
     "excuse an armed tag that stays this long (5)"},
    {"heartbeat", "S", OPTION_NUMBER("heartbeat_s", heartbeat_s, 0.1, 86400, "s"),
     "between signs of life (30)"},
    OPTION_GROUP(broker_option_group, broker),
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.clear_after_s = GATE_CLEAR_AFTER_S,
                                        .standing_after_s = GATE_STANDING_AFTER_S,
                                        .heartbeat_s = 30},
};

struct service {
    const struct invocation *invocation;
    const struct options *options;
    struct output *output;
    struct reader reader;
    struct gate *gate;
    struct mqtt *mqtt;
    struct hook *hooks[HOOKS];
    const char *name;
    char spare_name[MQTT_TEXT_SIZE], link[128];
    double started_utc_s, ticked_s;
    double time_s; /* the gate's, as of the last time that the radio was opened or closed */
    bool simulated, fast_forward;
    unsigned broker_changes;
    uint64_t hook_problems;
    struct record run; /* the latest radio's part of the summary */
};

/* A simulation that is not paced runs ahead of the clock. */
static void begin_record(const struct service *service, struct record *record, const char *type,
                         double time_s)
{
    record_begin(record, type);
    record_time(record, "time_utc",
                service->fast_forward ? service->started_utc_s + time_s : thread_utc_s());
    record_number(record, "time_s", time_s, 6);
    record_text(record, "gate", service->name);
    if (service->simulated)
        record_flag(record, "simulated", true);
}

static void run_hook(struct service *service, enum gate_event_kind kind,
                     const struct record *record)
{
    for (size_t i = 0; i < HOOKS; i++)
        if (hooked[i] == kind)
            hook_run(service->hooks[i], record);
}

/* Heartbeats would crowd the events out of a queue that is not moving. */
static void on_event(void *context, const struct gate_event *event)
{
    struct service *service = context;
    struct mqtt_status broker;
    struct record record;
    bool heartbeat = event->kind == GATE_HEARTBEAT;
    begin_record(service, &record, gate_event_names[event->kind], event->time_s);
    record_gate_event(&record, service->gate, event);
    run_hook(service, event->kind, &record);
    mqtt_status(service->mqtt, &broker);
    if (heartbeat && service->mqtt)
        record_integer(&record, "mqtt_lost", (int64_t)broker.lost);
    if (!heartbeat || broker.connected)
        mqtt_event(service->mqtt, &record);
    if (!heartbeat || service->output->format != FORMAT_TABLE)
        output_record(service->output, &record);

    begin_record(service, &record, "state", event->time_s);
    record_gate_state(&record, service->gate);
    mqtt_state(service->mqtt, &record);
}

static void report_hooks(struct service *service, double time_s,
                         struct hook_counts (*count)(struct hook *hook))
{
    uint64_t failed = 0;
    uint64_t skipped = 0;
    for (size_t i = 0; i < HOOKS; i++) {
        struct hook_counts counts = count(service->hooks[i]);
        failed += counts.failed;
        skipped += counts.skipped;
    }
    if (failed + skipped == service->hook_problems)
        return;
    service->hook_problems = failed + skipped;
    struct record record;
    struct error text;
    error_set(&text,
              "of the --on-alarm and other commands so far, %" PRIu64 " failed, and %" PRIu64
              " were skipped while earlier ones still ran",
              failed, skipped);
    begin_record(service, &record, "warning", time_s);
    record_text(&record, "cause", "command");
    record_text(&record, "error", text.text);
    output_record(service->output, &record);
    mqtt_event(service->mqtt, &record);
}

static void tick(struct service *service, double time_s)
{
    struct mqtt_status broker;
    if (time_s - service->ticked_s < TICK_S)
        return;
    service->ticked_s = time_s;
    mqtt_status(service->mqtt, &broker);
    if (broker.changes != service->broker_changes) {
        struct record record;
        service->broker_changes = broker.changes;
        begin_record(service, &record, "broker", time_s);
        record_flag(&record, "connected", broker.connected);
        bool for_people = service->output->format == FORMAT_TABLE;
        record_text(&record, "error",
                    !broker.connected ? broker.problem.text
                    : for_people      ? "connected"
                                      : NULL);
        output_record(service->output, &record);
    }
    report_hooks(service, time_s, hook_counts);
    if (service->reader.station)
        reader_describe_link(&service->reader, service->link, sizeof service->link);
    output_live_gate(service->output, service->gate,
                     &(struct gate_view){service->name, service->link[0] ? service->link : NULL,
                                         time_s, service->mqtt ? &broker : NULL});
}

static void on_tick(struct reader *reader)
{
    struct service *service = reader->context;
    tick(service, service->time_s + phy_now_s(reader->station->phy));
}

static void watch(struct service *service)
{
    struct reader *reader = &service->reader;
    service->simulated = reader->opened.radio->simulated;
    service->fast_forward = !reader->opened.real_time;
    gate_watch(service->gate, reader->station, service->time_s);
    service->time_s += phy_now_s(reader->station->phy);
    record_begin(&service->run, "summary");
    reader_describe(reader, &service->run);
}

static bool is_over(struct service *service)
{
    double duration_s = service->options->duration_s;
    return interrupt_requested() || output_is_closed(service->output) ||
           (duration_s > 0 && service->time_s >= duration_s);
}

static void sit_out(struct service *service, const struct error *cause, double duration_s)
{
    service->output->real_time = true;
    gate_report_outage(service->gate, cause, service->time_s);
    for (double end_s = service->time_s + duration_s;
         service->time_s < end_s && !is_over(service);) {
        thread_sleep_until(thread_clock_s() + TICK_S);
        service->time_s += TICK_S;
        gate_report_outage(service->gate, cause, service->time_s);
        tick(service, service->time_s);
    }
    service->output->real_time = false;
}

/* The built-in simulator would only fail in the same way again. */
static enum status keep_watching(struct service *service, struct error *error)
{
    double retry_s = FIRST_RETRY_S;
    for (;;) {
        double opening_s = thread_clock_s();
        service->reader =
            (struct reader){.on_tick = on_tick, .context = service, .quiet = service->run.type};
        enum status status = reader_open(&service->reader, service->invocation,
                                         &service->options->reader, CHOICE_WALK, error);
        if (status == STATUS_OK) {
            retry_s = FIRST_RETRY_S;
            watch(service);
        } else {
            service->time_s += thread_clock_s() - opening_s;
        }
        status = reader_close(&service->reader, status, error);
        if (status != STATUS_RADIO)
            return status;
        bool hopeless = is_built_in_radio(&service->options->reader.radio);
        sit_out(service, error, hopeless ? 0 : retry_s);
        if (hopeless || is_over(service))
            return status;
        retry_s = fmin(2 * retry_s, LONGEST_RETRY_S);
    }
}

static void finish(struct service *service)
{
    const struct gate *gate = service->gate;
    struct record summary;
    struct error sentence;
    gate_finish(service->gate, service->time_s);
    const struct passages *passages = &gate->passages;
    for (size_t left = passages->open; left-- > 0;) {
        /* The tags are still there, so there is no event; but nobody else would silence the siren.
         */
        struct gate_event ending =
            passages_ending(passages, passages->latest - left, service->time_s);
        begin_record(service, &summary, gate_event_names[GATE_CLEAR], service->time_s);
        record_gate_event(&summary, gate, &ending);
        run_hook(service, GATE_CLEAR, &summary);
    }
    report_hooks(service, service->time_s, hook_destroy);
    memset(service->hooks, 0, sizeof service->hooks);
    begin_record(service, &summary, "state", service->time_s);
    record_text(&summary, "state", "stopped");
    mqtt_state(service->mqtt, &summary);

    record_begin(&summary, "summary");
    record_text(&summary, "gate", service->name);
    record_number(&summary, "time_s", service->time_s, 6);
    record_integer(&summary, "tags", (int64_t)passages->named);
    record_integer(&summary, "reads", (int64_t)passages->named);
    record_gate_state(&summary, gate);
    record_append(&summary, &service->run);
    broker_close(service->mqtt, &summary, service->output);
    service->mqtt = NULL;
    error_set(&sentence,
              "%" PRIu64 " alarm%s and %" PRIu64 " fault%s in %.1f s and %" PRIu64 " polls%s",
              passages->latest, passages->latest == 1 ? "" : "s", gate->health.faults,
              gate->health.faults == 1 ? "" : "s", service->time_s, gate->polls,
              service->simulated ? " (simulated)" : "");
    output_summary(service->output, &summary, sentence.text);
}

static enum status serve(struct service *service, struct error *error)
{
    const struct options *options = service->options;
    service->name = broker_name(&options->broker, service->spare_name);
    service->started_utc_s = thread_utc_s();
    service->gate = gate_create(&(struct gate_setup){options->duration_s,
                                                     options->clear_after_s,
                                                     options->standing_after_s,
                                                     options->heartbeat_s,
                                                     {on_event, service},
                                                     options->taken_alarms});
    for (size_t i = 0; i < HOOKS; i++)
        if (!service->gate ||
            (options->commands[i][0] && !(service->hooks[i] = hook_create(options->commands[i]))))
            return FAIL_MEMORY(error);
    TRY(broker_open(&service->mqtt, &options->broker, "gate", error));
    enum status status = keep_watching(service, error);
    if (status != STATUS_INPUT || service->run.type)
        finish(service);
    if (status == STATUS_OK && service->gate->health.fault)
        return FAIL(error, STATUS_RADIO, "the gate ended in a fault: %.500s",
                    advice_for(&service->gate->health.text).text);
    return status;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct service *service = calloc(1, sizeof *service);
    if (!service)
        return FAIL_MEMORY(error);
    service->invocation = invocation;
    service->options = invocation->options;
    service->output = invocation->output;
    enum status status = serve(service, error);
    for (size_t i = 0; i < HOOKS; i++)
        hook_destroy(service->hooks[i]);
    broker_close(service->mqtt, NULL, service->output);
    gate_destroy(service->gate);
    free(service);
    return status;
}

const struct subcommand subcommand_gate = {
    .name = "gate",
    .arguments = "",
    .summary = "Watch a doorway for armed tags",
    .examples = "sdrfid gate --radio sim:cfg/doorway.cfg --duration 20\n"
                "sdrfid gate --radio sim:cfg/doorway.cfg --realtime --on-alarm 'printf \"\\a\"'\n"
                "sdrfid gate --radio ip:192.168.2.1 --region etsi --name north --mqtt "
                "mqtts://broker.example\n",
    .options = &option_group,
    .columns = gate_columns,
    .run = run,
};
