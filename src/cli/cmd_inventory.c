#include <inttypes.h>
#include <stdio.h>

#include "base/text.h"
#include "cli/broker.h"
#include "cli/epc119_options.h"
#include "cli/filter_options.h"
#include "cli/reader.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "epc119/inventory.h"
#include "reader/quickest.h"
#include "report/advice.h"
#include "report/tag_records.h"

struct options {
    double duration_s;
    enum method_choice choice;
    int64_t session, q;
    int target;
    bool tid, keep_flags, truncate;
    struct broker_options broker;
    struct epc119_options epc119;
    struct filter_options filter;
    struct reader_options reader;
};

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    const struct options *options = values;
    bool needs_gen2 = options->tid || options->truncate || options->choice != CHOICE_AUTO;
    return needs_gen2 ? epc119_options_exclude(invocation, error) : STATUS_OK;
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(duration_option_group, duration_s),
    {"method", "auto|ack|walk", OPTION_CHOICE("method", choice, method_choice_names),
     "acknowledge tags, or walk their EPCs with Select"},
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
    .defaults = &(const struct options){.session = 2, .q = 4},
    .check = check,
};

static const char *const slot_keys[SLOT_END_COUNT] = {
    [SLOT_EMPTY] = "slots_empty",         [SLOT_COLLIDED] = "slots_collided",
    [SLOT_LATE_ACK] = "slots_late_ack",   [SLOT_NO_EPC] = "slots_no_epc",
    [SLOT_BAD_CRC] = "slots_bad_crc",     [SLOT_UNCLEAR] = "slots_unclear",
    [SLOT_NO_HANDLE] = "slots_no_handle", [SLOT_READ] = "slots_read",
};

struct sinks {
    struct output *output;
    struct mqtt *mqtt;
};

static void on_read(void *context, const struct tag *tag)
{
    const struct sinks *sinks = context;
    struct record record;
    record_read(&record, &tag->identity, &tag->last);
    mqtt_event(sinks->mqtt, &record);
    if (sinks->output->format != FORMAT_TABLE)
        output_record(sinks->output, &record);
}

static void publish_tags(struct mqtt *mqtt, const struct taglist *tags,
                         const struct record *summary)
{
    for (size_t i = 0; mqtt && i < tags->count; i++) {
        struct record record;
        record_tag(&record, &tags->tags[i]);
        mqtt_event(mqtt, &record);
    }
    mqtt_state(mqtt, summary);
}

static void on_tick(struct reader *reader)
{
    output_live_tags(reader->output, reader->context, phy_now_s(reader->station->phy));
}

static void summarise(const struct reader *reader, const struct taglist *tags,
                      const struct inventory_counts *counts, const struct error *diagnosis,
                      struct record *summary, struct error *sentence)
{
    record_begin(summary, "summary");
    record_integer(summary, "tags", (int64_t)tags->count);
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
    error_set(sentence, "%zu tag%s, %" PRIu64 " read%s in %.3f s of air time (%s)", tags->count,
              tags->count == 1 ? "" : "s", tags->reads, tags->reads == 1 ? "" : "s",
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

static enum status take_inventory(struct reader *reader, const struct options *options,
                                  const struct filters *filters, struct taglist *tags,
                                  struct mqtt *mqtt, struct error *error)
{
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
        .filters = filters,
        .on_read = on_read,
        .context = &(struct sinks){output, mqtt},
    };
    enum status status = STATUS_OK;
    if (reader->station->method == METHOD_TREE)
        epc119_inventory(reader->station, &setup, tags, &counts);
    else
        status = quickest_inventory(reader->station, &setup, tags, &counts, error);

    struct error diagnosis = {0};
    struct record summary;
    struct error sentence;
    if (phy_ok(reader->station->phy))
        diagnose_inventory(reader->station, &setup, &counts, tags->count, &diagnosis);
    summarise(reader, tags, &counts, &diagnosis, &summary, &sentence);
    enum method method = reader->station->method;
    status = reader_close(reader, status, error);

    output_tags(output, tags);
    publish_tags(mqtt, tags, &summary);
    broker_close(mqtt, &summary, output);
    output_summary(output, &summary, sentence.text);
    note_unused_options(reader, options, method);
    if (diagnosis.cause)
        output_note(output, "%s: %s",
                    tags->count == 0     ? "nothing was read"
                    : counts.unread_tags ? "some tags were not read"
                                         : "there may be more tags",
                    advice_for(&diagnosis).text);
    return status;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct output *output = invocation->output;
    struct filters filters;
    TRY(filter_options_combine(&options->filter, &filters, error));
    if (filters.appendix == APPENDIX_BRAND)
        output_set_columns(invocation->output, branded_tag_csv_columns);
    if (options->truncate &&
        (options->filter.epc.count == 0 || options->filter.epc.count > SELECT_MAX_BITS))
        return FAIL(error, STATUS_INPUT,
                    "--truncate needs --epc, with a prefix of at most 63 digits");
    struct mqtt *mqtt = NULL;
    TRY(broker_open(&mqtt, &options->broker, "inventory", error));
    struct taglist *tags = taglist_create();
    if (!tags) {
        broker_close(mqtt, NULL, output);
        return FAIL_MEMORY(error);
    }

    struct reader reader = {.on_tick = on_tick, .context = tags};
    enum status status = reader_open(&reader, invocation, &options->reader, options->choice, error);
    if (status == STATUS_OK) {
        status = take_inventory(&reader, options, &filters, tags, mqtt, error);
    } else {
        status = reader_close(&reader, status, error);
        broker_close(mqtt, NULL, output);
    }
    taglist_destroy(tags);
    return status;
}

const struct subcommand subcommand_inventory = {
    .name = "inventory",
    .arguments = "",
    .summary = "Read the tags in the field",
    .examples = "sdrfid inventory --tid\n"
                "sdrfid inventory --duration 0.5 --format json\n"
                "sdrfid inventory --epc 3034 --encoding m4\n",
    .options = &option_group,
    .columns = tag_csv_columns,
    .run = run,
};
