#include "cli/lab_session.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "base/text.h"
#include "lab/frequencies.h"
#include "report/sweep_records.h"

#define ASSUMED_DISTANCE_M 1.0
#define LAB_EIRP_DBM 36.0
#define LAB_STEP_HZ 1e6

/* The shortest that every region allows. */
#define COMMON_TARI_US 12.5

enum { MOST_ROWS_NAMED = 8 };

static enum region_id region_id(const struct lab_session *lab)
{
    return radio_options_region(&lab->options->tag.reader.radio);
}

static enum status list_frequencies(struct lab_session *lab, struct error *error)
{
    const struct lab_options *options = lab->options;
    enum region_id region = region_id(lab);
    double one_hz = options->tag.reader.radio.frequency_hz;
    struct frequency_range range = {
        options->from_hz, options->to_hz,
        options->step_hz == 0 && region == REGION_LAB ? LAB_STEP_HZ : options->step_hz};
    for (size_t i = 0; i < options->at.count; i++)
        TRY(frequencies_add(&lab->frequencies, region, options->at.hz[i], error));
    if (range.from_hz == 0 && range.to_hz == 0)
        range.from_hz = range.to_hz = one_hz;
    if (options->at.count > 0 || (range.from_hz == 0 && range.to_hz == 0))
        return STATUS_OK;
    if (range.from_hz == 0 || range.to_hz == 0)
        return FAIL(error, STATUS_INPUT, "%s needs --from and --to, or one --frequency",
                    lab->tag.invocation->name);
    TRY(frequencies_add_range(&lab->frequencies, region, &range, error));
    return frequencies_add_limits(&lab->frequencies, region, &lab->limit_rows, &range, error);
}

enum status lab_session_begin(struct lab_session *lab, const struct invocation *invocation,
                              const struct lab_options *options, const char *title,
                              struct error *error)
{
    lab->options = options;
    lab->output = invocation->output;
    lab->tag.invocation = invocation;
    lab->tag.options = &options->tag;
    record_begin(&lab->summary, "summary");
    if (options->limits[0]) {
        TRY(lab_files_load_limits(&lab->limit_rows, options->limits, lab->output, error));
        lab->limits = &lab->limit_rows;
    }
    TRY(list_frequencies(lab, error));
    return lab_report_begin(&lab->page, invocation, &options->report, title, error);
}

enum status lab_session_need_few_frequencies(struct lab_session *lab, size_t most,
                                             struct error *error)
{
    const char *name = lab->tag.invocation->name;
    if (lab->frequencies.count == 0)
        TRY(frequencies_add_limits(&lab->frequencies, region_id(lab), &lab->limit_rows,
                                   &(struct frequency_range){0, INFINITY, 0}, error));
    if (lab->frequencies.count == 0)
        return FAIL(error, STATUS_INPUT, "%s needs frequencies, as in --at 866.3M,915M%s", name,
                    lab->limits ? "; the region allows none of the limits' own" : ", or --limits");
    if (lab->frequencies.count > most)
        return FAIL(error, STATUS_INPUT,
                    "%s takes at most %zu frequencies, and these are %zu; name a few with --at",
                    name, most, lab->frequencies.count);
    return STATUS_OK;
}

static enum status prepare_budget(struct lab_session *lab, enum operation operation,
                                  bool calibrates, struct error *error)
{
    const struct lab_options *options = lab->options;
    const struct radio_options *radio = &options->tag.reader.radio;
    bool calibrated = calibrates || options->calibration[0];
    if (calibrated && !calibrates)
        TRY(lab_files_load_calibration(&lab->calibration, options->calibration, &lab->frequencies,
                                       error));
    lab->budget =
        (struct budget){calibrated ? &lab->calibration : NULL,
                        options->distance_m > 0 ? options->distance_m : ASSUMED_DISTANCE_M,
                        radio->antenna_gain_dbi,
                        radio->cable_loss_db,
                        !isnan(options->eirp_dbm)      ? options->eirp_dbm
                        : region_id(lab) == REGION_LAB ? LAB_EIRP_DBM
                                                       : region_of(region_id(lab))->eirp_dbm,
                        options->reader_sensitivity_dbm};
    struct lab_abilities abilities = {calibrated || options->distance_m > 0,
                                      operation != OPERATION_BACKSCATTER};
    return lab->limits ? lab_files_check_limits(lab->limits, options->limits, &lab->frequencies,
                                                abilities, error)
                       : STATUS_OK;
}

