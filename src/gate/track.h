/* One tag's history, as calls to it have shown: whether it lies still or travels, and whether its
 * silence means that it has left.
 *
 * A tag's phase turns once for each half wavelength that it comes or goes, so two calls a few
 * milliseconds apart give its speed. At rest it has one phase and one level on each channel. Its
 * silence counts only on channels where it is known, or likely, to have power to spare. */
#ifndef SDRFID_GATE_TRACK_H
#define SDRFID_GATE_TRACK_H

#include <stdbool.h>
#include <stddef.h>

#include "radio/region.h"

#define TRACK_BRIEF_REST_S 0.06

/* The level is in dB of any reference, but must not depend on the receiver's gain. */
struct glimpse {
    double time_s, frequency_hz;
    double phase_deg, level_db; /* NAN if the reply was heard, and no more */
    double blur;      /* by what share noise makes them less sure than a readable reply's */
    bool may_be_leak; /* of another transmitter: it shows no power to spare until it is repeated */
};

/* Starts zeroed. */
struct track {
    double heard_s;
    double silent_s; /* since the last call that it answered */
    double missed_s; /* since the first that it did not */
    unsigned misses; /* in a row */
    bool is_missed;  /* at the latest call, where it should have answered */

    double still_s;    /* the evidence that it is at rest */
    double restless_s; /* when it last was not where it had been */
    double speed_m_s;  /* away from the antenna; 0 if not known */
    double travel_m;   /* the same, lately and in sum; less, where it was blurred */
    double leg_m;      /* the same since it last turned */
    bool has_moved;

    struct glimpse last_sighted;

    /* Private. */
    double called_s, doubted_until_s;
    struct turning {
        double deg, span_s;
    } turning, greatest_step; /* of the phase, lately */
    bool has_firm, has_frail;
    double firm_db, frail_db;
    size_t channel_count;
    struct track_channel {
        double frequency_hz;
        float phase_deg, level_db;
        bool heard, placed, dead, may_be_leak;
        unsigned char misses; /* in this silence */
    } channels[REGION_MAX_CHANNELS];
};

void track_hear(struct track *track, const struct glimpse *glimpse);
void track_miss(struct track *track, double time_s, double frequency_hz);

/* Whether it still answered under a lowered carrier, having had this level under the full one. */
void track_test(struct track *track, double level_db, bool answered);
bool track_wants_test(const struct track *track);

/* As last heard, it had power to spare; or it is known to have had none. */
bool track_is_firm(const struct track *track);
bool track_is_frail(const struct track *track);

/* It has had no power on this channel, or on any, though it was there. */
bool track_is_dead_on(const struct track *track, double frequency_hz);
bool track_flickers(const struct track *track);

/* It is silent where it should have answered. */
bool track_has_left(const struct track *track);

/* It has fallen silent on a channel that it was heard on, and not just at a hop. */
bool track_broke_off(const struct track *track);

/* It has been seen still, and has shown no speed. Noise makes a weak tag restless, but gives it
 * none. */
bool track_may_rest(const struct track *track);
bool track_has_speed(const struct track *track);

/* What it has travelled is forgiven. */
void track_settle(struct track *track);

#endif
