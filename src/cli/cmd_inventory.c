#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/text.h"
#include "cli/broker.h"
#include "cli/epc119_options.h"
#include "cli/filter_options.h"
#include "cli/memory_options.h"
#include "cli/reader.h"
#include "cli/rssi_options.h"
#include "cli/subcommand.h"
#include "epc119/inventory.h"
#include "reader/quickest.h"
#include "report/advice.h"
#include "report/census_records.h"

struct options {
    double duration_s, leave_after_s;
    enum method_choice choice;
    int64_t session, q;
    int target;
    bool tid, keep_flags, truncate, no_reads;
    struct chosen_span read;
    char expect[SETTING_TEXT_SIZE];
    struct rssi_options rssi;
    struct broker_options broker;
    struct epc119_options epc119;
    struct filter_options filter;
    struct reader_options reader;
};

static enum status parse_duration(void *duration_s, const char *text, struct error *error)
{
    static const struct setting seconds = {
        .type = SETTING_NUMBER, .low = 1e-3, .high = 1e9, .unit = "s"};
    if (strcasecmp(text, "forever") == 0 || strcasecmp(text, "inf") == 0) {
        *(double *)duration_s = INFINITY;
        return STATUS_OK;
    }
    enum status status = setting_assign(&seconds, duration_s, text, error);
    if (status != STATUS_OK)
        text_append(error->text, sizeof error->text, "; for a run without end, give forever");
    return status;
}

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    struct options *options = values;
    /* Unpaced, the simulator would race through the calendar. */
    options->reader.radio.world.realtime |=
        isinf(options->duration_s) && is_built_in_radio(&options->reader.radio);
    bool needs_gen2 =
        options->tid || options->read.given || options->truncate || options->choice != CHOICE_AUTO;
    return needs_gen2 ? epc119_options_exclude(invocation, error) : STATUS_OK;
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"duration", "S", OPTION_CUSTOM("duration_s", duration_s, parse_duration),
     "go on for this much air time, or forever"},
    {"leave-after", "S", OPTION_NUMBER("leave_after_s", leave_after_s, 0.05, 86400, "s"),
     "the silence after which a tag has left (2)"},
    {"no-reads", NULL, OPTION_FLAG("no_reads", no_reads), "leave out the record of each read"},
    {"expect", "FILE", OPTION_INPUT("expect", expect),
     "a CSV of EPCs and names, to check the tags against"},
    {"read", "BANK:WORD:COUNT", OPTION_CUSTOM("read", read, memory_options_parse_span),
     "read this from each tag; a count of 0 reads to the end"},
    OPTION_GROUP(rssi_option_group, rssi),
    {"method", "METHOD", OPTION_CHOICE("method", choice, method_choice_names),
     "ack, speculative, or walk with Select (auto: the fastest)"},
    {"tid", NULL, OPTION_FLAG("tid", tid), "read each tag's TID, and name its chip"},
    {"session", "0-3", OPTION_INTEGER("session", session, 0, 3), "Gen2 session (2)"},
    {"target", "a|b|ab", OPTION_CHOICE("target", target, inventory_target_names),
     "the flag to read; ab alternates (a)"},
    {"keep-flags", NULL, OPTION_FLAG("keep_flags", keep_flags),
     "leave out tags that count themselves read"},
    {"q", "0-15", OPTION_INTEGER("q", q, 0, 15), "the first Q, which then adapts (4)"},
    {"truncate", NULL, OPTION_FLAG("truncate", truncate),
     "tags send only what follows the --epc prefix"},
    OPTION_GROUP(broker_option_group, broker),
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(filter_option_group, filter),
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.leave_after_s = 2, .session = 2, .q = 4},
    .check = check,
};

static const char *const slot_keys[SLOT_END_COUNT] = {
    [SLOT_EMPTY] = "slots_empty",         [SLOT_COLLIDED] = "slots_collided",
    [SLOT_LATE_ACK] = "slots_late_ack",   [SLOT_NO_EPC] = "slots_no_epc",
    [SLOT_BAD_CRC] = "slots_bad_crc",     [SLOT_UNCLEAR] = "slots_unclear",
    [SLOT_NO_HANDLE] = "slots_no_handle", [SLOT_READ] = "slots_read",
};

struct taking {
    const struct options *options;
    struct output *output;
    struct mqtt *mqtt;
    struct filters filters;
    struct expected expected;
    struct census *census;
    struct census_view view;
    struct reader reader;
};

