#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/lab_report.h"
#include "cli/tag_command.h"
#include "report/advice.h"
#include "report/finding_records.h"

enum { MOST_FINDINGS = 64 };

struct options {
    char save[SETTING_TEXT_SIZE];
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"save", "FILE", OPTION_TEXT(NULL, save), "the file to send us (examine-DATE-TIME.jsonl)"},
    {"yes", NULL, OPTION_FLAG(NULL, yes), "also time a Write, of a word's own value"},
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

struct job {
    const struct options *options;
    struct output *output;
    struct tag_session session;
    struct examination examination;
    size_t steps_done, steps;
    bool simulated;
    char path[SETTING_TEXT_SIZE];
    size_t count, verdicts[FINDING_VERDICTS];
    struct finding findings[MOST_FINDINGS];
    struct record summary;
};

static void on_finding(void *context, const struct finding *finding)
{
    struct job *job = context;
    struct record record;
    if (job->count < MOST_FINDINGS)
        job->findings[job->count++] = *finding;
    job->verdicts[finding->verdict]++;
    record_finding(&record, finding, job->output->format == FORMAT_TABLE);
    output_record(job->output, &record);
}

static void on_progress(void *context, size_t done, size_t total)
{
    struct job *job = context;
    job->steps_done = done;
    job->steps = total;
}

static void on_tick(struct reader *reader)
{
    struct job *job = reader->context;
    output_progress(job->output, job->steps_done, job->steps, "steps");
}

/* A name of our own never replaces a file. */
static enum status choose_path(struct job *job, const struct invocation *invocation,
                               struct error *error)
{
    char stamp[TEXT_WORD_SIZE] = "";
    time_t now = time(NULL);
    strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", gmtime_r(&now, &(struct tm){0}));
    text_append(job->path, sizeof job->path, "%s", job->options->save);
    for (unsigned number = 1;
         !job->options->save[0] && (number == 1 || access(job->path, F_OK) == 0); number++)
        snprintf(job->path, sizeof job->path,
                 number == 1 ? "examine-%s.jsonl" : "examine-%s-%u.jsonl", stamp, number);
    return invocation_check_output(invocation, job->path, NULL, error);
}

static void summarise(struct job *job)
{
    static const char *const keys[FINDING_VERDICTS] = {"passed", "failed", "unclear", "skipped"};
    struct record *summary = &job->summary;
    record_begin(summary, "summary");
    record_integer(summary, "tags", job->count > 0);
    record_integer(summary, "reads", job->examination.named);
    if (job->examination.named)
        record_chip(summary, &job->examination.singulation.identity);
    for (size_t i = 0; i < FINDING_VERDICTS; i++)
        record_integer(summary, keys[i], (int64_t)job->verdicts[i]);
    record_flag(summary, "complete", job->examination.finished);
    record_integer(summary, "write_cycles", (int64_t)job->examination.write_cycles);
    lab_report_stamp(summary, &job->session.reader);
    reader_describe(&job->session.reader, summary);
}

static enum status examine(struct job *job, const struct invocation *invocation,
                           struct error *error)
{
    struct tag_session *session = &job->session;
    const struct tag_options *options = &job->options->tag;
    session->options = options;
    session->reader = (struct reader){.output = job->output, .on_tick = on_tick, .context = job};
    TRY(tag_session_read_options(session, options, error));
    TRY(reader_open(&session->reader, invocation, &options->reader, CHOICE_PROBE, error));
    if (!session->reader.station->carrier_heard)
        return FAIL(error, STATUS_RADIO, "no carrier was heard; see sdrfid doctor");
    job->examination = (struct examination){.filters = &session->filters,
                                            .epc = &options->filter.epc,
                                            .may_write = job->options->yes,
                                            .on_finding = on_finding,
                                            .on_progress = on_progress,
                                            .context = job};
    tag_session_prepare(session, &job->examination.singulation);
    enum status status = examine_run(&job->examination, error);
    summarise(job);
    return status;
}

static void conclude(struct job *job)
{
    const struct chip *chip = chip_from_tid(&job->examination.singulation.identity);
    char sentence[ERROR_TEXT_SIZE] = "";
    text_append(
        sentence, sizeof sentence, "%s%s: %zu passed, %zu failed, %zu unclear, %zu skipped%s",
        chip && job->examination.named ? chip->key : "The tag",
        job->simulated ? " (simulated)" : "", job->verdicts[FINDING_PASS],
        job->verdicts[FINDING_FAIL], job->verdicts[FINDING_UNCLEAR], job->verdicts[FINDING_SKIPPED],
        job->examination.finished ? "" : ", and then stopped");
    output_summary(job->output, &job->summary, sentence);
}

static enum status work(struct job *job, const struct invocation *invocation, struct error *error)
{
    TRY(choose_path(job, invocation, error));
    if (job->output->format != FORMAT_CSV)
        output_set_columns(job->output, finding_columns);
    enum status status = examine(job, invocation, error);
    job->simulated = job->session.reader.station && job->session.reader.opened.radio->simulated;
    status = reader_close(&job->session.reader, status, error);
    if (job->count == 0)
        return status;

    struct error problem;
    conclude(job);
    if (findings_save(job->path, "sdrfid " SDRFID_VERSION, job->findings, job->count, &job->summary,
                      &problem) != STATUS_OK) {
        if (status != STATUS_OK)
            output_note(job->output, "%s", advice_for(error).text);
        *error = problem;
        return STATUS_INPUT;
    }
    output_note(job->output, "%s has these findings, and no password, EPC or serial number%s",
                job->path, job->simulated ? "" : ". Please send it to us");
    if (!job->options->yes && job->examination.finished)
        output_note(job->output, "nothing was written; --yes also times a Write");
    return status != STATUS_OK || job->verdicts[FINDING_FAIL] == 0
               ? status
               : FAIL(error, STATUS_TAG, "the tag fails %zu of the checks",
                      job->verdicts[FINDING_FAIL]);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct job *job = calloc(1, sizeof *job);
    if (!job)
        return FAIL_MEMORY(error);
    job->options = invocation->options;
    job->output = invocation->output;
    enum status status = work(job, invocation, error);
    free(job);
    return status;
}

const struct subcommand subcommand_examine = {
    .name = "examine",
    .arguments = "",
    .summary = "Hold one tag's timing against Gen2, and try what sdrfid assumes of tags",
    .examples = "sdrfid examine --radio sim:cfg/g2xm.cfg --save g2xm.jsonl\n",
    .options = &option_group,
    .columns = finding_csv_columns,
    .run = run,
};
