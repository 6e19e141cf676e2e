#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "cli/tag_command.h"
#include "provision/provision.h"
#include "report/advice.h"

struct options {
    double duration_s;
    char journal[SETTING_TEXT_SIZE];
    bool dry_run;
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(duration_option_group, duration_s),
    {"journal", "FILE", OPTION_TEXT(NULL, journal), "what has been done (JOB.csv.journal)"},
    OPTION_GROUP(dry_run_option_group, dry_run),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

static const struct column columns[] = {
    {.key = "type"},  {"row", "Row", 5},   {"state", "State", -8},
    {.key = "ok"},    {"epc", "EPC", -24}, {"tid", "TID", -24},
    {"steps", "", 0}, {"error", "", 0},    {0},
};

struct provisioning {
    struct column columns[COUNT_OF(columns) + 1];
    struct reader reader;
    struct job job;
    struct journal *journal;
    struct provision_counts counts;
};

static void fit_columns(struct provisioning *provisioning, struct output *output)
{
    const struct job *job = &provisioning->job;
    memcpy(provisioning->columns, columns, sizeof columns);
    struct column *epc = provisioning->columns;
    while (strcmp(epc->key, "epc") != 0)
        epc++;
    for (const struct job_row *row = job->rows; row < job->rows + job->count; row++)
        epc->width = (int)min_i64(epc->width, -4 * (int64_t)row->epc_words);
    if (output->format == FORMAT_TABLE)
        provisioning->columns[COUNT_OF(columns) - 1] = (struct column){"consequences", "", 0};
    output_set_columns(output, provisioning->columns);
}

static void record_row(struct record *record, const struct job_row *row)
{
    record_integer(record, "row", row->line);
    if (row->epc_words)
        record_words(record, "epc", row->epc, row->epc_words);
}

/* The chip is known beforehand only by a TID. */
static unsigned foresee(const struct job_row *row)
{
    struct identity tag = {.tid_words = (uint8_t)row->tid_words};
    memcpy(tag.tid, row->tid, sizeof tag.tid);
    return provision_consequences(row, chip_from_tid(&tag));
}

static unsigned foresee_job(const struct job *job)
{
    unsigned consequences = 0;
    for (size_t i = 0; i < job->count; i++)
        consequences |= foresee(&job->rows[i]);
    return consequences;
}

/* A line for each consequence, with the rows that have it. */
static void warn(const struct job *job, struct output *output)
{
    unsigned all = foresee_job(job);
    for (unsigned consequence = 1; consequence <= all; consequence <<= 1) {
        size_t count = 0;
        unsigned first = 0;
        char text[ERROR_TEXT_SIZE];
        for (size_t i = 0; i < job->count && (all & consequence); i++)
            if ((foresee(&job->rows[i]) & consequence) && count++ == 0)
                first = job->rows[i].line;
        consequences_describe(consequence, text, sizeof text);
        if (count > 1)
            output_note(output, "warning: row %u and %zu more: %s", first, count - 1, text);
        else if (count == 1)
            output_note(output, "warning: row %u: %s", first, text);
    }
}

static void show_plan(const struct provisioning *provisioning, struct output *output)
{
    for (size_t i = 0; i < provisioning->job.count; i++) {
        const struct job_row *row = &provisioning->job.rows[i];
        const struct progress *progress = journal_progress(provisioning->journal, row->key);
        enum provision_step steps[STEP_COUNT];
        char names[256] = "";
        struct record record;
        for (size_t k = 0, count = provision_steps(row, steps); k < count; k++)
            text_append(names, sizeof names, "%s%s", k ? " " : "", provision_step_names[steps[k]]);
        record_begin(&record, "plan");
        record_row(&record, row);
        if (progress || row->tid_words)
            record_words(&record, "tid", progress ? progress->tid : row->tid,
                         progress ? progress->tid_words : row->tid_words);
        record_text(&record, "state", progress ? stage_names[progress->stage] : "new");
        record_list(&record, "steps", names);
        record_consequences(&record, foresee(row));
        output_record(output, &record);
    }
}

static void on_result(void *context, const struct job_row *row, const struct identity *tag,
                      const struct error *problem)
{
    struct provisioning *provisioning = context;
    struct record record;
    record_begin(&record, "result");
    record_flag(&record, "ok", !problem);
    record_row(&record, row);
    if (!row->epc_words && tag)
        record_words(&record, "epc", tag->epc, identity_epc_words(tag));
    if (tag)
        record_words(&record, "tid", tag->tid, tag->tid_words);
    record_text(&record, "state", problem ? "failed" : "done");
    record_text(&record, "error", problem ? advice_for(problem).text : NULL);
    if (!problem && tag)
        record_consequences(&record, provision_consequences(row, chip_from_tid(tag)));
    output_record(provisioning->reader.output, &record);
}

static void on_tick(struct reader *reader)
{
    const struct provisioning *provisioning = reader->context;
    output_progress(reader->output, provisioning->counts.done, provisioning->job.count, "tags");
}

/* The simulated tags are saved first, so that the journal is never ahead of them. */
static enum status before_journal(void *context, struct error *error)
{
    return checkpoint_radio(&((struct provisioning *)context)->reader.opened, error);
}

static enum status provision_all(struct provisioning *provisioning, struct provision_setup *setup,
                                 struct error *error)
{
    struct reader *reader = &provisioning->reader;
    const struct provision_counts *counts = &provisioning->counts;
    setup->station = reader->station;

