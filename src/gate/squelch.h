/* Another reader's commands leak into the reply windows, and pass for faint replies. The squelch
 * learns their level from the control windows, and takes what is no louder for silence.
 *
 * Such leaks are seldom readable. So where no alarm is at stake, a faint reply counts if it is. */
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

/* -INFINITY while it is off. */
double squelch_level_db(const struct squelch *squelch);

/* Whether what was heard in the control cannot well have made this answer too. */
bool squelch_stands_out(const struct answer *answer, const struct answer *control);

/* For a poll's answer, beside the control as it was heard. A murmur has no level, and is left to be
 * weighed unless the control was disturbed too. */
void squelch_poll(const struct squelch *squelch, struct answer *answer,
                  const struct answer *control, double gain_db, bool may_alarm);

/* For answers from one tag, each to be taken as a plain yes or no. */
void squelch_tell(const struct squelch *squelch, struct answer *answers, size_t count,
                  double gain_db);

#endif