static void on_tick(struct reader *reader)
{
    struct lab_session *lab = reader->context;
    progress_show(&lab->progress, reader->output);
}

/* A tag's threshold depends on the link, so all regions get the same where the options allow. */
static enum status use_common_link(struct reader *reader, struct error *error)
{
    struct link_request request = reader->request;
    request.choice = CHOICE_PROBE;
    request.least_tari_us = fmax(request.least_tari_us, COMMON_TARI_US);
    return station_choose_link(reader->station, &request, error) == STATUS_OK
               ? STATUS_OK
               : reader_use_probing_link(reader, error);
}

enum status lab_session_open(struct lab_session *lab, enum operation operation,
                             const char *calibrates, struct error *error)
{
    const struct lab_options *options = lab->options;
    struct tag_session *tag = &lab->tag;
    struct reader *reader = &tag->reader;
    *reader = (struct reader){.output = lab->output, .on_tick = on_tick, .context = lab};
    lab->calibration_path = calibrates ? calibrates : options->calibration;
    TRY(prepare_budget(lab, operation, calibrates, error));
    TRY(tag_session_read_options(tag, &options->tag, error));
    TRY(reader_open(reader, tag->invocation, &options->tag.reader, options->tag.choice, error));
    if (lab->calibration.simulated && !reader->opened.radio->simulated)
        return FAIL(error, STATUS_INPUT, "%s is from a simulation, and this radio is real",
                    options->calibration);
    if (!reader->station->carrier_heard)
        return FAIL(error, STATUS_RADIO, "no carrier was heard; see sdrfid doctor");
    TRY(operation == OPERATION_READ || operation == OPERATION_WRITE
            ? reader_require_handle(reader, error)
            : use_common_link(reader, error));

    lab->dut.ops = reader_options_epc119(&options->tag.reader) ? &dut_epc119 : &dut_gen2;
    lab->dut.operation = operation;
    lab->dut.filters = &tag->filters;
    lab->dut.epc = &options->tag.filter.epc;
    tag_session_prepare(tag, &lab->dut.singulation);
    text_append(lab->run.label, sizeof lab->run.label, "%s", options->report.label);
    lab->run.simulated = reader->opened.radio->simulated;
    lab->run.uncalibrated = !lab->budget.calibration;
    return STATUS_OK;
}

static void describe_setup(const struct lab_session *lab, struct record *record)
{
    const struct budget *budget = &lab->budget;
    record_text(record, "operation", operation_names[lab->dut.operation]);
    if (lab->dut.chosen)
        record_identity(record, &lab->dut.singulation.identity);
    record_flag(record, "calibrated", budget->calibration);
    if (budget->calibration) {
        record_text(record, "calibration", lab->calibration_path);
    } else {
        record_number(record, "distance_m", budget->distance_m, 3);
        record_number(record, "antenna_gain_dbi", budget->antenna_gain_dbi, 2);
        record_number(record, "cable_loss_db", budget->cable_loss_db, 2);
    }
    record_text(record, "backscatter_convention", "half step");
    record_number(record, "eirp_dbm", budget->eirp_dbm, 2);
    record_number(record, "reader_sensitivity_dbm", budget->reader_sensitivity_dbm, 1);
    if (lab->dut.operation == OPERATION_WRITE)
        record_integer(record, "write_cycles", (int64_t)lab->dut.write_cycles);
}

enum status lab_session_close(struct lab_session *lab, enum status status, struct error *error)
{
    struct reader *reader = &lab->tag.reader;
    if (lab->dut.ops) {
        describe_setup(lab, &lab->summary);
        lab_report_stamp(&lab->summary, reader);
        reader_describe(reader, &lab->summary);
        describe_setup(lab, &lab->page->setup);
        lab_report_describe_reader(lab->page, reader);
    }
    return reader_close(reader, status, error);
}

void lab_session_take_point(struct lab_session *lab, struct point *point)
{
    struct record record;
    budget_apply(&lab->budget, point);
    curve_add(&lab->run, point, &(struct error){0});
    record_point(&record, &lab->run, point, lab->limits, lab->output->format == FORMAT_TABLE);
    output_record(lab->output, &record);
}