    enum status status = provision_run(setup, &provisioning->job, provisioning->journal,
                                       &provisioning->counts, error);

    struct record summary;
    struct error sentence;
    record_begin(&summary, "summary");
    record_integer(&summary, "tags", (int64_t)counts->provisioned);
    record_integer(&summary, "reads", (int64_t)counts->reads);
    record_integer(&summary, "rows", (int64_t)provisioning->job.count);
    record_integer(&summary, "rows_done", (int64_t)counts->done);
    reader_describe(reader, &summary);
    error_set(&sentence, "%zu of %zu rows are done, %zu of them in this run%s", counts->done,
              provisioning->job.count, counts->provisioned,
              reader->opened.radio->simulated ? " (simulated)" : "");
    status = reader_close(reader, status, error);
    output_summary(reader->output, &summary, sentence.text);
    return status;
}

static enum status start(struct provisioning *provisioning, const struct invocation *invocation,
                         struct error *error)
{
    const struct options *options = invocation->options;
    char path[SETTING_TEXT_SIZE + 16];
    struct filters filters;
    struct provision_setup setup = {.filters = &filters,
                                    .duration_s = options->duration_s,
                                    .confirmed = options->yes,
                                    .on_result = on_result,
                                    .before_journal = before_journal,
                                    .context = provisioning};
    TRY(filter_options_combine(&options->tag.filter, &filters, error));
    TRY(password_options_read(&options->tag.password, &setup.has_password, &setup.password, error));
    provisioning->job.hints = gs1_options_hints(&options->tag.filter.gs1, "");
    TRY(job_load(&provisioning->job, invocation->arguments[0], error));
    fit_columns(provisioning, invocation->output);
    if (!options->dry_run && job_is_irreversible(&provisioning->job))
        TRY(require_yes_to(options->yes, "this job cannot be undone (--dry-run shows each row)",
                           foresee_job(&provisioning->job), error));
    snprintf(path, sizeof path, options->journal[0] ? "%s" : "%s.journal",
             options->journal[0] ? options->journal : invocation->arguments[0]);
    enum journal_use use =
        is_built_in_radio(&options->tag.reader.radio) ? JOURNAL_SIMULATED : JOURNAL_REAL;
    TRY(journal_open(&provisioning->journal, path, options->dry_run ? JOURNAL_READ : use, error));
    if (options->dry_run)
        show_plan(provisioning, invocation->output);
    warn(&provisioning->job, invocation->output);
    if (options->dry_run)
        return STATUS_OK;

    provisioning->reader = (struct reader){.on_tick = on_tick, .context = provisioning};
    enum status status =
        reader_open(&provisioning->reader, invocation, &options->tag.reader, CHOICE_AUTO, error);
    if (status == STATUS_OK)
        status = reader_require_handle(&provisioning->reader, error);
    return status == STATUS_OK ? provision_all(provisioning, &setup, error)
                               : reader_close(&provisioning->reader, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct provisioning provisioning = {0};
    enum status status = start(&provisioning, invocation, error);
    journal_close(provisioning.journal);
    job_release(&provisioning.job);
    return status;
}

const struct subcommand subcommand_provision = {
    .name = "provision",
    .arguments = "JOB.csv",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "Program tags from a spreadsheet, a row each; a second run resumes",
    .examples = "sdrfid provision cfg/example-job.csv --dry-run\n"
                "sdrfid provision cfg/example-job.csv --radio sim:cfg/blank-tags.cfg --journal "
                "job.journal --yes\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
