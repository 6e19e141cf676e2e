/* Chooses a receiver's gain by its peaks. A change is a step in the envelope, which can cost a
 * frame, so it is slow to add gain, and stays below any at which it has lately clipped. */
#ifndef SDRFID_RADIO_LEVELLER_H
#define SDRFID_RADIO_LEVELLER_H

#include "radio/receiver.h"

/* Zero-initialised, it only watches. */
struct leveller {
    bool may_change;

    /* Private. */
    double clipped_s, since_change_s, since_clip_s, watched_s;
    double ceiling_db;
    bool has_ceiling, has_changed;
    float peak;
};

/* After each read. */
enum status leveller_watch(struct leveller *leveller, struct receiver *receiver, const iq *samples,
                           size_t count, struct error *error);

/* Whether the gain that is in use clips for more than moments. */
bool leveller_is_clipped(const struct leveller *leveller);

#endif
