#include "cli/sweep_files.h"

#include <unistd.h>

#include "base/numeric.h"
#include "base/text.h"
#include "lab/curve_file.h"

#define DEAFEST_REFERENCE_DBM 5.0

static enum status check_covers(const struct curve *curve, enum quantity quantity, const char *path,
                                const struct curve *frequencies, struct error *error)
{
    for (size_t end = 0; end < 2 && frequencies->count > 0; end++) {
        double frequency_hz =
            frequencies->points[end * (frequencies->count - 1)].value[QUANTITY_FREQUENCY];
        if (isnan(curve_at(curve, quantity, frequency_hz)))
            return FAIL(error, STATUS_INPUT, "%s has no %s for %.6g MHz; narrow --from and --to",
                        path, quantities[quantity].key, frequency_hz / 1e6);
    }
    return STATUS_OK;
}

/* A plain number is a tag that is equally sensitive everywhere. */
static enum status load_reference(struct curve *reference, const char *text, struct error *error)
{
    struct point ends[] = {point_at(0), point_at(1e12)};
    double dbm = 0;
    if (access(text, F_OK) == 0 || text_to_number(text, "dBm", &dbm, error) != STATUS_OK)
        return curve_load(reference, text, error);
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        ends[i].value[QUANTITY_SENSITIVITY] = dbm;
        TRY(curve_add(reference, &ends[i], error));
    }
    return STATUS_OK;
}

static enum status load_path_loss(struct sweep_files *files, const struct invocation *invocation,
                                  const struct sweep_options *options,
                                  const struct curve *frequencies, struct error *error)
{
    if (!options->reference[0] != !options->save_calibration[0])
        return FAIL(error, STATUS_INPUT, "--reference and --save-calibration go together");
    if (options->reference[0]) {
        if (options->operation != OPERATION_QUERY || frequencies->count == 0)
            return FAIL(error, STATUS_INPUT, "--reference needs a sweep with --operation query");
        TRY(invocation_check_output(invocation, options->save_calibration, options->calibration,
                                    error));
        TRY(load_reference(&files->reference, options->reference, error));
        for (size_t i = 0; i < files->reference.count; i++)
            if (files->reference.points[i].value[QUANTITY_SENSITIVITY] > DEAFEST_REFERENCE_DBM)
                return FAIL(error, STATUS_INPUT,
                            "--reference: no reference tag needs more than %g dBm; is a minus sign "
                            "missing?",
                            DEAFEST_REFERENCE_DBM);
        return check_covers(&files->reference, QUANTITY_SENSITIVITY, options->reference,
                            frequencies, error);
    }
    if (!options->calibration[0])
        return STATUS_OK;
    TRY(curve_load_calibration(&files->calibration, options->calibration, error));
    return check_covers(&files->calibration, QUANTITY_PATH_LOSS, options->calibration, frequencies,
                        error);
}

/* A verdict must not rest on a guess, or on a value that this sweep does not give. */
static enum status check_judgeable(const struct curve *limits, const struct sweep_options *options,
                                   struct error *error)
{
    bool knows_loss = options->distance_m > 0 || options->calibration[0] || options->reference[0];
    for (const struct limit *row = budget_limits; row->sign != 0; row++) {
        const char *key = quantities[row->limit].key;
        if (!curve_has(limits, row->limit))
            continue;
        if (options->operation == OPERATION_BACKSCATTER && row->quantity != QUANTITY_BACKSCATTER)
            return FAIL(error, STATUS_INPUT,
                        "%s has %s, which a backscatter sweep does not measure", options->limits,
                        key);
        if (!knows_loss && row->quantity != QUANTITY_THRESHOLD)
            return FAIL(error, STATUS_INPUT, "%s has %s, which needs --calibration or --distance",
                        options->limits, key);
    }
    return STATUS_OK;
}

/* Limits that no point is subject to would pass any tag. */
static enum status load_limits(struct sweep_files *files, const struct sweep_options *options,
                               const struct curve *frequencies, struct error *error)
{
    const char *path = options->limits;
    TRY(curve_load_limits(&files->limits, path, error));
    if (frequencies->count > 0)
        TRY(check_judgeable(&files->limits, options, error));
    files->runs.limits = &files->limits;
    const struct curve *judged = frequencies->count ? frequencies : &files->runs.curves[0];
    for (size_t i = 0; i < judged->count; i++)
        if (budget_grade(&files->limits, &judged->points[i], error) != GRADE_UNLIMITED)
            return STATUS_OK;
    return FAIL(error, STATUS_INPUT, "%s has no limit at any of the sweep's frequencies", path);
}

enum status sweep_files_load(struct sweep_files *files, const struct invocation *invocation,
                             const struct sweep_options *options, const struct curve *frequencies,
                             struct error *error)
{
    TRY(load_path_loss(files, invocation, options, frequencies, error));
    files->runs.count = frequencies->count > 0;
    for (size_t i = 0; i < options->compare.count; i++)
        TRY(curve_load(&files->runs.curves[files->runs.count++], options->compare.paths[i], error));
    return options->limits[0] ? load_limits(files, options, frequencies, error) : STATUS_OK;
}

void sweep_files_release(struct sweep_files *files)
{
    curve_release(&files->calibration);
    curve_release(&files->reference);
    curve_release(&files->limits);
    for (size_t i = 0; i < SWEEP_MAX_RUNS; i++)
        curve_release(&files->runs.curves[i]);
}
