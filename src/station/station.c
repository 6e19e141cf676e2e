#include "station/station.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "station/sounding.h"

#define OFF_US 1200.0    /* Gen2 asks for 1 ms, */
#define SETTLE_US 1550.0 /* and for 1.5 ms before the first command */

/* A tag may take 2 ms to store a flag (Gen2 Table 6.20), and needs the field until then. */
#define FLAG_SETTING_US 2020.0

/* The first carrier is this weak, so that a bare cable does not bring full power to
 * the receiver. */
#define TRIAL_LEVEL 0.03
#define GAIN_CUT_DB 8.0

/* A tone can be predicted for about this long. */
#define RESOUNDING_US 25e3
enum { MISSING_ECHO_LIMIT = 3 };
#define LEAST_ECHO_SNR 100.0

static double written(const struct station *station)
{
    return (double)station->phy->written;
}

static void review_method(struct station *station)
{
    const struct phy *phy = station->phy;
    station->method =
        latency_method(&phy->link, &phy->timing, station->request.choice, phy_latency_us(phy));
}

static void start_stream(struct station *station)
{
    struct phy *phy = station->phy;
    struct radio *radio = phy->radio;
    if (phy_ok(phy))
        phy->status = radio->ops->tune(radio, station->frequency_hz, &phy->error);
    if (phy_ok(phy))
        phy->status = radio->ops->set_power(radio, station->power_dbm, &phy->error);
    if (phy_ok(phy))
        phy->status = radio->ops->set_gain(radio, station->gain_db, &phy->error);
    station->breaks_seen = radio->ops->breaks(radio);
    phy->check_echoes = false;
    phy_start(phy);
    station->streaming = true;
}

/* A stream that is started anew has no backlog, but a delay of its own. */
static void power_up(struct station *station, double not_before)
{
    struct phy *phy = station->phy;
    if (phy->recorder)
        recorder_tune(phy->recorder, phy->received, station->frequency_hz);
    start_stream(station);
    phy_commit(phy, fmax(not_before, station->off_since + samples_in(station, OFF_US)));

    int64_t first_sample = phy->received;
    double ramp_start = written(station);
    double settled = ramp_start + samples_in(station, PIE_RAMP_US + SETTLE_US);
    if (isnan(station->stay_start))
        station->stay_start = ramp_start;
    station->on_since = ramp_start;
    pie_tx_ramp(phy->tx, station->level);
    phy_hold(phy, settled);
    sounding_align(station, first_sample);
    review_method(station);

    /* Without an echo the wait was long, and the end of it will do. */
    phy->carrier.tone_count = 0;
    sounding_take(station,
                  station->carrier_heard ? settled - samples_in(station, 60) : phy_now(phy));
    phy->check_echoes = station->carrier_heard;
    station->power_cycles++;
    phy_wake(phy);
}

static void ramp_down_at(struct station *station, double time)
{
    phy_commit(station->phy, time);
    pie_tx_ramp(station->phy->tx, 0);
    station->off_since = written(station) + samples_in(station, PIE_RAMP_US);
}

static void ramp_down(struct station *station)
{
    const struct phy *phy = station->phy;
    ramp_down_at(station,
                 fmax(phy->clear_at, pie_tx_end(phy->tx) + samples_in(station, FLAG_SETTING_US)));
}

static void power_down(struct station *station)
{
    struct phy *phy = station->phy;
    if (!station->streaming)
        return;
    if (!station->leaving)
        ramp_down(station);
    phy_wait(phy, station->off_since + samples_in(station, 50));
    phy_stop(phy);
    station->streaming = station->leaving = false;
}

void station_pause(struct station *station)
{
    power_down(station);
}

void station_let_settle(struct station *station, double on_us)
{
    phy_hold(station->phy, station->on_since + samples_in(station, on_us));
}

void station_cycle_power(struct station *station)
{
    power_down(station);
    station_resume(station);
}

static double greatest_gain_db(const struct station *station)
{
    return fmin(station->phy->radio->greatest_gain_db, STATION_GREATEST_AUTOMATIC_GAIN_DB);
}

/* False if that is no change. */
static bool change_gain(struct station *station, double change_db)
{
    double gain_db = clamp(round(station->gain_db + change_db), station->phy->radio->least_gain_db,
                           greatest_gain_db(station));
    if (gain_db == station->gain_db)
        return false;
    station->gain_db = gain_db;
    station->phy->carrier = (struct carrier){0};
    backscatter_forget_noise(station->phy->rx);
    return true;
}

