/* What the polls hear of armed tags that lie still and have no name: too faint to be spelled so
 * far, or heard too briefly. Such a tag gives the same answer whenever its channel comes round, and
 * that answer is no news. So it alarms once at most, while any other answer still does. */
#ifndef SDRFID_GATE_CLUTTER_H
#define SDRFID_GATE_CLUTTER_H

#include <complex.h>

#include "gate/track.h"

/* Starts zeroed. Levels are as in a glimpse. */
struct clutter {
    size_t count;
    double restless_s; /* when the phase last turned */
    struct clutter_channel {
        double frequency_hz;

        /* Of the latest answers that have been steady. Tags that collide have no phase. */
        unsigned count;
        double complex phasors;
        double weight, mean_db, heard_s, still_s;
        bool has_moved; /* just before */

        bool is_known;
        bool is_faint; /* it may be heard as less than it is */
        double level_db, known_s;
        unsigned silences;
        double gap; /* the usual number of those */
    } channels[REGION_MAX_CHANNELS];
};

/* Whether two glimpses may be of one tag in one place. */
bool clutter_alike(const struct glimpse *one, const struct glimpse *other);

void clutter_hear(struct clutter *clutter, const struct glimpse *glimpse, bool is_faint);
void clutter_miss(struct clutter *clutter, double frequency_hz);

/* The tag that was heard there has a name now. */
void clutter_forget(struct clutter *clutter, double frequency_hz);

/* Whether it is like those that were last heard there, which may yet turn out to move. */
bool clutter_expects(const struct clutter *clutter, const struct glimpse *glimpse);

/* By what was known before `before_s`. The level of a murmur is NAN. */
bool clutter_explains(const struct clutter *clutter, const struct glimpse *glimpse,
                      double before_s);

#endif
