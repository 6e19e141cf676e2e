#include "station/keying.h"

#include "base/numeric.h"
#include "dsp/tones.h"
#include "station/sounding.h"

/* A tag may take 2 ms to store a flag (Gen2 Table 6.20), and needs the field until then. */
#define FLAG_SETTING_US 2020.0

/* A second break within this time asks for longer buffers. Those could cost the ACK its deadline,
 * so a station that sends ACKs puts up with more. */
#define BREAKS_REPEAT_WITHIN_S 30.0
#define BREAKS_REPEAT_WITH_ACKS_S 1.0

/* A stream that breaks this soon may have been broken from its start. */
#define FUTILE_STREAM_S 0.5

enum { MISSING_ECHO_LIMIT = 3, MOST_FUTILE_STREAMS = 16, MOST_UNLUCKY_STREAMS = 3 };
enum { SOUNDINGS_AFTER_A_TONE = 3 };

static void tune(struct station *station)
{
    struct phy *phy = station->phy;
    struct radio_tuning tuning = {station->frequency_hz, station->power_dbm, station->gain_db};
    bool moves = tuning.frequency_hz != station->tuned.frequency_hz;
    if (station->streaming && !moves && tuning.power_dbm == station->tuned.power_dbm &&
        tuning.gain_db == station->tuned.gain_db)
        return;
    if (phy->recorder && (moves || !station->streaming))
        recorder_tune(phy->recorder, phy->received, tuning.frequency_hz);
    if (tuning.gain_db != station->tuned.gain_db) {
        phy->carrier = (struct carrier){0};
        backscatter_forget_noise(phy->rx);
    }
    station->tuned = tuning;
    if (phy_ok(phy))
        phy->status = phy->radio->ops->tune(phy->radio, &tuning, &phy->error);
    phy_await_radio(phy);
}

void keying_start_stream(struct station *station)
{
    struct phy *phy = station->phy;
    if (station->streaming)
        return;
    tune(station);
    station->breaks_seen = phy->radio->ops->breaks(phy->radio);
    phy->check_echoes = false;
    phy_start(phy);
    station->streaming = true;
    station->streaming_since = (double)phy->written;
}

void keying_stop_stream(struct station *station)
{
    if (!station->streaming)
        return;
    keying_off(station);
    phy_stop(station->phy);
    station->streaming = false;
}

bool station_is_broken(const struct station *station)
{
    struct radio *radio = station->phy->radio;
    struct radio_breaks breaks = radio->ops->breaks(radio);
    return station->streaming && (station->phy->missing_echoes >= MISSING_ECHO_LIMIT ||
                                  sounder_found_slip(station->sounder) ||
                                  breaks.underflows != station->breaks_seen.underflows ||
                                  breaks.overflows != station->breaks_seen.overflows);
}

bool keying_find_break(struct station *station)
{
    struct phy *phy = station->phy;
    if (station->streaming && phy_ok(phy)) {
        phy->radio->ops->look_for_breaks(phy->radio);
        phy_await_radio(phy);
    }
    return station_is_broken(station);
}

void keying_drop_stream(struct station *station)
{
    struct phy *phy = station->phy;
    struct radio *radio = phy->radio;
    double now = (double)phy->written;
    bool confirmed = !radio->reports_breaks;
    keying_stop_stream(station);
    struct radio_breaks breaks = radio->ops->breaks(radio);
    confirmed |= breaks.underflows + breaks.overflows !=
                 station->breaks_seen.underflows + station->breaks_seen.overflows;
    station->counts.realignments++;
    /* Interference hides echoes too, and no buffer helps against that. */
    if (!confirmed)
        return;

    bool sends_acks = station->carrier_heard && station->method < METHOD_WALK;
    bool repeated = (now - station->broke_at) / radio->rate_hz <
                    (sends_acks ? BREAKS_REPEAT_WITH_ACKS_S : BREAKS_REPEAT_WITHIN_S);
    bool futile = (now - station->streaming_since) / radio->rate_hz < FUTILE_STREAM_S;
    station->broke_at = now;
    station->futile_streams = futile ? station->futile_streams + 1 : 0;
    if (repeated && radio->ladder.rung + 1 < radio->ladder.count) {
        radio->ops->resize(radio, radio->ladder.rung + 1);
        station->counts.enlargements++;
        station->futile_streams = 0;
    } else if (station->futile_streams >= MOST_FUTILE_STREAMS && phy_ok(phy)) {
        phy->status = FAIL_FOR(&phy->error, STATUS_RADIO, CAUSE_STREAM_BROKEN,
                               "the sample stream does not hold: it broke at once, %d times in a "
                               "row, with %u blocks of %.0f us at %g MS/s",
                               MOST_FUTILE_STREAMS, radio->ladder.rungs[radio->ladder.rung].queue,
                               (double)radio->block / phy->per_us, phy->per_us);
    }
}

