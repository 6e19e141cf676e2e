#include "lab/budget.h"

#include "base/numeric.h"

/* Of the reader that the reverse range is given for. */
#define READER_ANTENNA_DBI 6.0

#define FREE_SPACE_OHM (120 * M_PI)

/* The last row has no sign. */
const struct limit budget_limits[] = {
    {QUANTITY_MAX_THRESHOLD, QUANTITY_THRESHOLD, QUANTITY_UNCERTAINTY, 1},
    {QUANTITY_MAX_SENSITIVITY, QUANTITY_SENSITIVITY, QUANTITY_UNCERTAINTY, 1},
    {QUANTITY_MIN_SENSITIVITY, QUANTITY_SENSITIVITY, QUANTITY_UNCERTAINTY, -1},
    {QUANTITY_MIN_BACKSCATTER, QUANTITY_BACKSCATTER, QUANTITY_BACKSCATTER_UNCERTAINTY, -1},
    {QUANTITY_MIN_RANGE, QUANTITY_RANGE, QUANTITY_RANGE_UNCERTAINTY, -1},
    {0},
};

static double at_no_gain_dbfs(const double *value)
{
    return value[QUANTITY_RSSI_DBFS] - value[QUANTITY_GAIN];
}

static void widen(double *uncertainty_db, double further_db)
{
    *uncertainty_db = hypot(*uncertainty_db, isnan(further_db) ? 0 : further_db);
}

void budget_apply(const struct budget *budget, struct point *point)
{
    double *value = point->value;
    double frequency_hz = value[QUANTITY_FREQUENCY];
    double wavelength_m = LIGHT_M_PER_S / frequency_hz;
    double radian_m = wavelength_m / (4 * M_PI);
    double loss_db = budget->cable_loss_db - budget->antenna_gain_dbi +
                     db_from_power(square(budget->distance_m / radian_m));
    value[QUANTITY_BACKSCATTER] = value[QUANTITY_RSSI_DBM] + loss_db;
    if (budget->calibration) {
        double error_db = curve_at(budget->calibration, QUANTITY_UNCERTAINTY, frequency_hz);
        loss_db = curve_at(budget->calibration, QUANTITY_PATH_LOSS, frequency_hz);
        value[QUANTITY_BACKSCATTER] =
            at_no_gain_dbfs(value) +
            curve_at(budget->calibration, QUANTITY_RECEIVE_OFFSET, frequency_hz);
        double scale_error_db =
            curve_at(budget->calibration, QUANTITY_BACKSCATTER_UNCERTAINTY, frequency_hz);
        widen(&value[QUANTITY_UNCERTAINTY], error_db);
        widen(&value[QUANTITY_BACKSCATTER_UNCERTAINTY],
              isnan(scale_error_db) ? error_db : scale_error_db);
    }
    if (isnan(value[QUANTITY_BACKSCATTER]))
        value[QUANTITY_BACKSCATTER_UNCERTAINTY] = NAN;
    value[QUANTITY_PATH_LOSS] = loss_db;
    value[QUANTITY_INCIDENT] = value[QUANTITY_POWER] - loss_db;
    value[QUANTITY_SENSITIVITY] = value[QUANTITY_THRESHOLD] - loss_db;

    double on_tag_dbm = fmax(value[QUANTITY_INCIDENT], value[QUANTITY_SENSITIVITY]);
    double ratio_db = value[QUANTITY_BACKSCATTER] - on_tag_dbm;
    value[QUANTITY_FIELD] =
        sqrt(FREE_SPACE_OHM * power_from_db(on_tag_dbm - 30) / (wavelength_m * radian_m));
    value[QUANTITY_DELTA_RCS] = db_from_power(wavelength_m * radian_m) + ratio_db;
    value[QUANTITY_RANGE] =
        radian_m * amplitude_from_db(budget->eirp_dbm - value[QUANTITY_SENSITIVITY]);
    value[QUANTITY_RANGE_UNCERTAINTY] =
        value[QUANTITY_RANGE] * (amplitude_from_db(value[QUANTITY_UNCERTAINTY]) - 1);
    if (!isnan(value[QUANTITY_RANGE]))
        value[QUANTITY_REVERSE_RANGE] =
            radian_m * amplitude_from_db((budget->eirp_dbm + READER_ANTENNA_DBI + ratio_db -
                                          budget->reader_sensitivity_dbm) /
                                         2);
}

struct point budget_calibrate(const struct point *measured, const struct curve *reference)
{
    const double *value = measured->value;
    double frequency_hz = value[QUANTITY_FREQUENCY];
    struct point point = point_at(frequency_hz);
    double loss_db =
        value[QUANTITY_THRESHOLD] - curve_at(reference, QUANTITY_SENSITIVITY, frequency_hz);
    double backscatter_dbm = curve_at(reference, QUANTITY_BACKSCATTER, frequency_hz);
    point.value[QUANTITY_PATH_LOSS] = loss_db;
    point.value[QUANTITY_UNCERTAINTY] = value[QUANTITY_UNCERTAINTY];
    widen(&point.value[QUANTITY_UNCERTAINTY],
          curve_at(reference, QUANTITY_UNCERTAINTY, frequency_hz));
    if (!isnan(backscatter_dbm)) {
        point.value[QUANTITY_BACKSCATTER_UNCERTAINTY] = value[QUANTITY_BACKSCATTER_UNCERTAINTY];
        widen(&point.value[QUANTITY_BACKSCATTER_UNCERTAINTY],
              curve_at(reference, QUANTITY_BACKSCATTER_UNCERTAINTY, frequency_hz));
    }
    point.value[QUANTITY_RECEIVE_OFFSET] =
        (isnan(backscatter_dbm) ? value[QUANTITY_RSSI_DBM] + loss_db : backscatter_dbm) -
        at_no_gain_dbfs(value);
    return point;
}

enum grade budget_grade(const struct curve *limits, const struct point *point, struct error *why)
{
    enum grade grade = GRADE_UNLIMITED;
    for (const struct limit *row = budget_limits; row->sign != 0; row++) {
        double limit = curve_at(limits, row->limit, point->value[QUANTITY_FREQUENCY]);
        double value = point->value[row->quantity];
        if (isnan(limit))
            continue;
        grade = GRADE_PASS;
        if (row->sign * (limit - value) >= 0)
            continue;
        if (isnan(value))
            error_set(why, "%s was not measured", quantities[row->quantity].key);
        else
            error_set(why, "%s is %.2f, %s %.2f", quantities[row->quantity].key, value,
                      row->sign > 0 ? "over" : "under", limit);
        return GRADE_FAIL;
    }
    return grade;
}

bool budget_is_close(const struct curve *limits, const struct point *point)
{
    const double *value = point->value;
    for (const struct limit *row = budget_limits; row->sign != 0; row++)
        if (fabs(curve_at(limits, row->limit, value[QUANTITY_FREQUENCY]) - value[row->quantity]) <
            value[row->uncertainty])
            return true;
    return false;
}
