/* Another reader's commands leak into the reply windows, and pass for faint replies. The squelch
 * learns their level from the control windows, and takes what is no louder for silence.
 *
 * A tag at about that level would come and go, and alarm each time. So where no alarm is at stake,
 * a faint reply also counts if it is much cleaner than any control has been. */
#ifndef SDRFID_GATE_SQUELCH_H
#define SDRFID_GATE_SQUELCH_H

#include "reader/prober.h"

/* Levels are in dBFS less the gain. Starts zeroed, but for `most_db`. */
struct squelch {
    double most_db; /* above this it would hide too many tags */

    /* Private. */
    double share;    /* of the controls that were not silent */
    double below_db; /* how far the loudest of them has lately been under `most_db` */
    double snr_db;   /* of the cleanest of them, lately */
    bool has_level;
};

enum squelch_use {
    SQUELCH_TO_ALARM,
    SQUELCH_TO_HOLD, /* a poll that can raise no alarm */
    SQUELCH_TO_TELL, /* a plain yes or no */
};

void squelch_learn(struct squelch *squelch, const struct answer *control, double gain_db);

bool squelch_is_on(const struct squelch *squelch);

/* Silences an answer that is no louder than the controls. A murmur has no level, and is
 * silenced except in a poll, which weighs it. */
void squelch_apply(const struct squelch *squelch, struct answer *answer, double gain_db,
                   enum squelch_use use);

#endif
