/* Another reader's commands leak into the reply windows, and pass for faint replies. The squelch
 * learns their level from the control windows, and takes what is no louder for silence. */
#ifndef SDRFID_GATE_SQUELCH_H
#define SDRFID_GATE_SQUELCH_H

#include "reader/prober.h"

/* Levels are in dBFS less the gain. Starts zeroed, but for `most_db`. */
struct squelch {
    double most_db; /* above this it would hide too many tags */

    /* Private. */
    double share;    /* of the controls that were not silent */
    double below_db; /* how far the loudest of them has lately been under `most_db` */
    bool has_level;
};

void squelch_learn(struct squelch *squelch, const struct answer *control, double gain_db);

bool squelch_is_on(const struct squelch *squelch);

/* Silences an answer that is no louder than the controls. A murmur has no level, and is
 * silenced unless the caller weighs it. */
void squelch_apply(const struct squelch *squelch, struct answer *answer, double gain_db,
                   bool keeps_murmur);

#endif