/* Where the ramp down must begin, for the stay to end in time. */
static double last_moment(const struct station *station)
{
    double dwell_us = 1e6 * region_of(station->setup.region)->dwell_s;
    return station->stay_start + phy_samples_in(station->phy, dwell_us - 2 * PIE_RAMP_US);
}

void keying_ramp_up(struct station *station, double level)
{
    struct phy *phy = station->phy;
    phy_commit(phy,
               fmax(station->not_before, station->off_since + phy_samples_in(phy, KEYING_OFF_US)));
    station->on_since = (double)phy->written;
    station->on = true;
    station->power_cycles++;
    if (isnan(station->stay_start))
        station->stay_start = station->on_since;
    phy->off_at = last_moment(station);
    if (station->on_since < phy->off_at)
        pie_tx_ramp(phy->tx, level);
    phy_hold(phy, station->on_since + phy_samples_in(phy, PIE_RAMP_US + KEYING_SETTLE_US));
}

void keying_ramp_down(struct station *station, bool keep_flags)
{
    struct phy *phy = station->phy;
    station_catch_up(station, INFINITY);
    double flags_kept = pie_tx_end(phy->tx) + phy_samples_in(phy, keep_flags ? FLAG_SETTING_US : 0);
    phy_commit(phy, fmax(phy->clear_at, flags_kept));
    pie_tx_ramp(phy->tx, 0);
    phy->off_at = INFINITY;
    station->off_since =
        fmin((double)phy->written, last_moment(station)) + phy_samples_in(phy, PIE_RAMP_US);
}

/* A break may have made the delay longer than it is thought to be, and the synthesiser must not
 * move under a carrier. So its end is listened for. */
void keying_off(struct station *station)
{
    struct phy *phy = station->phy;
    if (!station->on)
        return;
    if (!station->leaving)
        keying_ramp_down(station, true);
    double span_us = 50;
    double time = fmax(station->off_since + phy_samples_in(phy, span_us), phy_now(phy));
    double latest = station->off_since + (double)phy->radio->longest_delay - phy->delay;
    phy_wait(phy, time);
    while (phy_ok(phy) && time < latest &&
           phy_envelope(phy, time - phy_samples_in(phy, span_us / 2), span_us / 2) >
               phy->carrier.level / 2)
        phy_wait(phy, time += phy_samples_in(phy, span_us));
    station->on = station->leaving = false;
    /* Noise and other readers now make the only frames, and would pass for our own, slipped. */
    phy->check_echoes = false;
}

void keying_move(struct station *station, size_t channel)
{
    const struct region *region = region_of(station->setup.region);
    double period = phy_samples_in(station->phy, region->hop_period_s * 1e6);
    if (!isnan(station->stay_start)) {
        station->free_at[station->channel] =
            fmax(station->stay_start + (double)station->plan.count * period,
                 station->off_since + phy_samples_in(station->phy, region->pause_s * 1e6));
    }
    station->not_before = fmax(station->stay_start + period, station->free_at[channel]);
    station->channel = channel;
    station->frequency_hz = station->plan.frequency_hz[channel];
    station->stay_start = NAN;
}

bool keying_must_hop(const struct station *station, double duration_us)
{
    const struct phy *phy = station->phy;
    return station->leaving ||
           phy_next_start(phy) + phy_samples_in(phy, duration_us + FLAG_SETTING_US) >
               last_moment(station);
}

void keying_hop(struct station *station)
{
    keying_off(station);
    station->counts.hops++;
    keying_move(station, (station->channel + !station->pinned) % station->plan.count);
}

