#include <inttypes.h>
#include <stdlib.h>

#include "base/thread.h"
#include "cli/broker.h"
#include "cli/interrupt.h"
#include "cli/reader.h"
#include "cli/rssi_options.h"
#include "cli/subcommand.h"
#include "llrp/worker.h"
#include "report/advice.h"

#define USUAL_ADDRESS "127.0.0.1:5084"
#define FIRST_RETRY_S 0.5
#define LONGEST_RETRY_S 8.0
#define TICK_S 0.05

struct options {
    char listen[SETTING_TEXT_SIZE], connect[SETTING_TEXT_SIZE];
    bool allow_writes;
    int64_t report_queue;
    struct broker_options broker; /* for the name alone */
    struct rssi_options rssi;
    struct reader_options reader;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"listen", "ADDRESS:PORT", OPTION_TEXT("listen", listen),
     "for a client; port 0 takes a free one (" USUAL_ADDRESS ")"},
    {"connect", "HOST:PORT", OPTION_TEXT("connect", connect),
     "dial a client instead, and again when it is lost"},
    {"allow-writes", NULL, OPTION_FLAG(NULL, allow_writes),
     "let any client write, lock and kill tags"},
    {"report-queue", "N", OPTION_INTEGER("report_queue", report_queue, 16, 1e6),
     "tag reports kept for a slow or absent client (30000)"},
    {"name", "NAME", OPTION_TEXT("name", broker.name),
     "from which the reader's id is made (the host's)"},
    OPTION_GROUP(rssi_option_group, rssi),
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.report_queue = 30000},
};

static const struct column columns[] = {
    {"time_utc", "Time", -24},
    {"type", "Event", -12},
    {.key = "uri"},
    {.key = "epc"},
    {.key = "ok"},
    {.key = "error"},
    {"details", "", 0},
    {0},
};

static const char *const note_types[] = {
    [LLRP_CONNECTED] = "connected",     [LLRP_DISCONNECTED] = "disconnected",
    [LLRP_TURNED_AWAY] = "turned_away", [LLRP_UNREACHABLE] = "unreachable",
    [LLRP_REFUSED] = "refused",         [LLRP_OVERFLOWED] = "overflow",
};

struct service {
    const struct invocation *invocation;
    const struct options *options;
    struct output *output;
    struct reader_options reader_options;
    struct reader reader;
    struct llrp_endpoint listen, dial; /* one that is not used has no host */
    struct llrp_server *server;
    struct llrp_worker *worker;
    bool serving, faulty, simulated;
    bool told_too_slow;
    struct record run; /* the latest radio's part of the summary */
};

static void begin_record(struct record *record, const char *type, double utc_s)
{
    record_begin(record, type);
    record_time(record, "time_utc", utc_s);
}

static void show_notes(struct service *service)
{
    struct llrp_note note;
    while (llrp_server_next_note(service->server, &note)) {
        struct record record;
        begin_record(&record, note_types[note.kind], note.utc_s);
        record_text(&record, "uri", note.peer[0] ? note.peer : NULL);
        record_text(&record, "message", note.message);
        record_text(&record, "error", note.text[0] ? note.text : NULL);
        output_record(service->output, &record);
    }
}

static void on_tick(struct reader *reader)
{
    show_notes(reader->context);
}

/* A client learns only a code, so the reason is shown here. The data may be a password. */
static void on_outcome(void *context, const struct llrp_outcome *outcome)
{
    struct service *service = context;
    const struct llrp_op *op = outcome->op;
    bool too_slow = outcome->error && !outcome->has_handles;
    if ((too_slow && service->told_too_slow) || (op->type == LLRP_READ && !too_slow))
        return;
    service->told_too_slow |= too_slow;
    struct record record;
    begin_record(&record, "access", thread_utc_s());
    record_text(&record, "operation", llrp_parameter_row(op->type)->name);
    record_words(&record, "epc", outcome->tag->epc, identity_epc_words(outcome->tag));
    if (outcome->tag->tid_words)
        record_words(&record, "tid", outcome->tag->tid, outcome->tag->tid_words);
    record_flag(&record, "ok", !outcome->error);
    if (outcome->error)
        record_text(&record, "error",
                    too_slow ? advice_for(outcome->error).text : outcome->error->text);
    output_record(service->output, &record);
}

static void show_endpoint(struct service *service, const char *type,
                          const struct llrp_endpoint *endpoint)
{
    struct record record;
    char uri[LLRP_URI_SIZE];
    if (!endpoint->host[0])
        return;
    llrp_endpoint_uri(endpoint, uri);
    begin_record(&record, type, thread_utc_s());
    record_text(&record, "uri", uri);
    record_flag(&record, "simulated", service->simulated);
    output_record(service->output, &record);
}

/* Capabilities rest on the radio's measured latency, so no client is served before. */
static enum status begin_serving(struct service *service, struct error *error)
{
    const struct options *options = service->options;
    char spare[MQTT_TEXT_SIZE];
    struct llrp_device_setup setup = {
        .queue_entries = (size_t)options->report_queue,
        .write_ban = options->allow_writes ? NULL : "sdrfid was started without --allow-writes",
    };
    llrp_profile_measure(&setup.profile, service->reader.station, &service->reader.request,
                         broker_name(&options->broker, spare), SDRFID_VERSION);
    TRY(llrp_server_start(service->server, &setup, error));
    service->serving = true;
    service->simulated = service->reader.opened.radio->simulated;
    show_endpoint(service, "listening", &service->listen);
    show_endpoint(service, "dialling", &service->dial);
    if (service->listen.host[0] && !llrp_endpoint_is_loopback(&service->listen))
        output_note(service->output,
                    "warning: LLRP has no authentication, so whoever reaches this port can %s tags",
                    options->allow_writes ? "read, write, lock and kill" : "read");
    return STATUS_OK;
}

