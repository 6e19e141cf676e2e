/* Asks whether any tag of a kind is there, and errs towards yes. */
#ifndef SDRFID_READER_ROLL_CALL_H
#define SDRFID_READER_ROLL_CALL_H

#include "reader/prober.h"

/* The tags that a Query with these fields reaches. */
struct population {
    unsigned sel, session, target;
};

/* True only if none answers, in a stream that has held and a receiver that is not clipped. `tag`,
 * if given, is first made the only one with its flag at B. */
bool roll_call_is_silent(struct prober *prober, struct population population,
                         const struct identity *tag);

/* Without a `tag`. */
double roll_call_us(const struct phy *phy);

#endif
