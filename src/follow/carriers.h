/* Keeps track of the carriers in a band, from one look at its spectrum to the next. Times are
 * samples. */
#ifndef SDRFID_FOLLOW_CARRIERS_H
#define SDRFID_FOLLOW_CARRIERS_H

#include <stdint.h>

#include "dsp/survey.h"

enum { CARRIERS_CAPACITY = 24 };

struct seen_carrier {
    uint64_t serial; /* 0 for a free place */
    bool confirmed;
    int64_t from, until; /* it was on for no longer; `until` is INT64_MAX while it still is */
    double offset_hz, power;
    iq dc; /* what was at 0 Hz beside it */

    /* Private. */
    int64_t first_seen, last_seen, first_missed;
    unsigned looks, sightings, pure_sightings, plain_sightings; /* until it is confirmed */
    bool was_pure;
};

struct carriers {
    struct survey survey;
    int64_t next_look;
    int64_t hindsight; /* what is known of a time no longer changes this long after it */
    bool any_confirmed;
    struct seen_carrier all[CARRIERS_CAPACITY];

    /* Private. */
    int64_t last_look, last_change, longest_interval;
    uint64_t serials;
};

bool carriers_init(struct carriers *carriers, double rate_hz);
void carriers_release(struct carriers *carriers);

/* Takes in the survey's look at `next_look`. While a reader is being `followed` and nothing
 * changes, the looks become rare. */
void carriers_update(struct carriers *carriers, bool followed);

/* The stream has ended, and what was in sight for most of its time gets the benefit of the doubt.
 */
void carriers_finish(struct carriers *carriers);

/* Frees the places of those that had gone by then. */
void carriers_forget(struct carriers *carriers, int64_t time);

#endif
