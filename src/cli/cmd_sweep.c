#include <stdlib.h>

#include "base/numeric.h"
#include "base/text.h"
#include "cli/interrupt.h"
#include "cli/lab_report.h"
#include "cli/sweep_files.h"
#include "cli/tag_command.h"
#include "lab/curve_file.h"
#include "lab/sweep.h"

#define ASSUMED_DISTANCE_M 1.0
#define LAB_EIRP_DBM 36.0
#define LAB_STEP_HZ 1e6

_Static_assert((int)SWEEP_MAX_COMPARED < (int)SWEEP_MAX_RUNS, "every run to compare has a place");

struct lab {
    const struct sweep_options *options;
    struct tag_session session;
    struct output *output;
    struct sweep_setup setup;
    struct dut dut;
    struct curve frequencies;
    struct sweep_files files;
    struct budget budget;
    struct page *page;
    size_t done, total;
    struct record summary;
    struct error verdict, caveat;
};

static const char choice[] =
    "At each frequency the tag's power is cycled and the command tried at levels that an adaptive "
    "search chooses. The threshold is where half of the tries succeed, and its uncertainty covers "
    "95 % of the search's own error and the calibration's; it does not cover the radio's linearity "
    "or the reference tag. Power on tag is the threshold less the path loss to an isotropic "
    "antenna in the tag's place. Backscatter and delta RCS are for half the step between the tag's "
    "two states. The range is for free space, a reader at the EIRP given, and a perfect receiver.";

static void on_point(void *context, struct point *point)
{
    struct lab *lab = context;
    struct sweep_files *files = &lab->files;
    struct curve *own = &files->runs.curves[0];
    struct record record;
    struct error unused; /* room has been made */
    if (files->reference.count > 0 && point->status == POINT_MEASURED) {
        struct point loss = budget_calibrate(point, &files->reference);
        curve_add(&files->calibration, &loss, &unused);
    }
    budget_apply(&lab->budget, point);
    curve_add(own, point, &unused);
    record_point(&record, own, point, files->runs.limits, lab->output->format == FORMAT_TABLE);
    output_record(lab->output, &record);
}

static void on_progress(void *context, size_t done, size_t total)
{
    struct lab *lab = context;
    lab->done = done;
    lab->total = total;
}

static void on_tick(struct reader *reader)
{
    const struct lab *lab = reader->context;
    output_progress(reader->output, lab->done, lab->total, "points");
}

static enum status plan(struct lab *lab, const struct sweep_options *options, struct error *error)
{
    bool one_frequency = options->from_hz == 0 && options->to_hz == 0;
    const struct radio_options *radio = &options->tag.reader.radio;
    enum region_id region = radio_options_region(radio);
    lab->setup = (struct sweep_setup){
        &lab->dut,
        one_frequency ? radio->frequency_hz : options->from_hz,
        one_frequency ? radio->frequency_hz : options->to_hz,
        options->step_hz == 0 && region == REGION_LAB ? LAB_STEP_HZ : options->step_hz,
        options->power_step_db,
        (unsigned)options->trials,
        on_point,
        on_progress,
        lab};
    if (lab->setup.from_hz == 0 && one_frequency && options->compare.count > 0)
        return STATUS_OK;
    if (lab->setup.from_hz == 0 || lab->setup.to_hz == 0)
        return FAIL(error, STATUS_INPUT, "sweep needs --from and --to, or one --frequency");
    if (options->operation == OPERATION_BACKSCATTER && lab->setup.from_hz != lab->setup.to_hz)
        return FAIL(error, STATUS_INPUT, "--operation backscatter is at one --frequency");
    TRY(sweep_frequencies(region, &lab->setup, &lab->frequencies, error));
    lab->budget = (struct budget){
        options->calibration[0] || options->reference[0] ? &lab->files.calibration : NULL,
        options->distance_m > 0 ? options->distance_m : ASSUMED_DISTANCE_M,
        radio->antenna_gain_dbi,
        radio->cable_loss_db,
        !isnan(options->eirp_dbm) ? options->eirp_dbm
        : region == REGION_LAB    ? LAB_EIRP_DBM
                                  : region_of(region)->eirp_dbm,
        options->reader_sensitivity_dbm};
    return STATUS_OK;
}

static void describe_setup(struct lab *lab, struct record *record)
{
    const struct sweep_options *options = lab->options;
    const struct budget *budget = &lab->budget;
    record_text(record, "operation", operation_names[options->operation]);
    if (lab->dut.chosen)
        record_identity(record, &lab->dut.singulation.identity);
    record_flag(record, "calibrated", budget->calibration);
    if (budget->calibration) {
        record_text(record, "calibration",
                    options->reference[0] ? options->save_calibration : options->calibration);
    } else {
        record_number(record, "distance_m", budget->distance_m, 3);
        record_number(record, "antenna_gain_dbi", budget->antenna_gain_dbi, 2);
        record_number(record, "cable_loss_db", budget->cable_loss_db, 2);
    }
    record_number(record, "eirp_dbm", budget->eirp_dbm, 2);
    record_number(record, "reader_sensitivity_dbm", budget->reader_sensitivity_dbm, 1);
    if (options->operation == OPERATION_WRITE)
        record_integer(record, "write_cycles", (int64_t)lab->dut.write_cycles);
}

