#include "station/station.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "station/keying.h"
#include "station/sounding.h"
#include "station/startup.h"

#define RESTING_STEP_US 20e3

#define GAIN_CUT_DB 8.0

/* A tone can be predicted for about this long. */
#define RESOUNDING_US 25e3
#define LEAST_ECHO_SNR 100.0

/* Plain carrier before a marker, for finding its echo; and the marker itself. */
#define BEFORE_MARKER_US 500.0
#define MARKER_US 500.0

enum { MOST_CHOICES = 3 };

static enum status start(struct station *station, struct radio *radio, struct error *error)
{
    const struct station_setup *setup = &station->setup;
    struct rng rng = {setup->seed};
    TRY(region_plan(setup->region, setup->frequency_hz, &rng, &station->plan, error));
    TRY(startup_choose_power(station, radio, error));
    station->frequency_hz = station->plan.frequency_hz[0];
    station->level = 1;
    station->full_power_dbm = station->power_dbm;
    station->stay_start = NAN;
    station->broke_at = -INFINITY;

    station->phy = phy_create(radio, setup->recorder);
    if (!station->phy || !(station->sounder = sounder_create(station->phy)))
        return FAIL_MEMORY(error);
    struct link slowest = latency_slowest_link(setup->modulation);
    TRY(station_set_link(station, &slowest, error));
    station->method = METHOD_WALK; /* any stream will do, until a link has been chosen */
    return startup_power_up(station, error);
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
        keying_stop_stream(station);
        status = station->phy->status;
        if (status != STATUS_OK)
            *error = station->phy->error;
    }
    phy_destroy(station->phy);
    sounder_destroy(station->sounder);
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

void station_let_settle(struct station *station, double on_us)
{
    phy_hold(station->phy, station->on_since + phy_samples_in(station->phy, on_us));
}

enum status station_set_link(struct station *station, const struct link *link, struct error *error)
{
    struct phy *phy = station->phy;
    TRY(station_check_link(station->setup.region, link, phy->radio->rate_hz, error));
    bool new_band = link->blf_hz != phy->link.blf_hz;
    double reply_end = phy->clear_at; /* a tag that is still sending would pass for a tone */
    bool new_protocol = link->protocol != phy->link.protocol;
    if (station->on) {
        /* Tags need 8 RTcal before a new timing. */
        phy_wait(phy, pie_tx_end(phy->tx) + phy_samples_in(phy, phy->timing.rtcal_us));
        phy_hold(phy, pie_tx_end(phy->tx) + 8.2 * phy->timing.rtcal_us * phy->per_us);
    }
    phy_set_link(phy, link);
    keying_review_method(station);
    if (new_band)
        backscatter_forget_noise(phy->rx);
    if (station->on && new_band)
        keying_sound(station, fmax(reply_end, pie_tx_end(phy->tx) + phy_samples_in(phy, 100)) +
                                  phy_samples_in(phy, SOUNDING_US));
    if (station->on && new_protocol)
        phy_wake(phy);
    return STATUS_OK;
}

/* Working out a link would starve a hurried stream, so that is stopped meanwhile. The next one may
 * well have a shorter latency, down to the buffers' own, and is tried for that first. */
enum status station_choose_link(struct station *station, const struct link_request *request,
                                struct error *error)
{
    struct phy *phy = station->phy;
    station->request = *request;
    for (int choices = 0; choices < MOST_CHOICES; choices++) {
        struct link link;
        bool hurried = phy_is_hurried(phy);
        double latency_us =
            hurried && choices == 0 ? phy_least_latency_us(phy) : phy_latency_us(phy);
        if (hurried)
            keying_stop_stream(station);
        TRY(latency_choose(&station->request, latency_us, &link, error));
        TRY(station_set_link(station, &link, error));
        if (!hurried)
            break;
        enum method hoped = latency_method(&link, &phy->timing, request->choice, latency_us);
        station->method = hoped;
        keying_on(station);
        if (station->method == hoped)
            break;
    }
    return STATUS_OK;
}

void station_review_link(struct station *station)
{
    station_choose_link(station, &station->request, &(struct error){0});
}

void station_pause(struct station *station)
{
    keying_stop_stream(station);
}

void station_resume(struct station *station)
{
    keying_on(station);
}

void station_cycle_power(struct station *station)
{
    keying_off(station);
    keying_on(station);
}

double station_rest(struct station *station, double duration_s)
{
    struct phy *phy = station->phy;
    keying_off(station);
    double since = station->off_since;
    double end = since + phy_samples_in(phy, 1e6 * duration_s);
    while (!station_halted(station) && (double)phy->written < end)
        phy_commit(phy, fmin(end, (double)phy->written + phy_samples_in(phy, RESTING_STEP_US)));
    keying_on(station);
    return (station->on_since - since) / phy->radio->rate_hz;
}

struct radio_breaks station_breaks(const struct station *station)
{
    struct radio_breaks breaks = station->phy->radio->ops->breaks(station->phy->radio);
    return (struct radio_breaks){breaks.underflows - station->breaks_provoked.underflows,
                                 breaks.overflows - station->breaks_provoked.overflows};
}

void station_use_buffers(struct station *station, size_t rung)
{
    keying_stop_stream(station);
    station->phy->radio->ops->resize(station->phy->radio, rung);
    station->method = METHOD_WALK;
    keying_on(station);
}

/* A slip that the radio does not report may be too recent or too small to have cost an echo, so the
 * delay is measured again. A hop does that too. */
