#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "cli/rssi_options.h"
#include "cli/tag_command.h"
#include "provision/provision.h"
#include "provision/voiding.h"
#include "report/advice.h"

struct options {
    double duration_s;
    char journal[SETTING_TEXT_SIZE];
    bool blank_only, overwrite;
    struct rssi_options rssi;
    struct void_requests voids;
    bool dry_run;
    bool yes;
    struct tag_options tag;
};

static enum status parse_voids(void *value, const char *text, struct error *error)
{
    return voiding_parse(value, text, error);
}

/* What is typed overrides a station's settings. */
static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    struct options *options = values;
    if (options->overwrite && options->blank_only &&
        invocation_typed(invocation, &options->blank_only))
        return FAIL(error, STATUS_INPUT, "give either --blank-only or --overwrite");
    options->blank_only &= !options->overwrite;
    return STATUS_OK;
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(duration_option_group, duration_s),
    {"journal", "FILE", OPTION_TEXT(NULL, journal), "what has been done (JOB.csv.journal)"},
    {"blank-only", NULL, OPTION_FLAG("blank_only", blank_only),
     "never take a tag that is encoded already"},
    {"overwrite", NULL, OPTION_FLAG(NULL, overwrite), "take encoded tags too, after blank ones"},
    OPTION_GROUP(rssi_option_group, rssi),
    {"void", "ROW[:TID]", OPTION_CUSTOM(NULL, voids, parse_voids),
     "its label is bad: give the row to the next; may be repeated", .repeats = true},
    OPTION_GROUP(dry_run_option_group, dry_run),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .check = check,
};

static const struct column columns[] = {
    {.key = "type"}, {.key = "row"},   {.key = "state"}, {.key = "ok"},      {.key = "epc"},
    {.key = "tid"},  {.key = "steps"}, {.key = "error"}, {.key = "old_epc"}, {0},
};

enum { TABLE_EPC = 2 };
static const struct column table_columns[] = {
    {"row", "Row", 5},   {"state", "State", -8},      [TABLE_EPC] = {"epc", "EPC", -24},
    {"tid", "TID", -24}, {"old_epc", "Old EPC", -24}, {"steps", "", 0},
    {"error", "", 0},    {"consequences", "", 0},     {0},
};

struct provisioning {
    struct column table[COUNT_OF(table_columns)];
    struct reader reader;
    struct job job;
    struct journal *journal;
    struct provision_counts counts;
};

static void fit_table(struct provisioning *provisioning, struct output *output)
{
    const struct job *job = &provisioning->job;
    struct column *epc = &provisioning->table[TABLE_EPC];
    memcpy(provisioning->table, table_columns, sizeof table_columns);
    for (const struct job_row *row = job->rows; row < job->rows + job->count; row++)
        epc->width = (int)min_i64(epc->width, -4 * (int64_t)row->epc_words);
    if (output->format == FORMAT_TABLE)
        output_set_columns(output, provisioning->table);
}

static void record_row(struct record *record, const struct job_row *row)
{
    record_integer(record, "row", row->line);
    if (row->epc_words)
        record_words(record, "epc", row->epc, row->epc_words);
}

static void record_progress(struct record *record, const struct progress *progress)
{
    const struct identity *tag = &progress->tag;
    record_words(record, "tid", tag->tid, tag->tid_words);
    if (progress->has_old_epc)
        record_words(record, "old_epc", tag->epc, identity_epc_words(tag));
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
        if (progress)
            record_progress(&record, progress);
        else if (row->tid_words)
            record_words(&record, "tid", row->tid, row->tid_words);
        record_text(&record, "state", progress ? stage_names[progress->stage] : "new");
        record_list(&record, "steps", names);
        record_consequences(&record, foresee(row));
        output_record(output, &record);
    }
}

