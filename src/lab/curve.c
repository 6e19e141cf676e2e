#include "lab/curve.h"

#include <stdlib.h>

#include "base/numeric.h"

const struct quantity_info quantities[QUANTITY_COUNT] = {
    [QUANTITY_FREQUENCY] = {"frequency_hz", "Hz", 0},
    [QUANTITY_POWER] = {"power_dbm", "dBm", 2},
    [QUANTITY_THRESHOLD] = {"threshold_dbm", "dBm", 2},
    [QUANTITY_UNCERTAINTY] = {"uncertainty_db", "dB", 2},
    [QUANTITY_SPREAD] = {"spread_db", "dB", 2},
    [QUANTITY_INCIDENT] = {"incident_dbm", "dBm", 2},
    [QUANTITY_SENSITIVITY] = {"sensitivity_dbm", "dBm", 2},
    [QUANTITY_BACKSCATTER] = {"backscatter_dbm", "dBm", 2},
    [QUANTITY_DELTA_RCS] = {"delta_rcs_dbsm", "dBsm", 2},
    [QUANTITY_RANGE] = {"range_m", "m", 2},
    [QUANTITY_RANGE_UNCERTAINTY] = {"range_uncertainty_m", "m", 2},
    [QUANTITY_REVERSE_RANGE] = {"reverse_range_m", "m", 2},
    [QUANTITY_RSSI_DBFS] = {"rssi_dbfs", "dBFS", 2},
    [QUANTITY_RSSI_DBM] = {"rssi_dbm", "dBm", 2},
    [QUANTITY_GAIN] = {"gain_db", "dB", 0},
    [QUANTITY_PHASE] = {"phase_deg", "deg", 1},
    [QUANTITY_SNR] = {"snr_db", "dB", 1},
    [QUANTITY_BLF] = {"blf_hz", "Hz", 0},
    [QUANTITY_PATH_LOSS] = {"path_loss_db", "dB", 2},
    [QUANTITY_TRIALS] = {"trials", NULL, 0},
    [QUANTITY_BACKSCATTER_UNCERTAINTY] = {"backscatter_uncertainty_db", "dB", 2},
    [QUANTITY_FIELD] = {"field_v_m", "V/m", 4},
    [QUANTITY_TARI] = {"tari_us", "us", 2},
    [QUANTITY_ANGLE] = {"angle_deg", "deg", 1},
    [QUANTITY_RECEIVE_OFFSET] = {"receive_offset_db", "dB", 2},
    [QUANTITY_MAX_THRESHOLD] = {"max_threshold_dbm", "dBm", 2},
    [QUANTITY_MAX_SENSITIVITY] = {"max_sensitivity_dbm", "dBm", 2},
    [QUANTITY_MIN_SENSITIVITY] = {"min_sensitivity_dbm", "dBm", 2},
    [QUANTITY_MIN_BACKSCATTER] = {"min_backscatter_dbm", "dBm", 2},
    [QUANTITY_MIN_RANGE] = {"min_range_m", "m", 2},
};

const char *const point_status_names[] = {"ok", "no_reply", "receiver_limited", "below_range",
                                          NULL};

const char *const point_status_words[] = {
    [POINT_NO_REPLY] = "no reply",
    [POINT_RECEIVER_LIMITED] = "limited by the receiver, not by the tag",
    [POINT_BELOW_RANGE] = "replies even at the least power",
};

struct point point_at(double frequency_hz)
{
    struct point point = {.value[QUANTITY_FREQUENCY] = frequency_hz};
    for (size_t i = QUANTITY_FREQUENCY + 1; i < QUANTITY_COUNT; i++)
        point.value[i] = NAN;
    return point;
}

enum status curve_reserve(struct curve *curve, size_t count, struct error *error)
{
    if (count <= curve->capacity)
        return STATUS_OK;
    struct point *points = realloc(curve->points, count * sizeof *points);
    if (!points)
        return FAIL_MEMORY(error);
    curve->points = points;
    curve->capacity = count;
    return STATUS_OK;
}

static bool comes_before(const double *a, const double *b)
{
    return a[QUANTITY_FREQUENCY] != b[QUANTITY_FREQUENCY]
               ? a[QUANTITY_FREQUENCY] < b[QUANTITY_FREQUENCY]
               : a[QUANTITY_POWER] < b[QUANTITY_POWER];
}

enum status curve_add(struct curve *curve, const struct point *point, struct error *error)
{
    if (curve->count == CURVE_MAX_POINTS)
        return FAIL(error, STATUS_INPUT, "more than %d points", CURVE_MAX_POINTS);
    if (curve->count == curve->capacity)
        TRY(curve_reserve(curve, 2 * curve->count + 16, error));
    size_t slot = curve->count++;
    for (; slot > 0 && comes_before(point->value, curve->points[slot - 1].value); slot--)
        curve->points[slot] = curve->points[slot - 1];
    curve->points[slot] = *point;
    return STATUS_OK;
}

void curve_release(struct curve *curve)
{
    free(curve->points);
    *curve = (struct curve){0};
}

bool curve_has(const struct curve *curve, enum quantity quantity)
{
    for (size_t i = 0; i < curve->count; i++)
        if (!isnan(curve->points[i].value[quantity]))
            return true;
    return false;
}

bool curve_has_point_at(const struct curve *curve, double frequency_hz)
{
    for (size_t i = 0; i < curve->count; i++)
        if (fabs(curve_frequency(curve, i) - frequency_hz) < 1)
            return true;
    return false;
}

double curve_at(const struct curve *curve, enum quantity quantity, double frequency_hz)
{
    const double *before = NULL;
    for (size_t i = 0; i < curve->count; i++) {
        const double *value = curve->points[i].value;
        double beyond_hz = value[QUANTITY_FREQUENCY] - frequency_hz;
        if (isnan(value[quantity]))
            continue;
        if (fabs(beyond_hz) < 1)
            return value[quantity];
        if (beyond_hz > 0)
            return before ? value[quantity] +
                                (before[quantity] - value[quantity]) * beyond_hz /
                                    (value[QUANTITY_FREQUENCY] - before[QUANTITY_FREQUENCY])
                          : NAN;
        before = value;
    }
    return NAN;
}