static void look_for_slip(struct station *station)
{
    struct phy *phy = station->phy;
    if (phy->radio->reports_breaks || !station->on || !phy->check_echoes ||
        station_is_broken(station))
        return;
    if (keying_must_hop(station, BEFORE_MARKER_US + MARKER_US + 2 * phy_latency_us(phy))) {
        keying_hop(station);
        keying_on(station);
        return;
    }
    phy_wait(phy, phy_next_start(phy));
    phy_hold(phy, phy_now(phy) + phy_samples_in(phy, BEFORE_MARKER_US));
    sounder_mark(station->sounder);
    sounder_align(station->sounder);
}

bool station_try_buffers(struct station *station, size_t rung,
                         void (*work)(struct station *station, double duration_s),
                         double duration_s)
{
    keying_stop_stream(station);
    struct radio_breaks before = station_breaks(station);
    station->trying_buffers = true;
    station_use_buffers(station, rung);
    work(station, duration_s);
    look_for_slip(station);
    bool held = station->carrier_heard && !station_is_broken(station);
    keying_stop_stream(station);
    station->trying_buffers = false;
    struct radio_breaks after = station_breaks(station);
    station->breaks_provoked.underflows += after.underflows - before.underflows;
    station->breaks_provoked.overflows += after.overflows - before.overflows;
    return held && after.underflows == before.underflows && after.overflows == before.overflows;
}

/* Rising noise may be a tone that has come up since; and one that has gone may only have paused. */
static bool must_sound(const struct station *station)
{
    const struct phy *phy = station->phy;
    return phy_next_start(phy) - station->sounded_at >
               phy_samples_in(station->phy, RESOUNDING_US + 2 * phy_latency_us(phy)) &&
           (station->soundings_due > 0 || backscatter_noise(phy->rx) > 2 * station->sounded_noise);
}

bool station_due(const struct station *station, double exchange_us)
{
    return keying_must_hop(station, exchange_us) || station_is_broken(station) ||
           station->overloaded || must_sound(station);
}

bool station_leave_if_due(struct station *station, double exchange_us)
{
    if (station->on && !station->leaving && keying_must_hop(station, exchange_us)) {
        keying_ramp_down(station, true);
        station->leaving = true;
    }
    return station->leaving;
}

/* Leaves the carrier off. */
static void change_power(struct station *station, double power_dbm)
{
    keying_off(station);
    double leakage_dbfs = station->leakage_dbfs - db_from_power(square(station->sounded_level)) +
                          power_dbm - station->power_dbm;
    double change_db =
        STATION_WANTED_LEAKAGE_DBFS - GAIN_CUT_DB * station->counts.gain_cuts - leakage_dbfs;
    if (isnan(station->setup.gain_db) && station->carrier_heard && fabs(change_db) > 3)
        keying_change_gain(station, change_db);
    backscatter_forget_noise(station->phy->rx);
    station->power_dbm = power_dbm;
    station->level = 1;
}

void station_set_power(struct station *station, double power_dbm)
{
    change_power(station, fmin(power_dbm, station->full_power_dbm));
    keying_on(station);
}

void station_retune(struct station *station, double frequency_hz, double power_dbm)
{
    size_t channel = 0;
    while (channel + 1 < station->plan.count &&
           fabs(station->plan.frequency_hz[channel] - frequency_hz) > 1)
        channel++;
    change_power(station, power_dbm);
    station->pinned = true;
    station->plan.frequency_hz[channel] = frequency_hz;
    if (frequency_hz != station->frequency_hz)
        keying_move(station, channel);
    keying_on(station);
}

void station_blink(struct station *station, double level)
{
    struct phy *phy = station->phy;
    keying_ramp_down(station, false);
    keying_ramp_up(station, level);
    station->level = level;
    double leakage = square(phy->carrier.level * level / station->sounded_level);
    phy->check_echoes =
        station->carrier_heard && leakage > LEAST_ECHO_SNR * backscatter_noise(phy->rx);
}

void station_service(struct station *station, double exchange_us)
{
    station_catch_up(station, INFINITY);
    bool cut = station->overloaded && keying_change_gain(station, -GAIN_CUT_DB);
    station->overloaded = false;
    station->counts.gain_cuts += cut;
    if (station_is_broken(station) && !station->trying_buffers) {
        keying_drop_stream(station);
        keying_on(station);
    } else if (cut) {
        station_cycle_power(station);
    } else if (must_sound(station) && !keying_must_hop(station, exchange_us + 2 * SOUNDING_US)) {
        keying_sound_again(station);
    }
    if (keying_must_hop(station, exchange_us + (must_sound(station) ? 2 * SOUNDING_US : 0))) {
        keying_hop(station);
        if (station->hops_ahead && station->carrier_heard &&
            !radio_hides_slips(station->phy->radio))
            keying_on_ahead(station);
        else
            keying_on(station);
    }
}

bool station_has_held(struct station *station, unsigned realignments)
{
    look_for_slip(station);
    if (keying_find_break(station))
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
    station->futile_streams = 0;
    sighting->frequency_hz = station->frequency_hz;
    sighting->rssi_dbm = sighting->rssi_dbfs + phy->radio->full_scale_dbm - station->gain_db;
    if ((double)phy->last_clipped > quality->start + (double)phy->radio->block) {
        station->counts.clipped_replies++;
        station->overloaded =
            isnan(station->setup.gain_db) && station->gain_db > phy->radio->least_gain_db;
    }
}