static enum status prepare_reader(struct lab *lab, struct error *error)
{
    struct reader *reader = &lab->session.reader;
    enum operation operation = lab->dut.operation;
    TRY(reader_open(reader, lab->session.invocation, &lab->options->tag.reader, CHOICE_AUTO,
                    error));
    if (lab->files.calibration.simulated && !reader->opened.radio->simulated)
        return FAIL(error, STATUS_INPUT, "%s is from a simulation, and this radio is real",
                    lab->options->calibration);
    if (operation == OPERATION_READ || operation == OPERATION_WRITE)
        return reader_require_handle(reader, error);
    if (!reader->station->carrier_heard)
        return FAIL(error, STATUS_RADIO, "no carrier was heard; see sdrfid doctor");
    return reader_use_probing_link(reader, error);
}

static enum status measure(struct lab *lab, struct error *error)
{
    struct tag_session *session = &lab->session;
    const struct sweep_options *options = lab->options;
    struct curve *own = &lab->files.runs.curves[0];
    TRY(filter_options_combine(&options->tag.filter, &session->filters, error));
    TRY(password_options_read(&options->tag.password, &session->has_password, &session->password,
                              error));
    size_t most = lab->frequencies.count + (size_t)(SWEEP_DEPTH_DB / options->power_step_db) + 1;
    TRY(curve_reserve(own, most, error));
    TRY(curve_reserve(&lab->files.calibration, most, error));
    session->reader = (struct reader){.on_tick = on_tick, .context = lab};
    lab->dut.ops = reader_options_epc119(&options->tag.reader) ? &dut_epc119 : &dut_gen2;
    lab->dut.operation = options->operation;
    lab->dut.filters = &session->filters;
    lab->dut.epc = &options->tag.filter.epc;
    enum status status = prepare_reader(lab, error);
    if (status != STATUS_OK)
        return reader_close(&session->reader, status, error);

    text_append(own->label, sizeof own->label, "%s", options->report.label);
    own->simulated = session->reader.opened.radio->simulated;
    own->uncalibrated = !lab->budget.calibration;
    tag_session_prepare(session, &lab->dut.singulation);
    if (options->operation == OPERATION_BACKSCATTER && lab->output->format != FORMAT_CSV)
        output_set_columns(lab->output, sweep_power_columns);
    status = sweep_run(&lab->setup, &lab->frequencies, error);

    record_begin(&lab->summary, "summary");
    record_integer(&lab->summary, "tags", lab->dut.chosen);
    record_integer(&lab->summary, "reads", lab->dut.chosen);
    describe_setup(lab, &lab->summary);
    reader_describe(&session->reader, &lab->summary);
    describe_setup(lab, &lab->page->setup);
    lab_report_describe_reader(lab->page, &session->reader);
    return reader_close(&session->reader, status, error);
}

static void show_stored(struct lab *lab)
{
    const struct sweep_runs *runs = &lab->files.runs;
    record_begin(&lab->summary, "summary");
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
}

/* Limits are for the sweep's own run, or else for all that are stored. */
static enum status judge(struct lab *lab, struct error *sentence, struct error *error)
{
    const struct sweep_runs *runs = &lab->files.runs;
    size_t points = 0;
    size_t measured = 0;
    size_t grades[GRADE_FAIL + 1] = {0};
    for (size_t r = 0; r < (lab->frequencies.count ? 1 : runs->count); r++) {
        for (size_t i = 0; i < runs->curves[r].count; i++, points++) {
            const struct point *point = &runs->curves[r].points[i];
            measured += point->status == POINT_MEASURED;
            grades[runs->limits ? budget_grade(runs->limits, point, error) : GRADE_UNLIMITED]++;
        }
    }
    bool complete = lab->frequencies.count == 0 || (points >= lab->total && !interrupt_requested());
    record_integer(&lab->summary, "points", (int64_t)points);
    record_integer(&lab->summary, "points_measured", (int64_t)measured);
    record_flag(&lab->summary, "complete", complete);
    record_best(&lab->summary, &runs->curves[0]);
    error_set(sentence, "%zu of %zu points measured%s%s", measured, points,
              complete ? "" : ", and then stopped", lab->page->simulated ? " (simulated)" : "");
    if (lab->dut.operation == OPERATION_WRITE)
        text_append(sentence->text, sizeof sentence->text, ", for %lu write cycles",
                    (unsigned long)lab->dut.write_cycles);
    if (!runs->limits)
        return measured > 0 || !complete
                   ? STATUS_OK
                   : FAIL(error, STATUS_TAG,
                          "no point could be measured; bring the tag closer, or raise --power");

