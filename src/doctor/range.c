#include "doctor/range.h"

#include "base/numeric.h"
#include "station/sensitivity.h"

#define TAG_SENSITIVITY_DBM (-21.0)

/* Half the step between the tag's states, against the incident wave; assumed. */
#define BACKSCATTER_DB (-12.0)

/* The walk need only notice a reply, which takes this much less than reading an EPC from it. */
#define WALK_GAIN_DB 3.0

/* A leakage that leaves less gain than this sets the noise, by its own or by the converter's. */
#define GAIN_OVER_CONVERTER_NOISE_DB 20.0

static double free_space_m(double loss_db, double frequency_hz)
{
    return LIGHT_M_PER_S / (4 * M_PI * frequency_hz) * sqrt(power_from_db(loss_db));
}

void range_predict(struct station *station, struct range *range)
{
    double each_way_db = station->setup.antenna_gain_dbi - station->setup.cable_loss_db;
    station_resume(station);
    struct listening usual = sensitivity_raise(station, false);
    double floor_dbm = sensitivity_floor_dbfs(station) + station->phy->radio->full_scale_dbm -
                       station->gain_db - WALK_GAIN_DB;
    double luck_db = sensitivity_floor_dbfs(station) - sensitivity_best_floor_dbfs(station);
    range->leakage_limits = station->gain_db < GAIN_OVER_CONVERTER_NOISE_DB;
    sensitivity_restore(station, &usual);
    station_pause(station);

    double eirp_dbm = station->power_dbm + each_way_db;
    range->forward_m = free_space_m(eirp_dbm - TAG_SENSITIVITY_DBM, station->frequency_hz);
    range->reverse_m = free_space_m((eirp_dbm + BACKSCATTER_DB + each_way_db - floor_dbm) / 2,
                                    station->frequency_hz);
    range->lucky_m = range->reverse_m * sqrt(power_from_db(luck_db / 2));
}
