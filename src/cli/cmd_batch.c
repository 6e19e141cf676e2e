#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/lab_session.h"
#include "cli/mover.h"
#include "lab/batch.h"
#include "report/lot_records.h"

enum { NO_MORE_LABELS_STATUS = 1 };

struct options {
    char feed[SETTING_TEXT_SIZE];
    int64_t count;
    struct lab_options lab;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"feed", "KIND", OPTION_TEXT("feed", feed),
     "one label after another: auto, prompt or command:COMMAND"},
    {"count", "N", OPTION_INTEGER(NULL, count, 1, TAGLIST_CAPACITY),
     "labels to feed, or that should be in the field"},
    OPTION_GROUP(lab_option_group, lab),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

struct batch {
    const struct options *options;
    struct lab_session lab;
    struct batch_setup setup;
    struct batch_counts counts;
    const char *command; /* that feeds; NULL for the prompt */
    struct lot lot;
    struct lot_view view;
};

static enum status feed(void *context, size_t number, bool *more, struct error *error)
{
    struct batch *batch = context;
    struct record record;
    int exit_status = 0;
    if (!batch->command) {
        char request[64];
        snprintf(request, sizeof request, "put label %zu in place", number);
        *more = mover_prompt(batch->lab.output, request);
        return STATUS_OK;
    }
    record_begin(&record, "feed");
    record_integer(&record, "number", (int64_t)number);
    TRY(mover_run(batch->command, &record, &exit_status, error));
    *more = exit_status == 0;
    return exit_status <= NO_MORE_LABELS_STATUS
               ? STATUS_OK
               : FAIL(error, STATUS_RADIO,
                      "the feeding command ended with status %d before label %zu", exit_status,
                      number);
}

static void on_label(void *context)
{
    struct batch *batch = context;
    struct output *output = batch->lab.output;
    struct record record;
    (output->format == FORMAT_TABLE ? record_label_for_people : record_label)(&record, &batch->view,
                                                                              batch->lot.count - 1);
    output_record(output, &record);
    progress_set(&batch->lab.progress, batch->lot.count, batch->counts.total);
}

static enum status plan(struct batch *batch, struct error *error)
{
    const struct options *options = batch->options;
    struct lab_session *lab = &batch->lab;
    batch->command = mover_argument(options->feed, "command");
    bool fed = batch->command ? batch->command[0] : strcmp(options->feed, "prompt") == 0;
    if (options->feed[0] && !fed && strcmp(options->feed, "auto") != 0)
        return FAIL(error, STATUS_INPUT, "--feed is auto, prompt or command:COMMAND");
    TRY(lab_session_need_few_frequencies(lab, LOT_MAX_FREQUENCIES, error));
    batch->setup = (struct batch_setup){fed                ? BATCH_FED
                                        : options->feed[0] ? BATCH_ARRIVING
                                                           : BATCH_FIELD,
                                        &lab->dut,
                                        &lab->budget,
                                        (unsigned)options->lab.trials,
                                        (size_t)options->count,
                                        feed,
                                        on_label,
                                        batch};
    batch->lot = (struct lot){.frequencies = &lab->frequencies, .limits = lab->limits};
    lot_view_init(&batch->view, &batch->lot, &lab->run);
    output_set_columns(lab->output, lab->output->format == FORMAT_CSV ? batch->view.csv_columns
                                                                      : batch->view.columns);
    return STATUS_OK;
}

static enum status measure(struct batch *batch, struct error *error)
{
    struct lab_session *lab = &batch->lab;
    lab->progress.unit = "labels";
    enum status status = lab_session_open(lab, OPERATION_QUERY, NULL, error);
    progress_set(&lab->progress, 0, 0);
    if (status == STATUS_OK)
        status = batch_run(&batch->setup, &batch->lot, &batch->counts, error);
    lab->dut.chosen = false;
    record_integer(&lab->summary, "tags", (int64_t)batch->lot.count);
    record_integer(&lab->summary, "reads", (int64_t)batch->lot.count);
    return lab_session_close(lab, status, error);
}

static void show_spread(struct batch *batch)
{
    struct output *output = batch->lab.output;
    if (output->format == FORMAT_TABLE) {
        output_live_clear(output);
        lot_text(&batch->view, output_line(output));
        output_send(output);
    }
    for (size_t i = 0; i < batch->lot.frequencies->count && output->format == FORMAT_JSON; i++) {
        struct record record;
        record_spread(&record, &batch->lot, i);
        output_record(output, &record);
    }
}

