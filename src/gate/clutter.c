#include "gate/clutter.h"

#include "base/numeric.h"
#include "dsp/iq.h"

#define ALIKE_DEG 35.0
#define ALIKE_DB 4.0
#define MOST_SLACK 2.0 /* for a blurred glimpse */

/* The mean of a still tag's phasors keeps this much of their length, with 35 degrees of noise. */
#define STEADY 0.8
#define JUMP_DB 6.0
#define STEADY_MEMORY_S 0.15

/* A tag that walks seems still for a moment where it is nearest, but has been restless before. */
#define STILL_S 0.1
#define WORTH_OF_LEVEL_ALONE 0.5
#define STILL_AFTER_MOVING_S 0.4
#define MOVING_WITHIN_S 0.5

/* Two glimpses that lie far apart may be alike by chance. */
#define MOST_STILLNESS_A_GLIMPSE_S 0.03

/* In polls on its channel: this many, and as many again for each that it usually lets pass. */
#define SILENCES_TO_FORGET 20.0
#define GAP_MEMORY 4.0
#define LEVEL_MEMORY 4.0

static struct clutter_channel *find(const struct clutter *clutter, double frequency_hz)
{
    for (size_t i = 0; i < clutter->count; i++)
        if (clutter->channels[i].frequency_hz == frequency_hz)
            return (struct clutter_channel *)&clutter->channels[i];
    return NULL;
}

static double slack_of(const struct glimpse *glimpse)
{
    return fmin(1 + glimpse->blur, MOST_SLACK);
}

bool clutter_alike(const struct glimpse *one, const struct glimpse *other)
{
    double slack = fmax(slack_of(one), slack_of(other));
    return fabs(one->level_db - other->level_db) < slack * ALIKE_DB &&
           !(fabs(remainder(one->phase_deg - other->phase_deg, 360)) >= slack * ALIKE_DEG);
}

bool clutter_expects(const struct clutter *clutter, const struct glimpse *glimpse)
{
    const struct clutter_channel *channel = find(clutter, glimpse->frequency_hz);
    if (!channel || channel->count == 0)
        return false;
    double phase_deg = channel->weight > 0 ? carg(channel->phasors) * 180 / M_PI : NAN;
    return clutter_alike(glimpse,
                         &(struct glimpse){.phase_deg = phase_deg, .level_db = channel->mean_db});
}

static void take_in(struct clutter_channel *channel, const struct glimpse *glimpse, double credit_s)
{
    channel->count++;
    channel->mean_db += (glimpse->level_db - channel->mean_db) / fmin(channel->count, LEVEL_MEMORY);
    if (isnan(glimpse->phase_deg))
        return;
    double kept = exp(-credit_s / STEADY_MEMORY_S);
    channel->phasors = kept * channel->phasors + iq_phasor(glimpse->phase_deg * M_PI / 180);
    channel->weight = kept * channel->weight + 1;
}

/* Takes it in. Whether the level has held, and the phase if that can be told. */
static bool stays_steady(struct clutter_channel *channel, const struct glimpse *glimpse,
                         double credit_s)
{
    bool is_level = fabs(glimpse->level_db - channel->mean_db) < slack_of(glimpse) * JUMP_DB;
    take_in(channel, glimpse, credit_s);
    return is_level && cabs(channel->phasors) >= STEADY * channel->weight;
}

/* Whether it has been still for long enough. */
static bool follow(struct clutter *clutter, struct clutter_channel *channel,
                   const struct glimpse *glimpse)
{
    double elapsed_s = glimpse->time_s - channel->heard_s;
    double credit_s = fmin(elapsed_s, MOST_STILLNESS_A_GLIMPSE_S);
    channel->heard_s = glimpse->time_s;
    if (channel->count > 0 && stays_steady(channel, glimpse, credit_s)) {
        channel->still_s += isnan(glimpse->phase_deg) ? WORTH_OF_LEVEL_ALONE * credit_s : credit_s;
    } else {
        if (channel->count > 0 && elapsed_s < MOVING_WITHIN_S)
            clutter->restless_s = glimpse->time_s;
        channel->has_moved =
            clutter->restless_s > 0 && glimpse->time_s - clutter->restless_s < MOVING_WITHIN_S;
        channel->phasors = channel->weight = channel->still_s = channel->count = 0;
        take_in(channel, glimpse, 0);
    }
    return channel->still_s >= (channel->has_moved ? STILL_AFTER_MOVING_S : STILL_S);
}

void clutter_hear(struct clutter *clutter, const struct glimpse *glimpse, bool is_faint)
{
    struct clutter_channel *channel = find(clutter, glimpse->frequency_hz);
    if (!channel) {
        clutter->count %= COUNT_OF(clutter->channels);
        channel = &clutter->channels[clutter->count++];
        *channel = (struct clutter_channel){.frequency_hz = glimpse->frequency_hz};
    }
    channel->gap += (channel->silences - channel->gap) / GAP_MEMORY;
    channel->silences = 0;
    if (!follow(clutter, channel, glimpse))
        return;
    if (!channel->is_known || fabs(channel->mean_db - channel->level_db) >= ALIKE_DB)
        channel->known_s = glimpse->time_s;
    channel->level_db = channel->mean_db;
    channel->is_known = true;
    channel->is_faint = is_faint;
}

void clutter_miss(struct clutter *clutter, double frequency_hz)
{
    struct clutter_channel *channel = find(clutter, frequency_hz);
    if (channel && channel->count > 0 &&
        ++channel->silences >= SILENCES_TO_FORGET * (1 + channel->gap))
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
    double over_db = (glimpse->level_db - channel->level_db) / slack_of(glimpse);
    return channel->is_faint ? !(over_db >= ALIKE_DB) : fabs(over_db) < ALIKE_DB;
}