/* The level that the leakage will have at full power and the least gain. */
static double try_weak_carrier(struct station *station)
{
    struct phy *phy = station->phy;
    start_stream(station);
    phy_commit(phy, samples_in(station, OFF_US));
    double end = written(station) + samples_in(station, 1.5 * SOUNDING_US) +
                 (double)phy->radio->longest_delay;
    pie_tx_ramp(phy->tx, TRIAL_LEVEL);
    double level = sounding_level(station, samples_in(station, SOUNDING_US + 50), end);
    power_down(station);
    return db_from_power(square(level / TRIAL_LEVEL));
}

static enum status first_power_up(struct station *station, struct error *error)
{
    struct phy *phy = station->phy;
    struct recorder *recorder = phy->recorder;
    bool automatic = isnan(station->setup.gain_db);
    station->gain_db = phy->radio->least_gain_db;
    station->stay_start = 0;
    if (recorder)
        recorder_tune(recorder, 0, station->frequency_hz);
    double leakage_dbfs = try_weak_carrier(station);
    if (phy_ok(phy) && leakage_dbfs > 0)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_OVERLOAD,
                        "at %g dBm the receiver would be clipped even at its lowest gain, by %.0f "
                        "dB, and might be damaged, so full power was not sent",
                        station->power_dbm, ceil(leakage_dbfs));
    if (automatic)
        change_gain(station, STATION_WANTED_LEAKAGE_DBFS - leakage_dbfs);
    else
        station->gain_db = station->setup.gain_db;

    power_up(station, 0);
    for (int round = 0; automatic && round < 4; round++) {
        double change_db = station->carrier_clipped
                               ? -2 * GAIN_CUT_DB
                               : STATION_WANTED_LEAKAGE_DBFS - station->leakage_dbfs;
        if (fabs(change_db) < 5 || !change_gain(station, change_db))
            break;
        station_cycle_power(station);
    }
    *error = phy->error;
    return phy->status;
}

