#include "cli/lab_files.h"

#include <unistd.h>

#include "base/numeric.h"
#include "base/text.h"
#include "lab/budget.h"
#include "lab/curve_file.h"

#define DEAFEST_REFERENCE_DBM 5.0

static enum status check_covers(const struct curve *curve, enum quantity quantity, const char *path,
                                const struct curve *frequencies, struct error *error)
{
    for (size_t end = 0; end < 2 && frequencies->count > 0; end++) {
        double frequency_hz = curve_frequency(frequencies, end * (frequencies->count - 1));
        if (isnan(curve_at(curve, quantity, frequency_hz)))
            return FAIL(error, STATUS_INPUT,
                        "%s has no %s for %.6g MHz; keep to the frequencies that it covers", path,
                        quantities[quantity].key, frequency_hz / 1e6);
    }
    return STATUS_OK;
}

static enum status note_total(const struct curve *curve, const char *path, struct output *output)
{
    if (curve->total_row)
        output_note(output,
                    "%s: row %u is a total and no point, so it and any like it were left out", path,
                    curve->total_row);
    return STATUS_OK;
}

enum status lab_files_load_run(struct curve *run, const char *path, struct output *output,
                               struct error *error)
{
    TRY(curve_load(run, path, error));
    if (curve_has(run, QUANTITY_ANGLE))
        return FAIL(error, STATUS_INPUT, "%s is a pattern, and not a sweep", path);
    return note_total(run, path, output);
}

enum status lab_files_load_limits(struct curve *limits, const char *path, struct output *output,
                                  struct error *error)
{
    TRY(curve_load_limits(limits, path, error));
    return note_total(limits, path, output);
}

static enum status make_flat(struct curve *reference, double dbm, struct error *error)
{
    struct point ends[] = {point_at(0), point_at(1e12)};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        ends[i].value[QUANTITY_SENSITIVITY] = dbm;
        TRY(curve_add(reference, &ends[i], error));
    }
    return STATUS_OK;
}

enum status lab_files_load_reference(struct curve *reference, const char *text,
                                     const struct curve *frequencies, struct output *output,
                                     struct error *error)
{
    double dbm = 0;
    bool is_number =
        access(text, F_OK) != 0 && text_to_number(text, "dBm", &dbm, error) == STATUS_OK;
    TRY(is_number ? make_flat(reference, dbm, error)
                  : lab_files_load_run(reference, text, output, error));
    for (size_t i = 0; i < reference->count; i++)
        if (reference->points[i].value[QUANTITY_SENSITIVITY] > DEAFEST_REFERENCE_DBM)
            return FAIL(error, STATUS_INPUT,
                        "--reference: no reference tag needs more than %g dBm; is a minus sign "
                        "missing?",
                        DEAFEST_REFERENCE_DBM);
    return check_covers(reference, QUANTITY_SENSITIVITY, text, frequencies, error);
}

enum status lab_files_load_calibration(struct curve *calibration, const char *path,
                                       const struct curve *frequencies, struct error *error)
{
    TRY(curve_load_calibration(calibration, path, error));
    return check_covers(calibration, QUANTITY_PATH_LOSS, path, frequencies, error);
}

enum status lab_files_check_limits(const struct curve *limits, const char *path,
                                   const struct curve *frequencies, struct lab_abilities abilities,
                                   struct error *error)
{
    for (const struct limit *row = budget_limits; row->sign != 0; row++) {
        const char *key = quantities[row->limit].key;
        if (!curve_has(limits, row->limit))
            continue;
        if (!abilities.finds_thresholds && row->quantity != QUANTITY_BACKSCATTER)
            return FAIL(error, STATUS_INPUT,
                        "%s has %s, which a backscatter sweep does not measure", path, key);
        if (!abilities.knows_loss && row->quantity != QUANTITY_THRESHOLD)
            return FAIL(error, STATUS_INPUT, "%s has %s, which needs --calibration or --distance",
                        path, key);
    }
    for (size_t i = 0; i < frequencies->count; i++)
        if (budget_grade(limits, &frequencies->points[i], error) != GRADE_UNLIMITED)
            return STATUS_OK;
    return FAIL(error, STATUS_INPUT, "%s has no limit at any of the run's frequencies", path);
}