void keying_sound(struct station *station, double end)
{
    const struct phy *phy = station->phy;
    station->carrier_clipped = sounder_take(station->sounder, end);
    station->leakage_dbfs = db_from_power(square(phy->carrier.level));
    station->sounded_at = end;
    station->sounded_level = station->level;
    station->sounded_noise = backscatter_noise(phy->rx);
    station->soundings_due -= station->soundings_due > 0;
    if (phy->carrier.tone_count > 0)
        station->soundings_due = SOUNDINGS_AFTER_A_TONE;
}

void keying_sound_again(struct station *station)
{
    struct phy *phy = station->phy;
    double end = phy_next_start(phy) + phy_samples_in(phy, SOUNDING_US);
    phy_hold(phy, end + phy_samples_in(phy, 60));
    keying_sound(station, end);
}

void keying_review_method(struct station *station)
{
    const struct phy *phy = station->phy;
    station->method =
        latency_method(&phy->link, &phy->timing, station->request.choice, phy_latency_us(phy));
}

bool keying_change_gain(struct station *station, double change_db)
{
    const struct radio *radio = station->phy->radio;
    double gain_db = clamp(round(station->gain_db + change_db), radio->least_gain_db,
                           fmin(radio->greatest_gain_db, STATION_GREATEST_AUTOMATIC_GAIN_DB));
    if (gain_db == station->gain_db)
        return false;
    station->gain_db = gain_db;

    return true;
}

void keying_prepare(struct station *station)
{
    keying_start_stream(station);
    if (keying_must_hop(station, KEYING_OFF_US + KEYING_SETTLE_US + 2 * SOUNDING_US +
                                     3 * phy_latency_us(station->phy)))
        keying_hop(station);
    tune(station);
}

static void light(struct station *station)
{
    struct phy *phy = station->phy;
    keying_prepare(station);
    phy->check_echoes = false;
    phy->missing_echoes = 0;
    keying_ramp_up(station, station->level);
    station->sounded_at = phy->clear_at - phy_samples_in(phy, 60);
    sounder_mark(station->sounder);
}

/* Without an echo the wait was long, and the end of it will do. */
static bool take_bearings(struct station *station)
{
    struct phy *phy = station->phy;
    bool heard = sounder_align(station->sounder);
    keying_review_method(station);
    tones_lose_phase(&phy->carrier);
    keying_sound(station, heard ? station->sounded_at : phy_now(phy));
    phy->check_echoes = heard;
    return heard;
}

static void power_up(struct station *station)
{
    light(station);
    station->carrier_heard = take_bearings(station);
    phy_wake(station->phy);
}

void keying_on_ahead(struct station *station)
{
    light(station);
    station->is_ahead = true;
}

/* If the marker was lost, a new stream will show whether the carrier is. */
void station_catch_up(struct station *station, double time)
{
    if (!station->is_ahead || time < station->sounded_at)
        return;
    station->is_ahead = false;
    if (!take_bearings(station))
        station->phy->missing_echoes = MISSING_ECHO_LIMIT;
}

/* A slip may cut into the marker, and the station would stay deaf. */
static void power_up_and_hear(struct station *station)
{
    power_up(station);
    if (!station->carrier_heard && radio_hides_slips(station->phy->radio) &&
        !station_is_broken(station) && !station->trying_buffers) {
        keying_off(station);
        power_up(station);
    }
}

/* A slip before the first marker passes for latency, unless the radio knows better. */
static bool began_with_slip(const struct station *station)
{
    const struct phy *phy = station->phy;
    return station->carrier_heard && phy->radio->timed_delay > 0 &&
           phy->delay > (double)phy->radio->timed_delay && !station_is_broken(station);
}

/* Each stream has a latency of its own, so one that costs the method is worth another try. */
void keying_on(struct station *station)
{
    enum method method = station->method;
    for (unsigned unlucky = 0;;) {
        bool had_stream = station->streaming;
        power_up_and_hear(station);
        if (!phy_ok(station->phy) || station->trying_buffers)
            return;
        bool late = began_with_slip(station) || (!had_stream && station->method > method);
        if (!station->carrier_heard && station_is_broken(station)) {
            keying_drop_stream(station);
        } else if (late && unlucky++ < MOST_UNLUCKY_STREAMS) {
            keying_stop_stream(station);
        } else {
            /* If every stream is that late, the radio is mistaken. */
            if (began_with_slip(station))
                station->phy->radio->timed_delay = 0;
            return;
        }
    }
}
