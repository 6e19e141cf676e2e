#include <stdlib.h>

#include "cli/epc119_options.h"
#include "cli/interrupt.h"
#include "cli/lab_session.h"
#include "lab/curve_file.h"
#include "lab/sweep.h"
#include "report/sweep_records.h"

enum { SWEEP_MAX_COMPARED = SWEEP_MAX_RUNS - 1 };

struct path_list {
    size_t count;
    const char *paths[SWEEP_MAX_COMPARED]; /* borrowed from the command line */
};

struct options {
    enum operation operation;
    double power_step_db;
    char reference[SETTING_TEXT_SIZE], save_calibration[SETTING_TEXT_SIZE];
    struct path_list compare;
    struct epc119_options epc119;
    struct lab_options lab;
};

static enum status parse_path(void *value, const char *text, struct error *error)
{
    struct path_list *list = value;
    if (list->count == SWEEP_MAX_COMPARED)
        return FAIL(error, STATUS_INPUT, "can be given at most %d times", SWEEP_MAX_COMPARED);
    list->paths[list->count++] = text;
    return STATUS_OK;
}

static bool lists_file(const void *value, const char *path)
{
    const struct path_list *list = value;
    for (size_t i = 0; i < list->count; i++)
        if (option_names_file(list->paths[i], path))
            return true;
    return false;
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"operation", "KIND", OPTION_CHOICE("operation", operation, operation_names),
     "query, read or write; or backscatter against power (query)"},
    {"power-step", "DB", OPTION_NUMBER("power_step_db", power_step_db, 0.1, 60, "dB"),
     "for backscatter (1)"},
    {"reference", "FILE|DBM", OPTION_INPUT(NULL, reference),
     "this tag's known sensitivity, to calibrate by"},
    {"save-calibration", "FILE", OPTION_TEXT(NULL, save_calibration),
     "where that calibration goes"},
    {"compare", "FILE", OPTION_CUSTOM(NULL, compare, parse_path), .reads = lists_file,
     .help = "an earlier run's CSV or JSON; may be repeated", .repeats = true},
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(lab_option_group, lab),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.power_step_db = 1},
};

struct sweep {
    const struct options *options;
    struct lab_session lab;
    struct curve reference;
    bool measures;
    struct sweep_runs runs; /* those to compare, after a view of its own if it measures */
};

static void on_point(void *context, struct point *point)
{
    struct sweep *sweep = context;
    if (sweep->reference.count > 0 && point->status == POINT_MEASURED) {
        struct point loss = budget_calibrate(point, &sweep->reference);
        curve_add(&sweep->lab.calibration, &loss, &(struct error){0});
    }
    lab_session_take_point(&sweep->lab, point);
}

static void on_progress(void *context, size_t done, size_t total)
{
    struct sweep *sweep = context;
    progress_set(&sweep->lab.progress, done, total);
}

static enum status load_reference(struct sweep *sweep, struct error *error)
{
    const struct options *options = sweep->options;
    struct lab_session *lab = &sweep->lab;
    if (!options->reference[0] != !options->save_calibration[0])
        return FAIL(error, STATUS_INPUT, "--reference and --save-calibration go together");
    if (!options->reference[0])
        return STATUS_OK;
    if (options->operation != OPERATION_QUERY || !sweep->measures)
        return FAIL(error, STATUS_INPUT, "--reference needs a sweep with --operation query");
    TRY(invocation_check_output(lab->tag.invocation, options->save_calibration,
                                options->lab.calibration, error));
    TRY(curve_reserve(&lab->calibration, lab->frequencies.count, error));
    return lab_files_load_reference(&sweep->reference, options->reference, &lab->frequencies,
                                    lab->output, error);
}

static enum status plan(struct sweep *sweep, struct error *error)
{
    const struct options *options = sweep->options;
    struct lab_session *lab = &sweep->lab;
    struct sweep_runs *runs = &sweep->runs;
    sweep->measures = lab->frequencies.count > 0;
    if (!sweep->measures && options->compare.count == 0)
        return FAIL(error, STATUS_INPUT, "sweep needs --from and --to, or one --frequency");
    if (options->operation == OPERATION_BACKSCATTER && lab->frequencies.count > 1)
        return FAIL(error, STATUS_INPUT, "--operation backscatter is at one --frequency");
    TRY(load_reference(sweep, error));
    runs->limits = lab->limits;
    runs->count = sweep->measures;
    for (size_t i = 0; i < options->compare.count; i++)
        TRY(lab_files_load_run(&runs->curves[runs->count++], options->compare.paths[i], lab->output,
                               error));
    if (lab->output->format != FORMAT_CSV)
        output_set_columns(lab->output, options->operation == OPERATION_BACKSCATTER
                                            ? sweep_power_columns
                                            : sweep_columns);
    return curve_reserve(
        &lab->run, lab->frequencies.count + (size_t)(METER_DEPTH_DB / options->power_step_db) + 1,
        error);
}

