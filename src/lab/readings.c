#include "lab/readings.h"

#include "base/numeric.h"
#include "dsp/iq.h"

/* An RN16's level is measured in the middle three tenths of its chips, which come to so many bits.
 */
#define LEVEL_BITS (0.3 * 16)

/* Half of the interval that holds 95 %, for the mean of so many values with this scatter. A few
 * may agree by chance, so the scatter is never taken for less than their noise foretells. */
static double uncertainty_db(double count, double scatter_db, double snr_db)
{
    double foretold_db = 20 / M_LN10 / sqrt(2 * LEVEL_BITS * power_from_db(snr_db));
    return (1.96 + 3 / count) * fmax(scatter_db, foretold_db) / sqrt(count);
}

bool readings_describe(const struct readings *readings, double power_dbm, double near_db,
                       double gain_db, struct point *point)
{
    double count = 0;
    double squares = 0;
    double sums[QUANTITY_COUNT] = {0};
    double complex phasor = 0;
    for (const struct reading *seen = readings->items; seen < readings->items + readings->count;
         seen++) {
        double over_db = seen->power_dbm - power_dbm;
        double rssi_dbfs = seen->sighting.rssi_dbfs - over_db + gain_db - seen->gain_db;
        if (fabs(over_db) > near_db)
            continue;
        count++;
        squares += square(rssi_dbfs);
        sums[QUANTITY_RSSI_DBFS] += rssi_dbfs;
        sums[QUANTITY_RSSI_DBM] += seen->sighting.rssi_dbm - over_db;
        sums[QUANTITY_SNR] += seen->sighting.snr_db;
        sums[QUANTITY_BLF] += seen->sighting.blf_hz;
        phasor += iq_phasor(seen->sighting.phase_deg * M_PI / 180);
    }
    if (count == 0)
        return false;
    double *value = point->value;
    for (enum quantity q = QUANTITY_RSSI_DBFS; q <= QUANTITY_BLF; q++)
        value[q] = sums[q] / count;
    value[QUANTITY_GAIN] = gain_db;
    value[QUANTITY_PHASE] = carg(phasor) * 180 / M_PI;
    double variance =
        fmax(0, squares - count * square(value[QUANTITY_RSSI_DBFS])) / fmax(1, count - 1);
    value[QUANTITY_BACKSCATTER_UNCERTAINTY] =
        uncertainty_db(count, sqrt(variance), value[QUANTITY_SNR]);
    return true;
}