static void show_radio(struct service *service, const struct error *fault)
{
    struct record record;
    if (service->faulty == (fault != NULL))
        return;
    service->faulty = fault;
    begin_record(&record, fault ? "fault" : "recovered", thread_utc_s());
    if (fault) {
        record_text(&record, "error", advice_for(fault).text);
        llrp_device_failed(llrp_server_lock(service->server), fault->text);
        llrp_server_unlock(service->server);
    }
    output_record(service->output, &record);
}

static enum status use_radio(struct service *service, struct error *error)
{
    struct reader *reader = &service->reader;
    *reader = (struct reader){.on_tick = on_tick, .context = service, .quiet = service->serving};
    TRY(reader_open(reader, service->invocation, &service->reader_options, CHOICE_AUTO, error));
    station_pause(reader->station);
    if (!service->serving)
        TRY(begin_serving(service, error));
    show_radio(service, NULL);
    enum status status = llrp_worker_run(service->worker, reader->station, error);
    record_begin(&service->run, "summary");
    reader_describe(reader, &service->run);
    return status;
}

static bool is_over(struct service *service)
{
    return interrupt_requested() || output_is_closed(service->output);
}

/* A radio that has worked once is waited for. The built-in simulator would only fail again. */
static enum status keep_serving(struct service *service, struct error *error)
{
    double retry_s = FIRST_RETRY_S;
    for (;;) {
        enum status status = reader_close(&service->reader, use_radio(service, error), error);
        if (status != STATUS_RADIO || !service->serving)
            return status;
        retry_s = service->faulty ? fmin(2 * retry_s, LONGEST_RETRY_S) : FIRST_RETRY_S;
        service->output->real_time = true;
        show_radio(service, error);
        bool hopeless = is_built_in_radio(&service->reader_options.radio);
        for (long ticks = lround(retry_s / TICK_S); ticks > 0 && !hopeless && !is_over(service);
             ticks--) {
            thread_sleep_until(thread_clock_s() + TICK_S);
            llrp_worker_sit_out(service->worker, TICK_S);
            show_notes(service);
        }
        service->output->real_time = false;
        if (hopeless || is_over(service))
            return status;
    }
}

static void finish(struct service *service)
{
    struct record summary;
    struct error sentence;
    llrp_server_stop(service->server);
    show_notes(service);
    const struct llrp_device *device = llrp_server_lock(service->server);
    struct llrp_counts counts = device->outbox.counts;
    uint64_t runs = device->schedule.runs;
    llrp_server_unlock(service->server);
    record_begin(&summary, "summary");
    record_integer(&summary, "rospec_runs", (int64_t)runs);
    record_integer(&summary, "reads", (int64_t)counts.reads);
    record_integer(&summary, "reads_reported", (int64_t)counts.reported);
    record_integer(&summary, "reads_lost", (int64_t)counts.lost);
    record_append(&summary, &service->run);
    error_set(&sentence,
              "%" PRIu64 " reads, of which %" PRIu64 " were reported and %" PRIu64
              " found the queue full%s",
              counts.reads, counts.reported, counts.lost, service->simulated ? " (simulated)" : "");
    output_summary(service->output, &summary, sentence.text);
}

static enum status parse_endpoint(struct llrp_endpoint *endpoint, const char *option,
                                  const char *text, struct error *error)
{
    enum status status = text[0] ? llrp_endpoint_parse(endpoint, text, error) : STATUS_OK;
    if (status != STATUS_OK)
        error_prefix(error, "%s", option);
    return status;
}

static enum status serve(struct service *service, struct error *error)
{
    const struct options *options = service->options;
    const char *listen =
        options->listen[0] || options->connect[0] ? options->listen : USUAL_ADDRESS;
    TRY(parse_endpoint(&service->listen, "--listen", listen, error));
    TRY(parse_endpoint(&service->dial, "--connect", options->connect, error));
    if (options->connect[0] && service->dial.port == 0)
        return FAIL(error, STATUS_INPUT, "--connect: port 0 cannot be dialled");
    TRY(llrp_server_open(&service->server, listen[0] ? &service->listen : NULL,
                         options->connect[0] ? &service->dial : NULL, error));
    service->worker = llrp_worker_create(&(struct llrp_worker_setup){
        service->server, options->reader.patience_s, options->rssi.least_db, on_outcome, service});
    if (!service->worker)
        return FAIL_MEMORY(error);
    /* Clients live by the clock. */
    service->reader_options = options->reader;
    service->reader_options.radio.world.realtime |= is_built_in_radio(&options->reader.radio);
    enum status status = keep_serving(service, error);
    if (service->serving)
        finish(service);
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
    llrp_server_close(service->server);
    llrp_worker_destroy(service->worker);
    free(service);
    return status;
}

const struct subcommand subcommand_llrp = {
    .name = "llrp",
    .arguments = "",
    .summary = "Be a network reader for LLRP clients",
    .examples = "sdrfid llrp --listen 127.0.0.1:5084\n"
                "sdrfid llrp --radio ip:192.168.2.1 --region etsi --allow-writes\n"
                "sdrfid llrp --radio ip:192.168.2.1 --region fcc --connect middleware.example\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
