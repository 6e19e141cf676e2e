#include <stdlib.h>

#include "cli/tag_command.h"
#include "provision/encode.h"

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

static void show_tags(const struct encoding_job *job, struct output *output, bool written)
{
    for (size_t i = 0; i < job->before->count; i++) {
        const struct identity *old = &job->before->tags[i].identity;
        struct identity new = encode_identity(job, old);
        struct record record;
        record_begin(&record, written ? "result" : "plan");
        if (written)
            record_flag(&record, "ok", encode_succeeded(job, old));
        record_words(&record, "old_epc", old->epc, identity_epc_words(old));
        record_words(&record, "epc", new.epc, identity_epc_words(&new));
        if (written && !encode_succeeded(job, old))
            record_text(&record, "error",
                        "not seen with this EPC afterwards: locked, too far away, or half written");
        output_record(output, &record);
    }
}

static enum status encode(struct encoding_job *job, struct reader *reader,
                          const struct options *options, struct error *error)
{
    struct output *output = reader->output;
    enum status status = encode_plan(job, reader->station, error);
    bool writes = status == STATUS_OK && options->yes && !options->dry_run;
    if (writes)
        status = encode_write(job, reader->station, error);

    struct record summary;
    struct error sentence;
    record_begin(&summary, "summary");
    record_integer(&summary, "tags", (int64_t)job->before->count);
    record_integer(&summary, "reads", (int64_t)(job->before->reads + job->after->reads));
    record_integer(&summary, "encoded", (int64_t)job->encoded);
    record_number(&summary, "write_time_s", writes ? job->write_time_s : NAN, 6);
    reader_describe(reader, &summary);
    const char *label = reader->opened.radio->simulated ? " (simulated)" : "";
    if (writes)
        error_set(&sentence,
                  "%zu of %zu tags encoded and verified; the writing took %.1f ms of air time%s",
                  job->encoded, job->before->count, 1e3 * job->write_time_s, label);
    else
        error_set(&sentence, "%zu tags listed, and none written%s", job->before->count, label);
    status = reader_close(reader, status, error);
    if (writes || status == STATUS_OK)
        show_tags(job, output, writes);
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
    job.before = taglist_create();
    job.after = taglist_create();
    enum status status = job.before && job.after ? reader_open(&reader, invocation,
                                                               &options->reader, CHOICE_AUTO, error)
                                                 : FAIL_MEMORY(error);
    if (status == STATUS_OK)
        status = encode(&job, &reader, options, error);
    else if (reader.output)
        status = reader_close(&reader, status, error);
    taglist_destroy(job.before);
    taglist_destroy(job.after);
    return status;
}

static const struct column columns[] = {
    {"type", "", -6},        {"old_epc", "Old EPC", -24},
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