static void name_unjudged_rows(struct lab_session *lab, const struct curve *judged)
{
    char *text = lab->verdict.text;
    size_t count = 0;
    for (size_t i = 0; i < lab->limits->count; i++) {
        double frequency_hz = curve_frequency(lab->limits, i);
        if (!curve_has_point_at(judged, frequency_hz) && count++ < MOST_ROWS_NAMED)
            text_append(text, sizeof lab->verdict.text, "%s%.6g",
                        count == 1 ? " Not measured, and so not judged: the limits at " : ", ",
                        frequency_hz / 1e6);
    }
    if (count > 0)
        text_append(text, sizeof lab->verdict.text, " MHz%s.",
                    count > MOST_ROWS_NAMED ? ", and more" : "");
    record_integer(&lab->summary, "limits_not_judged", (int64_t)count);
}

void lab_session_pronounce(struct lab_session *lab, bool passed, const char *text,
                           const struct curve *judged)
{
    lab->page->passed = passed;
    lab->page->verdict = lab->verdict.text;
    record_flag(&lab->summary, "pass", passed);
    error_set(&lab->verdict, "%s", text);
    if (lab->limits)
        name_unjudged_rows(lab, judged);
    record_text(&lab->summary, "verdict", lab->verdict.text);
    text_append(lab->sentence.text, sizeof lab->sentence.text, "%s%s: %s",
                lab->sentence.text[0] ? "\n" : "", passed ? "PASS" : "FAIL", lab->verdict.text);
}

enum status lab_session_judge(struct lab_session *lab, const struct curve *curves, size_t count,
                              bool complete, const char *whose, struct error *error)
{
    size_t points = 0;
    size_t measured = 0;
    size_t grades[GRADE_FAIL + 1] = {0};
    const struct curve *sparsest = curves;
    for (const struct curve *curve = curves; curve < curves + count; curve++) {
        sparsest = curve->count < sparsest->count ? curve : sparsest;
        for (size_t i = 0; i < curve->count; i++, points++) {
            measured += curve->points[i].status == POINT_MEASURED;
            grades[lab->limits ? budget_grade(lab->limits, &curve->points[i], error)
                               : GRADE_UNLIMITED]++;
        }
    }
    record_integer(&lab->summary, "points", (int64_t)points);
    record_integer(&lab->summary, "points_measured", (int64_t)measured);
    record_flag(&lab->summary, "complete", complete);
    text_append(lab->sentence.text, sizeof lab->sentence.text, "%zu of %zu points measured%s%s",
                measured, points, complete ? "" : ", and then stopped",
                lab->page->simulated ? " (simulated)" : "");
    if (lab->dut.operation == OPERATION_WRITE)
        text_append(lab->sentence.text, sizeof lab->sentence.text, ", for %lu write cycles",
                    (unsigned long)lab->dut.write_cycles);
    if (!lab->limits)
        return measured > 0 || !complete
                   ? STATUS_OK
                   : FAIL(error, STATUS_TAG,
                          "no point could be measured; bring the tag closer, or raise --power");

    bool passed = complete && grades[GRADE_FAIL] == 0;
    error_set(error, "%zu of %zu points%s%s are within the limits of %s%s.", grades[GRADE_PASS],
              grades[GRADE_PASS] + grades[GRADE_FAIL], whose ? " of " : "", whose ? whose : "",
              lab->limits->label, complete ? "" : ", but the sweep did not finish");
    lab_session_pronounce(lab, passed, error->text, sparsest);
    return passed ? STATUS_OK : FAIL(error, STATUS_TAG, "the tag does not pass");
}

static void explain_calibration(struct lab_session *lab)
{
    lab->page->caveat = lab->caveat.text;
    error_set(&lab->caveat, "Uncalibrated: the power on the tag, and all that follows from it, "
                            "rests on a calculated free-space loss");
    if (lab->run.uncalibrated)
        text_append(lab->caveat.text, sizeof lab->caveat.text, " over %g m%s",
                    lab->budget.distance_m,
                    lab->options->distance_m > 0 ? "" : " (assumed: no --distance was given)");
    text_append(lab->caveat.text, sizeof lab->caveat.text, ".");
}

enum status lab_session_finish(struct lab_session *lab, bool uncalibrated, enum status status,
                               struct error *error)
{
    output_summary(lab->output, &lab->summary, lab->sentence.text);
    if (uncalibrated) {
        explain_calibration(lab);
        output_note(lab->output, "%s", lab->page->caveat);
    }
    return lab_report_save(lab->page, &lab->options->report, lab->output, status, error);
}

void lab_session_release(struct lab_session *lab)
{
    curve_release(&lab->frequencies);
    curve_release(&lab->calibration);
    curve_release(&lab->limit_rows);
    curve_release(&lab->run);
    free(lab->page);
}
