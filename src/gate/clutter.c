#include "gate/clutter.h"

#include "base/numeric.h"

#define ALIKE_DEG 35.0
#define ALIKE_DB 4.0

/* A tag that walks seems still for a moment where it is nearest, but has been restless before. */
#define STILL_S 0.1
#define STILL_AFTER_MOVING_S 0.4
#define MOVING_WITHIN_S 0.5

/* Two glimpses that lie far apart may be alike by chance. */
#define MOST_STILLNESS_A_GLIMPSE_S 0.03

/* In polls on its channel. */
enum { SILENCES_TO_FORGET = 20, SILENCES_TO_FORGET_THE_FAINT = 1000 };

static struct clutter_channel *find(const struct clutter *clutter, double frequency_hz)
{
    for (size_t i = 0; i < clutter->count; i++)
        if (clutter->channels[i].frequency_hz == frequency_hz)
            return (struct clutter_channel *)&clutter->channels[i];
    return NULL;
}

bool clutter_alike(const struct glimpse *one, const struct glimpse *other)
{
    double slack = 1 + fmax(one->blur, other->blur);
    return one->frequency_hz == other->frequency_hz &&
           fabs(one->level_db - other->level_db) < slack * ALIKE_DB &&
           fabs(remainder(one->phase_deg - other->phase_deg, 360)) < slack * ALIKE_DEG;
}

bool clutter_expects(const struct clutter *clutter, const struct glimpse *glimpse)
{
    const struct clutter_channel *channel = find(clutter, glimpse->frequency_hz);
    return channel && clutter_alike(glimpse, &channel->candidate);
}

void clutter_hear(struct clutter *clutter, const struct glimpse *glimpse, bool is_faint)
{
    struct clutter_channel *channel = find(clutter, glimpse->frequency_hz);
    if (!channel) {
        clutter->count %= COUNT_OF(clutter->channels);
        channel = &clutter->channels[clutter->count++];
        *channel = (struct clutter_channel){.frequency_hz = glimpse->frequency_hz};
    }
    struct glimpse *candidate = &channel->candidate;
    double elapsed_s = glimpse->time_s - channel->heard_s;
    channel->heard_s = glimpse->time_s;
    if (!clutter_alike(glimpse, candidate)) {
        if (candidate->frequency_hz > 0 && elapsed_s < MOVING_WITHIN_S)
            clutter->restless_s = glimpse->time_s;
        *candidate = *glimpse;
        channel->still_s = 0;
        return;
    }
    bool has_moved =
        clutter->restless_s > 0 && fabs(candidate->time_s - clutter->restless_s) < MOVING_WITHIN_S;
    channel->still_s += fmin(elapsed_s, MOST_STILLNESS_A_GLIMPSE_S);
    if (channel->still_s < (has_moved ? STILL_AFTER_MOVING_S : STILL_S))
        return;
    if (!channel->is_known || fabs(glimpse->level_db - channel->level_db) >= ALIKE_DB) {
        channel->known_s = glimpse->time_s;
        channel->level_db = candidate->level_db;
    }
    channel->level_db += (glimpse->level_db - channel->level_db) / 4;
    channel->is_known = true;
    channel->is_faint = is_faint;
    channel->silences = 0;
}

void clutter_miss(struct clutter *clutter, double frequency_hz)
{
    struct clutter_channel *channel = find(clutter, frequency_hz);
    if (channel && channel->is_known &&
        ++channel->silences >=
            (channel->is_faint ? SILENCES_TO_FORGET_THE_FAINT : SILENCES_TO_FORGET))
        clutter_forget(clutter, frequency_hz);
}

void clutter_forget(struct clutter *clutter, double frequency_hz)
{
    struct clutter_channel *channel = find(clutter, frequency_hz);
    if (channel)
        *channel = (struct clutter_channel){.frequency_hz = frequency_hz};
}

bool clutter_explains(const struct clutter *clutter, const struct glimpse *glimpse, double before_s)
{
    const struct clutter_channel *channel = find(clutter, glimpse->frequency_hz);
    if (!channel || !channel->is_known || channel->known_s >= before_s)
        return false;
    double over_db = glimpse->level_db - channel->level_db;
    return channel->is_faint ? !(over_db >= ALIKE_DB) : fabs(over_db) < ALIKE_DB;
}