    const char *own_label = lab->frequencies.count == 0 || runs->count == 1 ? NULL
                            : runs->curves[0].label[0]                      ? runs->curves[0].label
                                                                            : "this run";
    lab->page->passed = complete && grades[GRADE_FAIL] == 0;
    lab->page->verdict = lab->verdict.text;
    record_flag(&lab->summary, "pass", lab->page->passed);
    error_set(&lab->verdict, "%zu of %zu points%s%s are within the limits of %s%s.",
              grades[GRADE_PASS], grades[GRADE_PASS] + grades[GRADE_FAIL], own_label ? " of " : "",
              own_label ? own_label : "", runs->limits->label,
              complete ? "" : ", but the sweep did not finish");
    text_append(sentence->text, sizeof sentence->text, "\n%s: %s",
                lab->page->passed ? "PASS" : "FAIL", lab->verdict.text);
    return lab->page->passed ? STATUS_OK : FAIL(error, STATUS_TAG, "the tag does not pass");
}

static void explain_calibration(struct lab *lab)
{
    const struct sweep_runs *runs = &lab->files.runs;
    for (size_t i = 0; i < runs->count; i++)
        if (runs->curves[i].uncalibrated)
            lab->page->caveat = lab->caveat.text;
    error_set(&lab->caveat, "Uncalibrated: the power on the tag, and all that follows from it, "
                            "rests on a calculated free-space loss");
    if (lab->frequencies.count > 0 && runs->curves[0].uncalibrated)
        text_append(lab->caveat.text, sizeof lab->caveat.text, " over %g m%s",
                    lab->budget.distance_m,
                    lab->options->distance_m > 0 ? "" : " (assumed: no --distance was given)");
    text_append(lab->caveat.text, sizeof lab->caveat.text, ".");
}

/* Gaps would be bridged in silence later, so a calibration is saved only whole. */
static enum status save_calibration(struct lab *lab, const char *path, struct error *error)
{
    struct curve *calibration = &lab->files.calibration;
    calibration->simulated = lab->files.runs.curves[0].simulated;
    if (calibration->count < lab->frequencies.count)
        return FAIL(
            error, STATUS_TAG,
            "%s was not written: the reference tag was measured at only %zu of %zu frequencies",
            path, calibration->count, lab->frequencies.count);
    return curve_save_calibration(calibration, path, error);
}

static enum status work(struct lab *lab, const struct sweep_options *options, struct error *error)
{
    TRY(plan(lab, options, error));
    TRY(sweep_files_load(&lab->files, lab->session.invocation, options, &lab->frequencies, error));
    TRY(lab_report_begin(&lab->page, lab->session.invocation, &options->report,
                         options->operation == OPERATION_BACKSCATTER ? "Tag backscatter"
                                                                     : "Tag sensitivity",
                         error));
    if (lab->output->format != FORMAT_CSV)
        output_set_columns(lab->output, sweep_columns);
    enum status status = STATUS_OK;
    if (lab->frequencies.count == 0)
        show_stored(lab);
    else if ((status = measure(lab, error)) != STATUS_OK && lab->files.runs.curves[0].count == 0)
        return status;

    struct error sentence;
    struct error complaint;
    lab->page->choice = choice;
    sweep_fill_page(lab->page, &lab->files.runs);
    record_best(&lab->page->findings, &lab->files.runs.curves[0]);
    explain_calibration(lab);
    enum status judged = judge(lab, &sentence, &complaint);
    if (status == STATUS_OK && (status = judged) != STATUS_OK)
        *error = complaint;
    lab_report_show(lab->page, lab->output);
    output_summary(lab->output, &lab->summary, sentence.text);
    if (lab->page->caveat)
        output_note(lab->output, "%s", lab->page->caveat);
    if (status == STATUS_OK && options->save_calibration[0])
        status = save_calibration(lab, options->save_calibration, error);
    return lab_report_save(lab->page, &options->report, lab->output, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct sweep_options *options = invocation->options;
    struct lab *lab = calloc(1, sizeof *lab);
    if (!lab)
        return FAIL_MEMORY(error);
    lab->options = options;
    lab->session.invocation = invocation;
    lab->session.options = &options->tag;
    lab->output = invocation->output;
    enum status status = work(lab, options, error);
    curve_release(&lab->frequencies);
    sweep_files_release(&lab->files);
    free(lab->page);
    free(lab);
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
    .options = &sweep_option_group,
    .columns = sweep_csv_columns,
    .run = run,
};