/* Labels that should be in the field, and were not heard, count as failed. */
static size_t missing_labels(const struct batch *batch)
{
    size_t expected = (size_t)batch->options->count;
    return batch->setup.kind == BATCH_FIELD && batch->counts.finished && expected > batch->lot.count
               ? expected - batch->lot.count
               : 0;
}

static void record_yield(struct record *record, const struct batch *batch)
{
    size_t labels = batch->lot.count + missing_labels(batch);
    record_integer(record, "labels", (int64_t)labels);
    record_integer(record, "passed", (int64_t)batch->lot.passed);
    record_integer(record, "missing", (int64_t)missing_labels(batch));
    record_number(record, "yield_percent",
                  labels ? 100. * (double)batch->lot.passed / (double)labels : NAN, 1);
    if (batch->setup.kind == BATCH_ARRIVING)
        record_integer(record, "left_early", (int64_t)batch->counts.left_early);
}

static enum status judge(struct batch *batch, struct error *error)
{
    struct lab_session *lab = &batch->lab;
    const struct lot *lot = &batch->lot;
    size_t missing = missing_labels(batch);
    size_t labels = lot->count + missing;
    bool endless = batch->setup.kind != BATCH_FIELD && batch->setup.most_labels == 0;
    bool unread = batch->setup.kind == BATCH_FIELD && batch->counts.unread_tags;
    bool complete = (batch->counts.finished || endless) && !unread && batch->counts.left_early == 0;
    char text[ERROR_TEXT_SIZE] = "";
    record_yield(&lab->summary, batch);
    record_yield(&lab->page->findings, batch);
    record_flag(&lab->summary, "complete", complete);
    text_append(text, sizeof text, "%zu of %zu %s %s%s", lot->passed, labels,
                lab->run.simulated ? "simulated labels" : "labels",
                lot->limits ? "are within the limits of " : "have a threshold at every frequency",
                lot->limits ? lot->limits->label : "");
    if (labels > 0)
        text_append(text, sizeof text, ": a yield of %.1f %%",
                    100. * (double)lot->passed / (double)labels);
    if (missing > 0)
        text_append(text, sizeof text, ". %zu did not answer at all", missing);
    if (batch->counts.left_early > 0)
        text_append(text, sizeof text, ". Not counted: %zu that left too soon",
                    batch->counts.left_early);
    text_append(text, sizeof text, "%s.",
                unread                              ? ". Further tags answer, and cannot be read"
                : batch->counts.finished || endless ? ""
                                                    : ". The run did not finish");
    bool passed = complete && labels > 0 && lot->passed == labels;
    lab_session_pronounce(lab, passed, text, &lab->frequencies);
    return passed ? STATUS_OK
                  : FAIL(error, STATUS_TAG, "%s",
                         labels == 0 ? "no tag was found; bring it closer, or raise --power"
                         : lot->passed < labels ? "not every label passes"
                                                : "the batch is not whole");
}

static enum status work(struct batch *batch, const struct invocation *invocation,
                        struct error *error)
{
    struct lab_session *lab = &batch->lab;
    TRY(lab_session_begin(lab, invocation, &batch->options->lab, "Batch of tags", error));
    TRY(plan(batch, error));
    enum status status = measure(batch, error);
    if (status != STATUS_OK && batch->lot.count == 0)
        return status;

    struct error complaint;
    lab->page->choice =
        "Each label is measured to a quarter of a decibel, and more closely where it lies near a "
        "limit. The table gives the power on tag in dBm. " LAB_METHOD;
    lot_fill_page(lab->page, &batch->view);
    show_spread(batch);
    enum status judged = judge(batch, &complaint);
    if (status == STATUS_OK && (status = judged) != STATUS_OK)
        *error = complaint;
    return lab_session_finish(lab, lab->run.uncalibrated, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct batch *batch = calloc(1, sizeof *batch);
    if (!batch)
        return FAIL_MEMORY(error);
    batch->options = invocation->options;
    enum status status = work(batch, invocation, error);
    output_set_columns(invocation->output, lot_first_columns);
    lot_release(&batch->lot);
    lab_session_release(&batch->lab);
    free(batch);
    return status;
}

const struct subcommand subcommand_batch = {
    .name = "batch",
    .arguments = "",
    .summary = "Hold many tags against limits, and give their spread and yield",
    .examples = "sdrfid batch --radio sim:cfg/tray.cfg --at 865M,902M,928M --distance "
                "0.5 --report tray.html\n"
                "sdrfid batch --radio sim:cfg/reel.cfg --limits cfg/example-limits.csv --distance "
                "0.5 --feed auto --count 10\n",
    .options = &option_group,
    .columns = lot_first_columns,
    .run = run,
};