/* All are checked before any is voided. */
static enum status check_voids(struct provisioning *provisioning, const struct options *options,
                               struct error *error)
{
    for (size_t i = 0; i < options->voids.count; i++) {
        const struct void_request *request = &options->voids.requests[i];
        enum void_verdict verdict = VOID_NO_LABEL;
        if (voiding_judge(request, &provisioning->job, provisioning->journal, &verdict, error) !=
            STATUS_OK) {
            error_prefix(error, "--void");
            return STATUS_INPUT;
        }
        const struct job_row *row = job_row_at(&provisioning->job, request->line);
        char what[128];
        snprintf(what, sizeof what,
                 "row %u is on its label, so voiding it makes a second with the same contents",
                 row->line);
        if (verdict == VOID_DUE &&
            journal_progress(provisioning->journal, row->key)->stage != STAGE_CLAIMED)
            TRY(require_yes(options->yes || options->dry_run, what, error));
    }
    return STATUS_OK;
}

static enum status void_row(struct provisioning *provisioning, const struct void_request *request,
                            const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct output *output = invocation->output;
    enum void_verdict verdict = VOID_NO_LABEL;
    struct record record;
    TRY(voiding_judge(request, &provisioning->job, provisioning->journal, &verdict, error));
    const struct job_row *row = job_row_at(&provisioning->job, request->line);
    record_begin(&record, "void");
    record_row(&record, row);
    if (verdict != VOID_NO_LABEL)
        record_progress(&record, journal_progress(provisioning->journal, row->key));
    record_text(&record, "state", stage_names[STAGE_VOID]);
    TRY(voiding_carry_out(row, verdict, provisioning->journal, error));

    const struct value *tid = record_find(&record, "tid");
    if (verdict == VOID_DUE)
        output_record(output, &record);
    if (verdict == VOID_NO_LABEL)
        output_note(output, "row %u has no label, so there is none to void", row->line);
    else if (verdict == VOID_REPLACED)
        output_note(output,
                    "row %u has been voided before, and keeps its new label. If that is bad too, "
                    "give --void %u:%s",
                    row->line, row->line, tid->text);
    else if (!options->dry_run)
        output_note(output,
                    "warning: row %u: destroy the label with TID %s, which may have the row's EPC",
                    row->line, tid->text);
    return STATUS_OK;
}

static void describe(struct record *record, const struct provision_result *result)
{
    const struct identity *tag = result->tag;
    const struct error *problem = result->problem;
    record_begin(record, "result");
    record_flag(record, "ok", !problem);
    record_row(record, result->row);
    if (!result->row->epc_words && result->sighting)
        record_words(record, "epc", tag->epc, identity_epc_words(tag));
    if (tag)
        record_words(record, "tid", tag->tid, tag->tid_words);
    if (result->before)
        record_words(record, "old_epc", result->before->epc, identity_epc_words(result->before));
    record_text(record, "state", problem ? "failed" : "done");
    record_text(record, "error", problem ? advice_for(problem).text : NULL);
    if (result->freed)
        record_flag(record, "freed", true);
    if (result->unasked)
        record_flag(record, "overwritten", true);
    if (result->sighting) {
        record_number(record, "rssi_dbfs", result->sighting->rssi_dbfs, 1);
        record_number(record, "rssi_dbm", result->sighting->rssi_dbm, 1);
    }
    if (!problem && tag)
        record_consequences(record, provision_consequences(result->row, chip_from_tid(tag)));
}

static void on_result(void *context, const struct provision_result *result)
{
    struct provisioning *provisioning = context;
    struct record record;
    describe(&record, result);
    output_record(provisioning->reader.output, &record);
}

