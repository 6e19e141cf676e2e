#include "station/startup.h"

#include "base/numeric.h"
#include "base/text.h"
#include "station/keying.h"
#include "station/sounding.h"

/* The first carrier is this weak, so that a bare cable does not bring full power to the receiver;
 * and weaker still for a receiver that would not stand even that, as far as it can be measured. */
#define TRIAL_LEVEL 0.03
#define LEAST_TRIAL_LEVEL 0.003

/* Beyond this, the trial itself may have been clipped. */
#define LINEAR_LEVEL 0.7

/* An outside signal of this share of our own leakage can hide the echoes of our commands. */
#define HIDING_SHARE 0.25

#define NEGLIGIBLE_SHARE 0.1

/* More than this is taken for a mistake in the wiring. */
#define GREATEST_POWER_CUT_DB 20.0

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

static double trial_level(const struct station *station)
{
    double spare_db = station->phy->radio->greatest_input_dbm - station->power_dbm;
    return clamp(amplitude_from_db(spare_db), LEAST_TRIAL_LEVEL, TRIAL_LEVEL);
}

static struct trial_levels try_weak_carrier(struct station *station, bool selective)
{
    struct phy *phy = station->phy;
    keying_prepare(station);
    double dark_end = (double)(phy->written - (int64_t)phy->radio->least_delay) +
                      phy_samples_in(phy, SOUNDING_US + 50);
    station->off_since = fmax(station->off_since, (double)phy->written);
    keying_ramp_up(station, trial_level(station));
    phy_wait(phy, dark_end);
    double end = station->on_since + phy_samples_in(phy, 2.5 * SOUNDING_US) +
                 (double)phy->radio->longest_delay - phy->delay;
    struct trial_levels levels = sounder_watch_trial(station->sounder, end, selective);
    phy->carrier.level = levels.lit;
    keying_off(station);
    return levels;
}

/* At the least gain. A break may have taken the carrier out of a trial, so one must be known to
 * have been whole. */
static struct trial_levels run_trials(struct station *station, bool selective)
{
    const struct phy *phy = station->phy;
    struct trial_levels greatest = {0};
    for (unsigned whole = 0;
         phy_ok(phy) &&
         whole < (phy->radio->reports_breaks ? 1 : TRIALS_IF_BREAKS_ARE_NOT_REPORTED);) {
        struct trial_levels levels = try_weak_carrier(station, selective);
        greatest = levels.lit >= greatest.lit ? levels : greatest;
        if (keying_find_break(station))
            keying_drop_stream(station);
        else
            whole++;
    }
    return greatest;
}

static double at_full_power_dbfs(const struct station *station, double level)
{
    return db_from_power(square(level / trial_level(station)));
}

static bool assumes_full_scale(const struct radio *radio)
{
    return isnan(radio->full_scale_dbm) && radio->is_delicate;
}

/* NAN if it cannot be known. */
static double at_port_dbm(const struct station *station, double level_dbfs)
{
    const struct radio *radio = station->phy->radio;
    return level_dbfs - station->gain_db +
           (assumes_full_scale(radio) ? radio->assumed_full_scale_dbm : radio->full_scale_dbm);
}

/* By how much full power would be too much, if the trial had come back at this level. */
static double excess_db(const struct station *station, double level)
{
    double leakage_dbfs = at_full_power_dbfs(station, fmax(0, level));
    return fmax(leakage_dbfs,
                at_port_dbm(station, leakage_dbfs) - station->phy->radio->greatest_input_dbm);
}

static double allowed_dbm(const struct station *station, double level)
{
    return floor(station->power_dbm - excess_db(station, level) - 0.5);
}

/* Such a radio's full power is too much for its receiver with many an ordinary pair of antennas, so
 * a power that nobody asked for gives way. */
static bool cut_power(struct station *station, double level, double *leakage_dbfs)
{
    const struct radio *radio = station->phy->radio;
    double power_dbm = allowed_dbm(station, level);
    if (!radio->is_delicate || !isnan(station->setup.power_dbm) || level >= LINEAR_LEVEL ||
        power_dbm < fmax(radio->least_power_dbm, station->power_dbm - GREATEST_POWER_CUT_DB))
        return false;
    station->power_cut_db = station->power_dbm - power_dbm;
    station->power_dbm = station->full_power_dbm = power_dbm;
    *leakage_dbfs -= station->power_cut_db;
    return true;
}

static enum status blame_leakage(const struct station *station, double level, struct error *error)
{
    const struct radio *radio = station->phy->radio;
    double leakage_dbfs = at_full_power_dbfs(station, level);
    if (leakage_dbfs > 0)
        BLAME(error, CAUSE_OVERLOAD,
              "at %g dBm the receiver would be clipped even at its lowest gain, by %.0f dB, and "
              "might be damaged, so full power was not sent",
              station->power_dbm, ceil(leakage_dbfs));
    else
        BLAME(error, CAUSE_OVERLOAD,
              "at %g dBm the receive port would get %+.1f dBm, and might be damaged above %+.1f, "
              "so full power was not sent",
              station->power_dbm, at_port_dbm(station, leakage_dbfs), radio->greatest_input_dbm);
    if (level < LINEAR_LEVEL)
        text_append(error->text, sizeof error->text, ". This set-up allows %g dBm",
                    allowed_dbm(station, level));
    if (assumes_full_scale(radio))
        text_append(error->text, sizeof error->text,
                    "; the receiver's full scale is not known, and was taken to be %g dBm",
                    radio->assumed_full_scale_dbm);
    return STATUS_RADIO;
}

static enum status blame_outsider(const struct trial_levels *levels, struct error *error)
{
    return FAIL_FOR(error, STATUS_RADIO, CAUSE_INTERFERENCE,
                    "with our own carrier off, an outside signal of %.0f dBFS at %+.1f kHz reaches "
                    "the receiver at its lowest gain. That can hide our own commands, so full "
                    "power was not sent",
                    db_from_power(square(levels->dark_rms)), levels->dark_offset_hz / 1e3);
}

/* The level that the leakage will have at full power and the least gain. What was there before the
 * trial does not grow with our power; where it decides the matter, it is filtered out. */
static enum status foresee_leakage(struct station *station, double *leakage_dbfs,
                                   struct error *error)
{
    struct trial_levels levels = run_trials(station, false);
    bool in_doubt =
        excess_db(station, levels.lit) > 0 && excess_db(station, levels.lit - levels.dark_rms) <= 0;
    if (in_doubt)
        levels = run_trials(station, true);
    *leakage_dbfs = at_full_power_dbfs(station, levels.lit);
    if (!phy_ok(station->phy))
        return STATUS_OK;

    bool too_much = excess_db(station, levels.lit) > 0;
    bool is_ours = !in_doubt || excess_db(station, levels.lit - levels.dark) > 0 ||
                   levels.dark < NEGLIGIBLE_SHARE * levels.lit;
    if (too_much && is_ours && levels.dark_rms < LINEAR_LEVEL)
        return cut_power(station, levels.lit, leakage_dbfs)
                   ? STATUS_OK
                   : blame_leakage(station, levels.lit, error);
    bool hidden = in_doubt && levels.dark_rms > HIDING_SHARE * levels.lit / trial_level(station);
    return too_much || hidden ? blame_outsider(&levels, error) : STATUS_OK;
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
    double leakage_dbfs = 0;
    TRY(foresee_leakage(station, &leakage_dbfs, error));
    if (phy_ok(phy)) {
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