static enum status choose_power(struct station *station, const struct radio *radio,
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

static enum status start(struct station *station, struct radio *radio, struct error *error)
{
    const struct station_setup *setup = &station->setup;
    struct rng rng = {setup->seed};
    TRY(region_plan(setup->region, setup->frequency_hz, &rng, &station->plan, error));
    TRY(choose_power(station, radio, error));
    station->frequency_hz = station->plan.frequency_hz[0];
    station->level = 1;
    station->full_power_dbm = station->power_dbm;

    station->phy = phy_create(radio, setup->recorder);
    if (!station->phy || !sounding_init(station))
        return FAIL_MEMORY(error);
    struct link slowest = {.modulation = setup->modulation, .blf_hz = 40e3, .dr = DR_AUTO};
    TRY(link_complete(&slowest, error));
    TRY(station_set_link(station, &slowest, error));
    return first_power_up(station, error);
}

enum status station_open(struct station **opened, struct radio *radio,
                         const struct station_setup *setup, struct error *error)
{
    struct station *station = calloc(1, sizeof *station);
    if (!station)
        return FAIL_MEMORY(error);
    station->setup = *setup;
    enum status status = start(station, radio, error);
    if (status == STATUS_OK)
        *opened = station;
    else
        station_close(station, &(struct error){0});
    return status;
}

enum status station_close(struct station *station, struct error *error)
{
    enum status status = STATUS_OK;
    if (!station)
        return status;
    if (station->phy) {
        power_down(station);
        status = station->phy->status;
        if (status != STATUS_OK)
            *error = station->phy->error;
    }
    phy_destroy(station->phy);
    sounding_release(station);
    free(station);
    return status;
}

enum status station_check_link(enum region_id region, const struct link *link, double rate_hz,
                               struct error *error)
{
    if (link->tari_us < region_of(region)->least_tari_us)
        return FAIL(error, STATUS_INPUT,
                    "a Tari of %g us is too wide for the channels of region %s; use %g us or more",
                    link->tari_us, region_names[region], region_of(region)->least_tari_us);
    return protocol_of(link)->check_rate(link, rate_hz, error);
}

enum status station_set_link(struct station *station, const struct link *link, struct error *error)
{
    struct phy *phy = station->phy;
    TRY(station_check_link(station->setup.region, link, phy->radio->rate_hz, error));
    bool new_band = link->blf_hz != phy->link.blf_hz;
    double reply_end = phy->clear_at; /* a tag that is still sending would pass for a tone */
    bool new_protocol = link->protocol != phy->link.protocol;
    if (station->streaming) {
        /* Tags need 8 RTcal before a new timing. */
        phy_wait(phy, pie_tx_end(phy->tx) + samples_in(station, phy->timing.rtcal_us));
        phy_hold(phy, pie_tx_end(phy->tx) + 8.2 * phy->timing.rtcal_us * phy->per_us);
    }
    phy_set_link(phy, link);
    review_method(station);
    if (new_band)
        backscatter_forget_noise(phy->rx);
    if (station->streaming && new_band)
        sounding_take(station, fmax(reply_end, pie_tx_end(phy->tx) + samples_in(station, 100)) +
                                   samples_in(station, SOUNDING_US));
    if (station->streaming && new_protocol)
        phy_wake(phy);
    return STATUS_OK;
}

enum status station_choose_link(struct station *station, const struct link_request *request,
                                struct error *error)
{
    struct link link;
    station->request = *request;
    double latency_us = phy_latency_us(station->phy);
    bool hurried = phy_is_hurried(station->phy);
    if (hurried)
        power_down(station);
    TRY(latency_choose(request, latency_us, &link, error));

    TRY(station_set_link(station, &link, error));
    if (hurried)
        station_resume(station);
    return STATUS_OK;
}

void station_review_link(struct station *station)
{
    struct link_request request = station->request;
    station_choose_link(station, &request, &(struct error){0});
}

bool station_halted(const struct station *station)
{
    return !phy_ok(station->phy) || (!station->finishing && station->setup.interrupted &&
                                     station->setup.interrupted(station->setup.context));
}

enum status station_check(const struct station *station, struct error *error)
{
    if (!phy_ok(station->phy)) {
        *error = station->phy->error;
        return station->phy->status;
    }
    return station_halted(station) ? FAIL(error, STATUS_TAG, "interrupted") : STATUS_OK;
}

/* After the exchange, the carrier is on until its end has been heard and the ramp is down. */
static bool must_hop(const struct station *station, double exchange_us)
{
    const struct phy *phy = station->phy;
    double needed_us = exchange_us + phy_latency_us(phy) + PIE_RAMP_US + FLAG_SETTING_US +
                       2 * SOUNDING_US + sounding_rests_us(station);
    return station->leaving ||
           phy_next_start(phy) + samples_in(station, needed_us) - station->stay_start >
               samples_in(station, region_of(station->setup.region)->dwell_s * 1e6);
}

static bool is_broken(const struct station *station)
{
    struct radio *radio = station->phy->radio;
    struct radio_breaks breaks = radio->ops->breaks(radio);
    return station->phy->missing_echoes >= MISSING_ECHO_LIMIT ||
           breaks.underflows != station->breaks_seen.underflows ||
           breaks.overflows != station->breaks_seen.overflows;
}

/* Rising noise may be a tone that has come up since. */
static bool must_sound(const struct station *station)
{
    const struct phy *phy = station->phy;
    return phy_next_start(phy) - station->sounded_at >
               samples_in(station, RESOUNDING_US + 2 * phy_latency_us(phy)) &&
           (phy->carrier.tone_count > 0 || backscatter_noise(phy->rx) > 2 * station->sounded_noise);
}

bool station_due(const struct station *station, double exchange_us)
{
    return must_hop(station, exchange_us) || is_broken(station) || station->overloaded ||
           must_sound(station);
}

bool station_leave_if_due(struct station *station, double exchange_us)
{
    if (station->streaming && !station->leaving && must_hop(station, exchange_us)) {
        ramp_down(station);
        station->leaving = true;
    }
    return station->leaving;
}

static void move_to(struct station *station, size_t channel)
{
    const struct region *region = region_of(station->setup.region);
    double period = samples_in(station, region->hop_period_s * 1e6);
    power_down(station);
    station->free_at[station->channel] =
        fmax(station->stay_start + (double)station->plan.count * period,
             station->off_since + samples_in(station, region->pause_s * 1e6));
    double not_before = fmax(station->stay_start + period, station->free_at[channel]);
    station->channel = channel;
    station->frequency_hz = station->plan.frequency_hz[channel];
    station->stay_start = NAN;
    power_up(station, not_before);
}

static void hop(struct station *station)
{
    station->counts.hops++;
    move_to(station, (station->channel + !station->pinned) % station->plan.count);
}

/* A power-up, and any other service, must itself fit the stay on the channel. */
static double service_us(const struct station *station)
{
    return OFF_US + SETTLE_US + 2 * SOUNDING_US + 3 * phy_latency_us(station->phy);
}

void station_resume(struct station *station)
{
    if (must_hop(station, service_us(station)))
        hop(station);
    else
        power_up(station, 0);
}

void station_retune(struct station *station, double frequency_hz, double power_dbm)
{
    size_t channel = 0;
    while (channel + 1 < station->plan.count &&
           fabs(station->plan.frequency_hz[channel] - frequency_hz) > 1)
        channel++;
    power_down(station);
    double leakage_dbfs = station->leakage_dbfs - db_from_power(square(station->sounded_level)) +
                          power_dbm - station->power_dbm;
    double change_db =
        STATION_WANTED_LEAKAGE_DBFS - GAIN_CUT_DB * station->counts.gain_cuts - leakage_dbfs;
    if (isnan(station->setup.gain_db) && station->carrier_heard && fabs(change_db) > 3)
        change_gain(station, change_db);
    backscatter_forget_noise(station->phy->rx);
    station->power_dbm = power_dbm;
    station->level = 1;
    station->pinned = true;
    station->plan.frequency_hz[channel] = frequency_hz;
    if (frequency_hz == station->frequency_hz)
        station_resume(station);
    else
        move_to(station, channel);
}

void station_blink(struct station *station, double level)
{
    struct phy *phy = station->phy;
    ramp_down_at(station, phy->clear_at);
    phy_commit(phy, station->off_since + samples_in(station, OFF_US));
    station->level = level;
    station->on_since = written(station);
    station->power_cycles++;
    double leakage = square(phy->carrier.level * level / station->sounded_level);
    phy->check_echoes =
        station->carrier_heard && leakage > LEAST_ECHO_SNR * backscatter_noise(phy->rx);
    pie_tx_ramp(phy->tx, level);
    phy_hold(phy, station->on_since + samples_in(station, PIE_RAMP_US + SETTLE_US));
}

void station_service(struct station *station, double exchange_us)
{
    struct phy *phy = station->phy;
    bool broken = is_broken(station);
    bool cut = station->overloaded && change_gain(station, -GAIN_CUT_DB);
    station->overloaded = false;
    station->counts.realignments += broken;
    station->counts.gain_cuts += cut;

    if (must_hop(station, exchange_us + service_us(station))) {
        hop(station);
    } else if (broken || cut) {
        station_cycle_power(station);
    } else if (must_sound(station)) {
        double end = phy_next_start(phy) + samples_in(station, SOUNDING_US);
        phy_hold(phy, end + samples_in(station, 60));
        sounding_take(station, end);
    }
}

bool station_has_held(struct station *station, unsigned realignments)
{
    if (is_broken(station))
        station_service(station, 0);
    return station->counts.realignments == realignments;
}

void station_send(struct station *station, const struct command *command)
{
    struct phy *phy = station->phy;
    double longest_us = (double)(command->payload.count + 80) * phy->timing.format.data1_us;
    if (station_due(station, longest_us))
        station_service(station, longest_us);
    phy_send(phy, command);
}

static void send_select(void *station, const struct command *select)
{
    station_send(station, select);
}

struct select_sink station_sink(struct station *station)
{
    return (struct select_sink){send_select, station};
}

void station_sight(struct station *station, const struct reply_quality *quality,
                   struct sighting *sighting)
{
    const struct phy *phy = station->phy;
    sighting_from_quality(sighting, quality, phy->radio->rate_hz);
    sighting->time_s = phy_from_received(phy, quality->start) / phy->radio->rate_hz;
    sighting->frequency_hz = station->frequency_hz;
    sighting->rssi_dbm = sighting->rssi_dbfs + phy->radio->full_scale_dbm - station->gain_db;
    if ((double)phy->last_clipped > quality->start + (double)phy->radio->block) {
        station->counts.clipped_replies++;
        station->overloaded =
            isnan(station->setup.gain_db) && station->gain_db > phy->radio->least_gain_db;
    }
}