/* A table comes at the end, so only a run that has none shows its events as they happen. */
static void on_event(void *context, enum census_event event, size_t index)
{
    const struct taking *taking = context;
    bool is_shown =
        taking->output->format != FORMAT_TABLE ||
        (isinf(taking->options->duration_s) && (event == CENSUS_ARRIVE || event == CENSUS_LEAVE));
    struct record record;
    if ((event == CENSUS_READ && taking->options->no_reads) || (!is_shown && !taking->mqtt))
        return;
    record_census_event(&record, &taking->view, event, index);
    mqtt_event(taking->mqtt, &record);
    if (is_shown)
        output_record(taking->output, &record);
}

static void publish_tags(struct mqtt *mqtt, const struct tag_table *table,
                         const struct record *summary)
{
    for (size_t i = 0; mqtt && i < table->count; i++) {
        struct record record;
        table->describe(table->context, i, &record);
        mqtt_event(mqtt, &record);
    }
    mqtt_state(mqtt, summary);
}

static void on_tick(struct reader *reader)
{
    const struct taking *taking = reader->context;
    output_live_census(reader->output, &taking->view, phy_now_s(reader->station->phy));
}

static void summarise(const struct taking *taking, const struct inventory_counts *counts,
                      const struct error *diagnosis, struct record *summary, struct error *sentence)
{
    const struct reader *reader = &taking->reader;
    const struct taglist *tags = taking->census->tags;
    uint64_t count = taking->census->counts.tags;
    record_begin(summary, "summary");
    record_integer(summary, "tags", (int64_t)count);
    record_integer(summary, "reads", (int64_t)tags->reads);
    record_flag(summary, "complete", tally_is_complete(counts) && phy_ok(reader->station->phy));
    reader_describe(reader, summary);
    if (counts->further_tags > 0) {
        record_integer(summary, "weak_tags", (int64_t)counts->further_tags);
        record_text(summary, "weak_encoding", encoding_names[counts->further_link.encoding]);
        record_number(summary, "weak_blf_hz", counts->further_link.blf_hz, 0);
    }
    for (size_t i = 0; i < SLOT_END_COUNT; i++)
        record_integer(summary, slot_keys[i], (int64_t)counts->slots[i]);
    record_integer(summary, "probes", (int64_t)counts->probes);
    record_integer(summary, "probes_answered", (int64_t)counts->probes_answered);
    record_integer(summary, "unconfirmed", (int64_t)counts->unconfirmed);
    record_diagnosis(summary, diagnosis);

    char link[128];
    reader_describe_link(reader, link, sizeof link);
    error_set(sentence, "%" PRIu64 " tag%s, %" PRIu64 " read%s in %.3f s of air time (%s)", count,
              count == 1 ? "" : "s", tags->reads, tags->reads == 1 ? "" : "s",
              phy_now_s(reader->station->phy), link);
    if (counts->further_tags > 0)
        text_append(sentence->text, sizeof sentence->text, "; %zu found with %s %g kHz",
                    counts->further_tags, encoding_names[counts->further_link.encoding],
                    counts->further_link.blf_hz / 1e3);
    size_t more = 0;
    for (size_t i = 0; i < tags->count; i++)
        more += tags->tags[i].copies - 1;
    if (more > 0)
        text_append(sentence->text, sizeof sentence->text, "; %zu more with the same EPC", more);
    record_census_counts(summary, sentence, &taking->view);
}

static void note_unused_options(const struct reader *reader, const struct options *options,
                                enum method method)
{
    if (options->truncate && method != METHOD_ACK)
        output_note(reader->output, "--truncate was not used: it needs the ordinary ACK");
    if (options->filter.append != NOT_CHOSEN && method == METHOD_WALK)
        output_note(reader->output, "--append was not used: it needs an ACK");
    if (method == METHOD_WALK &&
        (options->session < 2 || options->target != TARGET_A || options->keep_flags))
        output_note(reader->output, "the walk sets its own flags in session 2 or 3, whatever "
                                    "--session, --target and --keep-flags say");
}

/* The inventory goes ahead either way, on its own link. */
static enum status prepare_for_handles(struct reader *reader, struct error *error)
{
    if (reader->station->method != METHOD_WALK)
        return STATUS_OK;
    enum status status = reader_require_handle(reader, error);
    station_choose_link(reader->station, &reader->request, &(struct error){0});
    if (status != STATUS_OK)
        error_prefix(error, "--read");
    return status;
}

static enum status take_inventory(struct taking *taking, struct error *error)
{
    const struct options *options = taking->options;
    struct reader *reader = &taking->reader;
    struct output *output = reader->output;
    struct inventory_counts counts = {0};
    struct inventory_setup setup = {
        .duration_s = options->duration_s,
        .session = (unsigned)options->session,
        .target = (unsigned)options->target,
        .keep_flags = options->keep_flags,
        .read_tid = options->tid,
        .truncate = options->truncate,
        .listens_further = true,
        .expected_tags = ldexp(1, (int)options->q),
        .filters = &taking->filters,
    };
    struct error handle_error;
    enum status handles =
        options->read.given ? prepare_for_handles(reader, &handle_error) : STATUS_OK;
    struct taglist *tags = census_begin(taking->census, reader->station, &setup);
    enum status status = STATUS_OK;
    if (reader->station->method == METHOD_TREE)
        epc119_inventory(reader->station, &setup, tags, &counts);
    else
        status = quickest_inventory(reader->station, &setup, tags, &counts, error);
    census_end(taking->census, &counts);
    bool heard = tags->reads > 0;
    if (status == STATUS_OK && handles != STATUS_OK) {
        status = handles;
        *error = handle_error;
    }

