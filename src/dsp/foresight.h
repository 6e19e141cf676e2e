/* A Miller bit from its first cycles, for an ACK that cannot wait for the rest.
 *
 * After a 0, the subcarrier's phase at a bit's start gives it away; after a 1, that just past its
 * middle. So little signal is often wrong, but never more often than a guess. */
#ifndef SDRFID_DSP_FORESIGHT_H
#define SDRFID_DSP_FORESIGHT_H

#include "dsp/backscatter.h"

/* The bit after the `known` ones that are REPLY_READY, by the samples pushed so far. It is left as
 * it is if they say nothing of it. */
void foresight_next_bit(struct backscatter *rx, size_t known, bool *bit);

/* How many of a bit's cycles that takes. */
static inline unsigned foresight_cycles(enum encoding encoding, bool after_one)
{
    return 1 + (after_one ? linecode_cycles_per_bit(encoding) / 2 : 0);
}

#endif
