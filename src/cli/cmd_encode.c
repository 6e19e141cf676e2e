#include "base/text.h"
#include "cli/tag_command.h"
#include "provision/encode.h"
#include "report/advice.h"

struct options {
    struct gs1_options gs1;
    bool dry_run;
    bool yes;
    struct reader_options reader;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(gs1_option_group, gs1),
    OPTION_GROUP(dry_run_option_group, dry_run),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

static void record_epc(struct record *record, const char *key, const struct identity *tag)
{
    record_words(record, key, tag->epc, identity_epc_words(tag));
}

static const char *failure_of(const struct encoding_job *job, const struct encoded_tag *tag)
{
    if (tag->fate == FATE_ENCODED)
        return NULL;
    if (tag->fate == FATE_HALF_WRITTEN)
        return "half written; encoding again mends it";
    if (tag->fate == FATE_UNKNOWN)
        return "not identified afterwards, so it may or may not be written";
    if (job->write_time_s == 0)
        return "unchanged";
    return tag->in_reach ? "unchanged: it may be locked" : "unchanged: out of the write's reach";
}

static void show_tags(const struct encoding_job *job, struct output *output, bool written)
{
    for (size_t i = 0; i < job->before->count; i++) {
        struct encoded_tag tag = encode_tag(job, i);
        struct record record;
        record_begin(&record, written ? "result" : "plan");
        if (written)
            record_flag(&record, "ok", tag.fate == FATE_ENCODED);
        record_epc(&record, "old_epc", tag.old);
        record_epc(&record, "epc", &tag.wanted);
        if (tag.old->tid_words)
            record_words(&record, "tid", tag.old->tid, tag.old->tid_words);
        record_flag(&record, "in_reach", tag.in_reach);
        if (written && tag.fate == FATE_HALF_WRITTEN)
            record_epc(&record, "found_epc", tag.found);
        if (written)
            record_text(&record, "error", failure_of(job, &tag));
        else if (!tag.in_reach && output->format != FORMAT_JSON)
            record_text(&record, "error", "may be out of the write's reach");
        output_record(output, &record);
    }
}

static void show_unlisted(const struct encoding_job *job, struct output *output)
{
    for (size_t i = 0; i < job->after->count && job->verified; i++) {
        const struct identity *tag = &job->after->tags[i].identity;
        struct record record;
        if (encode_was_listed(job, tag))
            continue;
        record_begin(&record, "unlisted");
        record_flag(&record, "ok", false);
        record_epc(&record, "epc", tag);
        record_text(&record, "error",
                    encode_has_sku(job, tag)
                        ? "appeared afterwards with this SKU, and may have been written unseen"
                        : "appeared afterwards, and does not have this SKU");
        output_record(output, &record);
    }
}

static void warn(const struct encoding_job *job, struct output *output, bool written)
{
    struct error reason;
    encode_explain_reach(job, &reason);
    if (job->out_of_reach > 0 && job->encoded < job->before->count)
        output_note(output, "warning: %s", advice_for(&reason).text);
    if (!job->complete && !written)
        output_note(output, "warning: further tags answer that cannot be read, and are not listed");
}

static enum status encode(struct encoding_job *job, struct reader *reader,
                          const struct options *options, struct error *error)
{
    struct output *output = reader->output;
    enum status status = encode_plan(job, reader->station, &reader->request, error);
    bool planned = status == STATUS_OK;
    bool writes = planned && options->yes && !options->dry_run;
    if (writes)
        status = encode_write(job, error);

    struct record summary;
    struct error sentence;
    record_begin(&summary, "summary");
    record_integer(&summary, "tags", (int64_t)job->before->count);
    record_integer(&summary, "reads", (int64_t)(job->before->reads + job->after->reads));
    record_integer(&summary, "encoded", (int64_t)job->encoded);
    record_number(&summary, "write_time_s", writes ? job->write_time_s : NAN, 6);
    if (planned) {
        record_number(&summary, "write_power_dbm",
                      reader->station->full_power_dbm + job->reach.level_db, 2);
        record_number(&summary, "listing_blf_hz",
                      job->listing.ways[LISTING_SENSITIVE].request.link.blf_hz, 0);
        record_integer(&summary, "out_of_reach", (int64_t)job->out_of_reach);
        record_integer(&summary, "unlisted", (int64_t)job->unlisted);
        record_flag(&summary, "complete", job->complete);
    }
    reader_describe(reader, &summary);
    const char *label = reader->opened.radio->simulated ? " (simulated)" : "";
    const char *tags = text_by_count(job->before->count, "tag", "tags");
    if (writes)
        error_set(&sentence,
                  "%zu of %zu %s encoded and verified; the writing took %.1f ms of air time%s",
                  job->encoded, job->before->count, tags, 1e3 * job->write_time_s, label);
    else
        error_set(&sentence, "%zu %s listed, and none written%s", job->before->count, tags, label);
    status = reader_close(reader, status, error);
    if (writes || status == STATUS_OK) {
        show_tags(job, output, writes);
        show_unlisted(job, output);
        warn(job, output, writes);
    }
    output_summary(output, &summary, sentence.text);
    if (status == STATUS_OK && !options->dry_run)
        return require_yes(options->yes, "this rewrites every tag listed", error);
    return status;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct encoding_job job = {0};
    struct reader reader = {0};
    struct gs1_hints hints = gs1_options_hints(&options->gs1, "");
    TRY(encode_parse_sku(&job, invocation->arguments[0], &hints, error));
    enum status status = encode_create(&job, error);
    if (status == STATUS_OK)
        status = reader_open(&reader, invocation, &options->reader, CHOICE_AUTO, error);
    if (status == STATUS_OK)
        status = encode(&job, &reader, options, error);
    else if (reader.output)
        status = reader_close(&reader, status, error);
    encode_release(&job);
    return status;
}

static const struct column columns[] = {
    {"type", "", -8},        {"old_epc", "Old EPC", -24},
    {"epc", "New EPC", -24}, {"ok", "OK", -5},
    {"error", "", 0},        {0},
};

const struct subcommand subcommand_encode = {
    .name = "encode",
    .arguments = "SKU",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "Give every UCODE 7 in the field one SKU, over its own serial number",
    .examples = "sdrfid encode 0614141.812345 --dry-run\n"
                "sdrfid encode 614141123452 --prefix-length 7 --dry-run\n"
                "sdrfid encode urn:epc:tag:sgtin-96:3.0614141.812345 --yes\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
