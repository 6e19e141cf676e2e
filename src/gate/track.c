#include "gate/track.h"

#include "base/numeric.h"

/* What noise, and people who walk by, may do to a tag at rest. */
#define STILL_WITHIN_DEG 25.0
#define STILL_WITHIN_DB 3.0
#define RESTLESS_BEYOND_DB 6.0
#define MOST_STILLNESS_A_CALL_S 0.15
#define MOST_STILLNESS_S 2.0

/* At 2 m/s the phase turns 4,400 degrees a second. A greater step is a fade's doing. */
#define LONGEST_PAIR_S 0.03
#define GREATEST_STEP_DEG 135.0
#define LEAST_SPAN_S 0.012
#define SPEED_MEMORY_S 0.25
#define LEAST_SPEED_M_S 0.15
#define TRAVEL_MEMORY_S 2.0
#define MOVED_M 0.2
#define MOVING_STILLNESS_S 0.1 /* a few spoilt glimpses leave a tag at rest more than this */
#define STROLLING_M_S 0.25

#define LEVEL_ERROR_DB 1.0

/* Channels this close fade alike. */
#define ALIKE_HZ 2e6
#define LONGER_THAN_A_HOP_S 0.85

/* A tag that has come back from a silence may do so again. */
#define FLICKER_S 0.25
#define FLICKER_MEMORY_S 30.0

/* A longer gap between calls is the gate's own blindness. */
#define LONGEST_GAP_S 2.0

/* A silence on a channel that it was heard on counts as much as one on several that it should be.
 */
enum { SURE_MISSES = 3, LIKELY_CHANNELS = 3, LEAST_CHANNELS_TO_GO_BY = 3 };

/* A plan has no more channels, but a gate that starts anew could be given other ones. */
static struct track_channel *channel_at(struct track *track, double frequency_hz)
{
    for (size_t i = 0; i < track->channel_count; i++)
        if (track->channels[i].frequency_hz == frequency_hz)
            return &track->channels[i];
    track->channel_count %= COUNT_OF(track->channels);
    track->channels[track->channel_count] = (struct track_channel){.frequency_hz = frequency_hz};
    return &track->channels[track->channel_count++];
}

static bool is_firm_at(const struct track *track, double level_db)
{
    return track->has_firm && level_db > track->firm_db - LEVEL_ERROR_DB &&
           track->called_s >= track->doubted_until_s;
}

static bool is_firm_on(const struct track *track, const struct track_channel *channel)
{
    return channel->heard && !channel->dead && !channel->may_be_leak &&
           is_firm_at(track, channel->level_db);
}

/* By the nearest channels on either side that have been tried. Beyond the outermost, only a tag
 * that has never been missed is expected. */
static bool is_likely_on(const struct track *track, double frequency_hz)
{
    const struct track_channel *sides[2] = {NULL, NULL};
    bool ever_dead = false;
    size_t heard = 0;
    for (size_t i = 0; i < track->channel_count; i++) {
        const struct track_channel *channel = &track->channels[i];
        double away_hz = channel->frequency_hz - frequency_hz;
        const struct track_channel **side = &sides[away_hz > 0];
        ever_dead |= channel->dead;
        heard += channel->heard;
        if ((channel->heard || channel->dead) &&
            (!*side || fabs(away_hz) < fabs((*side)->frequency_hz - frequency_hz)))
            *side = channel;
    }
    for (size_t i = 0; i < 2; i++)
        if (sides[i] ? !is_firm_on(track, sides[i]) : ever_dead || !sides[!i])
            return false;
    return heard >= LEAST_CHANNELS_TO_GO_BY;
}

static bool is_expected_on(const struct track *track, const struct track_channel *channel)
{
    return channel->heard || channel->dead ? is_firm_on(track, channel)
                                           : is_likely_on(track, channel->frequency_hz);
}

