/* Spells out several tags' EPCs at once. Half of a probe's time is its Select, so each tag is
 * marked in a session of its own, and one Select on a bit serves a Query for each of them. */
#ifndef SDRFID_READER_LANES_H
#define SDRFID_READER_LANES_H

#include "reader/prober.h"

/* Gen2 has four sessions, and one holds which tags are still to be found. */
enum { LANE_COUNT = 3 };

struct lane {
    const struct bits *prefix; /* of PC and EPC; only one tag that passes the filters has it */
    size_t count;              /* of the bits after it, which are each asked for a 1 */
    struct answer *answers;    /* set as by prober_ask() */
};

/* Changes SL, and the flags of as many sessions as there are lanes, but not `kept_session`'s. */
void lanes_ask(struct prober *prober, const struct filters *filters, unsigned kept_session,
               const struct lane *lanes, size_t count);

/* Whether each answer was the tag's own. Noise, and a weaker tag that hides behind it, answer too.
 */
void lanes_judge(const struct answer *answers, size_t count, struct bits *bits);

#endif
