#include "station/startup.h"

#include "base/numeric.h"
#include "station/keying.h"
#include "station/sounding.h"

/* The first carrier is this weak, so that a bare cable does not bring full power to the
 * receiver. */
#define TRIAL_LEVEL 0.03

#define GAIN_CUT_IF_CLIPPED_DB 16.0

enum { TRIALS_IF_BREAKS_ARE_NOT_REPORTED = 3, MOST_GAIN_CHANGES = 4 };

enum status startup_choose_power(struct station *station, const struct radio *radio,
                                 struct error *error)
{
    const struct station_setup *setup = &station->setup;
    double limit_dbm =
        region_power_limit_dbm(setup->region, setup->cable_loss_db, setup->antenna_gain_dbi);
    station->power_dbm =
        isnan(setup->power_dbm) ? fmin(radio->usual_power_dbm, limit_dbm) : setup->power_dbm;
    if (station->power_dbm > limit_dbm + 1e-6)
        return FAIL(error, STATUS_INPUT,
                    "%g dBm is over region %s's limit, which is %.4g dBm with %g dB of cable loss "
                    "and an antenna of %g dBi",
                    station->power_dbm, region_names[setup->region], limit_dbm,
                    setup->cable_loss_db, setup->antenna_gain_dbi);
    if (station->power_dbm > radio->greatest_power_dbm ||
        station->power_dbm < radio->least_power_dbm)
        return FAIL_FOR(error, STATUS_INPUT,
                        radio->block == 1 ? CAUSE_NONE : CAUSE_POWER_OUT_OF_REACH,
                        "this radio gives %g to %g dBm, not %g dBm", radio->least_power_dbm,
                        radio->greatest_power_dbm, station->power_dbm);
    if (setup->gain_db < radio->least_gain_db || setup->gain_db > radio->greatest_gain_db)
        return FAIL(error, STATUS_INPUT, "this radio's receive gain is %g to %g dB, not %g dB",
                    radio->least_gain_db, radio->greatest_gain_db, setup->gain_db);
    return STATUS_OK;
}

static double try_weak_carrier(struct station *station)
{
    struct phy *phy = station->phy;
    keying_prepare(station);
    double dark_end = (double)(phy->written - (int64_t)phy->radio->least_delay) +
                      phy_samples_in(phy, SOUNDING_US + 50);
    station->off_since = fmax(station->off_since, (double)phy->written);
    keying_ramp_up(station, TRIAL_LEVEL);
    phy_wait(phy, dark_end);
    double level = sounder_greatest_level(
        station->sounder, station->on_since + phy_samples_in(phy, 2.5 * SOUNDING_US) +
                              (double)phy->radio->longest_delay - phy->delay);
    phy->carrier.level = level;
    keying_off(station);

    return level;
}

/* The level that the leakage will have at full power and the least gain. A break may have taken the
 * carrier out of a trial, so one must be known to have been whole. */
static double foresee_leakage_dbfs(struct station *station)
{
    const struct phy *phy = station->phy;
    double level = 0;
    for (unsigned whole = 0;
         phy_ok(phy) &&
         whole < (phy->radio->reports_breaks ? 1 : TRIALS_IF_BREAKS_ARE_NOT_REPORTED);) {
        level = fmax(level, try_weak_carrier(station));
        if (keying_find_break(station))
            keying_drop_stream(station);
        else
            whole++;
    }
    return db_from_power(square(level / TRIAL_LEVEL));
}

static enum status check_leakage(const struct station *station, double leakage_dbfs,
                                 struct error *error)
{
    const struct radio *radio = station->phy->radio;
    double input_dbm = leakage_dbfs + radio->full_scale_dbm - station->gain_db;
    if (leakage_dbfs > 0)
        return FAIL_FOR(
            error, STATUS_RADIO, CAUSE_OVERLOAD,
            "at %g dBm the receiver would be clipped even at its lowest gain, by %.0f dB, "
            "and might be damaged, so full power was not sent",
            station->power_dbm, ceil(leakage_dbfs));
    if (input_dbm > radio->greatest_input_dbm)
        return FAIL_FOR(
            error, STATUS_RADIO, CAUSE_OVERLOAD,
            "at %g dBm the receive port would get %+.1f dBm, and might be damaged above "
            "%+.1f, so full power was not sent",
            station->power_dbm, input_dbm, radio->greatest_input_dbm);
    return STATUS_OK;
}

/* A sounding that a break has cut into reads too low. */
static void settle_gain(struct station *station)
{
    for (int changes = 0; changes < MOST_GAIN_CHANGES && phy_ok(station->phy);) {
        double change_db = station->carrier_clipped
                               ? -GAIN_CUT_IF_CLIPPED_DB
                               : STATION_WANTED_LEAKAGE_DBFS - station->leakage_dbfs;
        if (fabs(change_db) < 5)
            return;
        if (keying_find_break(station)) {
            keying_drop_stream(station);
        } else if (keying_change_gain(station, change_db)) {
            keying_off(station);
            changes++;
        } else {
            return;
        }
        keying_on(station);
    }
}

enum status startup_power_up(struct station *station, struct error *error)
{
    struct phy *phy = station->phy;
    bool automatic = isnan(station->setup.gain_db);
    station->gain_db = phy->radio->least_gain_db;
    double leakage_dbfs = foresee_leakage_dbfs(station);
    if (phy_ok(phy)) {
        TRY(check_leakage(station, leakage_dbfs, error));
        if (automatic)
            keying_change_gain(station, STATION_WANTED_LEAKAGE_DBFS - leakage_dbfs);
        else
            station->gain_db = station->setup.gain_db;
        keying_on(station);
    }
    if (automatic)
        settle_gain(station);
    *error = phy->error;
    return phy->status;
}