void track_miss(struct track *track, double time_s, double frequency_hz)
{
    struct track_channel *channel = channel_at(track, frequency_hz);
    channel->misses = (unsigned char)min_size(channel->misses + 1U, SURE_MISSES);
    double gap_s = clamp(time_s - track->called_s, 0, LONGEST_GAP_S);
    track->silent_s += gap_s;
    track->missed_s += track->misses > 0 ? gap_s : 0;
    track->called_s = time_s;
    track->misses++;
    track->is_missed = is_expected_on(track, channel);
}

/* The tag is still there, so the silence was the channels' doing, or its own. */
static void end_silence(struct track *track, double time_s)
{
    for (size_t i = 0; i < track->channel_count && track->misses > 0; i++) {
        struct track_channel *channel = &track->channels[i];
        if (channel->misses == SURE_MISSES && channel->heard && track->silent_s > FLICKER_S)
            track->doubted_until_s = time_s + FLICKER_MEMORY_S;
        channel->dead |= channel->misses > 0 && !channel->heard;
        channel->misses = 0;
    }
    track->misses = 0;
    track->silent_s = track->missed_s = 0;
    track->is_missed = false;
}

/* The greatest step is left out, since interference may have spoilt one glimpse. */
static void measure_speed(struct track *track, const struct glimpse *glimpse, double elapsed_s)
{
    const struct glimpse *before = &track->last_sighted;
    struct turning *all = &track->turning;
    struct turning *greatest = &track->greatest_step;
    struct turning step = {remainder(glimpse->phase_deg - before->phase_deg, 360), elapsed_s};
    double kept = exp(-elapsed_s / SPEED_MEMORY_S);
    *all = (struct turning){kept * all->deg, kept * all->span_s};
    *greatest = (struct turning){kept * greatest->deg, kept * greatest->span_s};
    if (elapsed_s < LONGEST_PAIR_S && glimpse->frequency_hz == before->frequency_hz &&
        fabs(step.deg) < GREATEST_STEP_DEG) {
        *all = (struct turning){all->deg + step.deg, all->span_s + step.span_s};
        *greatest = fabs(step.deg) > fabs(greatest->deg) ? step : *greatest;
    }
    double metres_a_degree = LIGHT_M_PER_S / glimpse->frequency_hz / 720;
    double span_s = all->span_s - greatest->span_s;
    track->speed_m_s =
        span_s < LEAST_SPAN_S ? 0 : -metres_a_degree * (all->deg - greatest->deg) / span_s;
}

/* A weak tag's level is less sure than its phase, and alone is no sign of motion until it is far
 * off. */
static void place(struct track *track, struct track_channel *channel, const struct glimpse *glimpse)
{
    double elapsed_s = fmax(0, glimpse->time_s - track->last_sighted.time_s);
    double blur = fmax(glimpse->blur, track->last_sighted.blur);
    measure_speed(track, glimpse, elapsed_s);
    track->last_sighted = *glimpse;
    track->travel_m *= exp(-elapsed_s / TRAVEL_MEMORY_S);
    double off_db = fabs(glimpse->level_db - channel->level_db);
    if (channel->placed && off_db < RESTLESS_BEYOND_DB &&
        fabs(remainder(glimpse->phase_deg - channel->phase_deg, 360)) < STILL_WITHIN_DEG) {
        channel->may_be_leak = false;
        if (off_db < STILL_WITHIN_DB)
            track->still_s =
                fmin(MOST_STILLNESS_S, track->still_s + fmin(elapsed_s, MOST_STILLNESS_A_CALL_S));
        return;
    }
    if (channel->placed) {
        track->still_s /= 2;
        track->restless_s = glimpse->time_s;
        double step_m = fabs(track->speed_m_s) > LEAST_SPEED_M_S
                            ? track->speed_m_s * fmin(elapsed_s, SPEED_MEMORY_S)
                            : 0;
        track->travel_m += step_m / (1 + blur);
        track->leg_m = step_m + (step_m * track->leg_m < 0 ? 0 : track->leg_m);
        track->has_moved |= fabs(track->travel_m) > MOVED_M && track->still_s < MOVING_STILLNESS_S;
    }
    channel->placed = true;
    channel->may_be_leak = glimpse->may_be_leak;
    channel->phase_deg = (float)glimpse->phase_deg;
    channel->level_db = (float)glimpse->level_db;
}