    struct error diagnosis = {0};
    struct record summary;
    struct error sentence;
    if (phy_ok(reader->station->phy))
        diagnose_inventory(reader->station, &setup, &counts, heard, &diagnosis);
    summarise(taking, &counts, &diagnosis, &summary, &sentence);
    enum method method = reader->station->method;
    status = reader_close(reader, status, error);

    struct tag_table table = census_table(&taking->view);
    output_tag_table(output, &table);
    publish_tags(taking->mqtt, &table, &summary);
    broker_close(taking->mqtt, &summary, output);
    output_summary(output, &summary, sentence.text);
    note_unused_options(reader, options, method);
    if (diagnosis.cause)
        output_note(output, "%s: %s",
                    !heard               ? "nothing was read"
                    : counts.unread_tags ? "some tags were not read"
                                         : "there may be more tags",
                    advice_for(&diagnosis).text);
    return status;
}

static enum status read_expected(struct taking *taking, struct error *error)
{
    const struct options *options = taking->options;
    struct gs1_hints hints = gs1_options_hints(&options->filter.gs1, "");
    TRY(expected_read(&taking->expected, options->expect, &hints, &taking->filters, error));
    if (taking->expected.recoded_row)
        output_note(taking->output,
                    "%s: row %u is not UTF-8, so names are read as Western European; if they look "
                    "wrong, save the file as UTF-8",
                    options->expect, taking->expected.recoded_row);
    return STATUS_OK;
}

static enum status prepare(struct taking *taking, struct error *error)
{
    const struct options *options = taking->options;
    TRY(filter_options_combine(&options->filter, &taking->filters, error));
    if (options->truncate &&
        (options->filter.epc.count == 0 || options->filter.epc.count > SELECT_MAX_BITS))
        return FAIL(error, STATUS_INPUT,
                    "--truncate needs --epc, with a prefix of at most 63 digits");
    if (options->expect[0])
        TRY(read_expected(taking, error));
    output_set_columns(taking->output, taking->output->format == FORMAT_TABLE ? presence_columns
                                       : taking->filters.appendix == APPENDIX_BRAND
                                           ? branded_census_columns
                                           : census_columns);
    taking->view.census = taking->census = census_create(&(struct census_setup){
        .least_db = options->rssi.least_db,
        .leave_after_s = options->duration_s > 0 ? options->leave_after_s : 0,
        .expected = options->expect[0] ? &taking->expected : NULL,
        .span = options->read.given ? &options->read.span : NULL,
        .patience_s = options->reader.patience_s,
        .on_event = on_event,
        .context = taking,
    });
    return taking->census ? broker_open(&taking->mqtt, &options->broker, "inventory", error)
                          : FAIL_MEMORY(error);
}

static enum status use_radio(struct taking *taking, const struct invocation *invocation,
                             struct error *error)
{
    const struct options *options = taking->options;
    taking->reader = (struct reader){.on_tick = on_tick, .context = taking};
    enum status status =
        reader_open(&taking->reader, invocation, &options->reader, options->choice, error);
    if (status == STATUS_OK)
        return take_inventory(taking, error);
    status = reader_close(&taking->reader, status, error);
    broker_close(taking->mqtt, NULL, taking->output);
    return status;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    char host[MQTT_TEXT_SIZE];
    struct taking taking = {.options = options,
                            .output = invocation->output,
                            .view.reader = broker_name(&options->broker, host)};
    enum status status = prepare(&taking, error);
    if (status == STATUS_OK)
        status = use_radio(&taking, invocation, error);
    census_destroy(taking.census);
    expected_release(&taking.expected);
    return status;
}

const struct subcommand subcommand_inventory = {
    .name = "inventory",
    .arguments = "",
    .summary = "Read the tags in the field",
    .examples = "sdrfid inventory --tid\n"
                "sdrfid inventory --duration 0.5 --format json\n"
                "sdrfid inventory --epc 3034 --encoding m4\n"
                "sdrfid inventory --expect cfg/example-stock.csv --read tid:0:2\n"
                "sdrfid inventory --radio ip:192.168.2.1 --region etsi --duration forever\n",
    .options = &option_group,
    .columns = census_columns,
    .run = run,
};