static void on_unasked(void *context, const struct provision_result *result)
{
    struct provisioning *provisioning = context;
    struct record record;
    describe(&record, result);
    const struct value *old_epc = record_find(&record, "old_epc");
    output_note(provisioning->reader.output,
                "warning: no blank tag was seen, so tags that are encoded already are overwritten, "
                "starting with EPC %s for row %u. The journal keeps their EPCs; --blank-only "
                "forbids this",
                old_epc ? old_epc->text : "(none)", result->row->line);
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
    setup->real_time = reader->opened.real_time;

    enum status status = provision_run(setup, &provisioning->job, provisioning->journal,
                                       &provisioning->counts, error);

    struct record summary;
    struct error sentence;
    record_begin(&summary, "summary");
    record_integer(&summary, "tags", (int64_t)counts->provisioned);
    record_integer(&summary, "reads", (int64_t)counts->reads);
    record_integer(&summary, "rows", (int64_t)provisioning->job.count);
    record_integer(&summary, "rows_done", (int64_t)counts->done);
    record_integer(&summary, "overwritten", (int64_t)counts->unasked);
    reader_describe(reader, &summary);
    error_set(&sentence, "%zu of %zu %s %s done, %zu of them in this run%s", counts->done,
              provisioning->job.count, text_by_count(provisioning->job.count, "row", "rows"),
              text_by_count(counts->done, "is", "are"), counts->provisioned,
              reader->opened.radio->simulated ? " (simulated)" : "");
    status = reader_close(reader, status, error);
    output_summary(reader->output, &summary, sentence.text);
    return status;
}

/* Whoever names an EPC, or its start, has asked for the tags that have it. */
static struct matching_rules rules_of(const struct options *options)
{
    bool asked = options->overwrite || options->tag.filter.epc.count > 0;
    return (struct matching_rules){options->blank_only ? ENCODED_NEVER
                                   : asked             ? ENCODED_AFTER_BLANKS
                                                       : ENCODED_IF_NO_BLANK,
                                   isfinite(options->rssi.least_db), options->rssi.least_db};
}

static enum status start(struct provisioning *provisioning, const struct invocation *invocation,
                         struct error *error)
{
    const struct options *options = invocation->options;
    char path[SETTING_TEXT_SIZE + 16];
    struct filters filters;
    struct provision_setup setup = {.filters = &filters,
                                    .rules = rules_of(options),
                                    .duration_s = options->duration_s,
                                    .patience_s = options->tag.reader.patience_s,
                                    .confirmed = options->yes,
                                    .on_result = on_result,
                                    .on_unasked = on_unasked,
                                    .before_journal = before_journal,
                                    .context = provisioning};
    TRY(filter_options_combine(&options->tag.filter, &filters, error));
    TRY(password_options_read(&options->tag.password, &setup.has_password, &setup.password, error));
    provisioning->job.hints = gs1_options_hints(&options->tag.filter.gs1, "");
    TRY(job_load(&provisioning->job, invocation->arguments[0], error));
    fit_table(provisioning, invocation->output);
    if (!options->dry_run && job_is_irreversible(&provisioning->job))
        TRY(require_yes_to(options->yes, "this job cannot be undone (--dry-run shows each row)",
                           foresee_job(&provisioning->job), error));
    snprintf(path, sizeof path, options->journal[0] ? "%s" : "%s.journal",
             options->journal[0] ? options->journal : invocation->arguments[0]);
    enum journal_use use =
        is_built_in_radio(&options->tag.reader.radio) ? JOURNAL_SIMULATED : JOURNAL_REAL;
    TRY(journal_open(&provisioning->journal, path, options->dry_run ? JOURNAL_READ : use, error));
    TRY(check_voids(provisioning, options, error));
    for (size_t i = 0; i < options->voids.count; i++)
        TRY(void_row(provisioning, &options->voids.requests[i], invocation, error));
    if (options->dry_run)
        show_plan(provisioning, invocation->output);
    warn(&provisioning->job, invocation->output);
    if (options->dry_run)
        return STATUS_OK;

    provisioning->reader = (struct reader){.on_tick = on_tick, .context = provisioning};
    enum status status = reader_open(&provisioning->reader, invocation, &options->tag.reader,
                                     options->tag.choice, error);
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