void track_hear(struct track *track, const struct glimpse *glimpse)
{
    struct track_channel *channel = channel_at(track, glimpse->frequency_hz);
    end_silence(track, glimpse->time_s);
    track->heard_s = track->called_s = glimpse->time_s;
    if (!channel->heard)
        channel->level_db = -INFINITY;
    channel->heard = true;
    channel->dead = false;
    if (!isnan(glimpse->phase_deg))
        place(track, channel, glimpse);
}

void track_test(struct track *track, double level_db, bool answered)
{
    if (answered) {
        track->firm_db = track->has_firm ? fmin(track->firm_db, level_db) : level_db;
        track->has_firm = true;
    } else {
        track->frail_db = track->has_frail ? fmax(track->frail_db, level_db) : level_db;
        track->has_frail = true;
    }
}

bool track_is_firm(const struct track *track)
{
    return is_firm_at(track, track->last_sighted.level_db);
}

bool track_is_frail(const struct track *track)
{
    return track->has_frail && track->last_sighted.level_db < track->frail_db + LEVEL_ERROR_DB;
}

bool track_wants_test(const struct track *track)
{
    return track->misses == 0 && track->called_s >= track->doubted_until_s &&
           !track_is_firm(track) && !track_is_frail(track);
}

bool track_is_dead_on(const struct track *track, double frequency_hz)
{
    for (size_t i = 0; i < track->channel_count; i++)
        if (track->channels[i].frequency_hz == frequency_hz)
            return track->channels[i].dead;
    return false;
}

bool track_flickers(const struct track *track)
{
    for (size_t i = 0; i < track->channel_count; i++)
        if (track->channels[i].dead)
            return true;
    return false;
}

/* Under ETSI's rules a long silence is spent on one channel, and all of them are close. */
static bool is_missed_next_door(const struct track *track)
{
    const struct track_channel *silent = NULL;
    size_t count = 0;
    bool is_expected = false;
    for (size_t i = 0; i < track->channel_count; i++) {
        if (track->channels[i].misses == SURE_MISSES) {
            silent = &track->channels[i];
            count++;
        }
    }
    for (size_t i = 0; silent && i < track->channel_count; i++)
        is_expected |= is_firm_on(track, &track->channels[i]) &&
                       fabs(track->channels[i].frequency_hz - silent->frequency_hz) < ALIKE_HZ;
    return is_expected && count == 1 && track->silent_s > LONGER_THAN_A_HOP_S &&
           !track_flickers(track);
}

bool track_has_left(const struct track *track)
{
    unsigned channels = 0;
    for (size_t i = 0; i < track->channel_count && track->misses >= SURE_MISSES; i++) {
        const struct track_channel *channel = &track->channels[i];
        if (channel->misses > 0 && is_expected_on(track, channel))
            channels += channel->heard && channel->misses == SURE_MISSES ? LIKELY_CHANNELS : 1;
    }
    return channels >= LIKELY_CHANNELS || is_missed_next_door(track);
}

bool track_broke_off(const struct track *track)
{
    for (size_t i = 0; i < track->channel_count; i++)
        if (track->channels[i].heard && track->channels[i].misses == SURE_MISSES)
            return true;
    return false;
}

bool track_has_speed(const struct track *track)
{
    return track->has_moved || fabs(track->speed_m_s) > STROLLING_M_S;
}

bool track_may_rest(const struct track *track)
{
    return track->still_s >= TRACK_BRIEF_REST_S && !track_has_speed(track);
}

void track_settle(struct track *track)
{
    track->has_moved = false;
    track->travel_m = track->leg_m = 0;
}