static enum status measure(struct sweep *sweep, struct error *error)
{
    const struct options *options = sweep->options;
    struct lab_session *lab = &sweep->lab;
    struct sweep_setup setup = {
        &lab->dut, &lab->frequencies, options->power_step_db, (unsigned)options->lab.trials,
        on_point,  on_progress,       .context = sweep};
    lab->progress.unit = "points";
    enum status status = lab_session_open(
        lab, options->operation, options->reference[0] ? options->save_calibration : NULL, error);
    if (status == STATUS_OK)
        status = sweep_run(&setup, error);
    record_integer(&lab->summary, "tags", lab->dut.chosen);
    record_integer(&lab->summary, "reads", lab->dut.chosen);
    sweep->runs.curves[0] = lab->run;
    return lab_session_close(lab, status, error);
}

static enum status show_stored(struct sweep *sweep, struct error *error)
{
    struct lab_session *lab = &sweep->lab;
    const struct sweep_runs *runs = &sweep->runs;
    if (lab->limits)
        TRY(lab_files_check_limits(lab->limits, lab->options->limits, runs->curves,
                                   (struct lab_abilities){true, true}, error));
    record_integer(&lab->summary, "tags", 0);
    record_integer(&lab->summary, "reads", 0);
    for (size_t r = 0; r < runs->count && lab->output->format != FORMAT_TABLE; r++) {
        for (size_t i = 0; i < runs->curves[r].count; i++) {
            struct record record;
            record_point(&record, &runs->curves[r], &runs->curves[r].points[i], runs->limits,
                         false);
            output_record(lab->output, &record);
        }
    }
    return STATUS_OK;
}

/* Limits are for the sweep's own run, or else for all that are stored. */
static enum status judge(struct sweep *sweep, struct error *error)
{
    struct lab_session *lab = &sweep->lab;
    const struct sweep_runs *runs = &sweep->runs;
    record_best(&lab->summary, runs->curves);
    if (!sweep->measures)
        return lab_session_judge(lab, runs->curves, runs->count, true, NULL, error);
    return lab_session_judge(lab, &lab->run, 1,
                             lab->run.count >= lab->progress.total && !interrupt_requested(),
                             runs->count == 1    ? NULL
                             : lab->run.label[0] ? lab->run.label
                                                 : "this run",
                             error);
}

/* Gaps would be bridged in silence later, so a calibration is saved only whole. */
static enum status save_calibration(struct lab_session *lab, const char *path, struct error *error)
{
    struct curve *calibration = &lab->calibration;
    calibration->simulated = lab->run.simulated;
    if (calibration->count < lab->frequencies.count)
        return FAIL(
            error, STATUS_TAG,
            "%s was not written: the reference tag was measured at only %zu of %zu frequencies",
            path, calibration->count, lab->frequencies.count);
    return curve_save_calibration(calibration, path, error);
}

static enum status work(struct sweep *sweep, const struct invocation *invocation,
                        struct error *error)
{
    const struct options *options = sweep->options;
    struct lab_session *lab = &sweep->lab;
    TRY(lab_session_begin(lab, invocation, &options->lab,
                          options->operation == OPERATION_BACKSCATTER ? "Tag backscatter"
                                                                      : "Tag sensitivity",
                          error));
    TRY(plan(sweep, error));
    enum status status = sweep->measures ? measure(sweep, error) : show_stored(sweep, error);
    if (status != STATUS_OK && lab->run.count == 0)
        return status;

    struct error complaint;
    bool uncalibrated = false;
    for (size_t i = 0; i < sweep->runs.count; i++)
        uncalibrated |= sweep->runs.curves[i].uncalibrated;
    lab->page->choice = LAB_METHOD;
    sweep_fill_page(lab->page, &sweep->runs);
    record_best(&lab->page->findings, sweep->runs.curves);
    enum status judged = judge(sweep, &complaint);
    if (status == STATUS_OK && (status = judged) != STATUS_OK)
        *error = complaint;
    if (status == STATUS_OK && options->save_calibration[0])
        status = save_calibration(lab, options->save_calibration, error);
    lab_report_show(lab->page, lab->output);
    return lab_session_finish(lab, uncalibrated, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct sweep *sweep = calloc(1, sizeof *sweep);
    if (!sweep)
        return FAIL_MEMORY(error);
    sweep->options = invocation->options;
    enum status status = work(sweep, invocation, error);
    for (size_t i = sweep->measures; i < sweep->runs.count; i++)
        curve_release(&sweep->runs.curves[i]);
    curve_release(&sweep->reference);
    lab_session_release(&sweep->lab);
    free(sweep);
    return status;
}

const struct subcommand subcommand_sweep = {
    .name = "sweep",
    .arguments = "",
    .summary = "Measure a tag's sensitivity and backscatter against frequency",
    .examples = "sdrfid sweep --radio sim:cfg/lab.cfg --from 840M --to 960M --step 5M --distance "
                "0.5 --report tag.html\n"
                "sdrfid sweep --radio sim:cfg/lab.cfg --frequency 915M --operation backscatter "
                "--distance 0.5\n",
    .options = &option_group,
    .columns = sweep_csv_columns,
    .run = run,
};
