#include "dsp/mask.h"

#include <stdlib.h>

#include "base/numeric.h"

static double mask_limit_db(enum mask_kind kind, int offset)
{
    static const double limits_db[][5] = {
        [MASK_MULTIPLE] = {0, -20, -50, -60, -65}, [MASK_DENSE] = {0, -30, -60, -65, -65}};
    return limits_db[kind][min_size((size_t)abs(offset), 4)];
}

void mask_measure(const struct spectrum *spectrum, enum mask_kind kind, double band_hz,
                  double centre_hz, struct mask_result *result)
{
    double own = spectrum_power(spectrum, centre_hz - band_hz / 2, centre_hz + band_hz / 2);
    *result = (struct mask_result){.margin_db = NAN};
    for (int offset = -MASK_REACH; offset <= MASK_REACH; offset++) {
        double middle_hz = centre_hz + offset * band_hz;
        if (offset == 0 || fabs(middle_hz) + band_hz / 2 > spectrum->rate_hz / 2)
            continue;
        double power = spectrum_power(spectrum, middle_hz - band_hz / 2, middle_hz + band_hz / 2);
        struct mask_band band = {offset, db_from_power(power / own), mask_limit_db(kind, offset)};
        result->bands[result->band_count++] = band;
        result->margin_db = fmin(result->margin_db, band.limit_db - band.level_db);
    }
}
