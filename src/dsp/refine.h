/* A second pass over a reply that has been tracked. The tracker knew only the past at each symbol;
 * here one smooth clock is fitted to all edges, and the baseline's slope is corrected only as far
 * as it needs to be. That gains about 0.4 dB. */
#ifndef SDRFID_DSP_REFINE_H
#define SDRFID_DSP_REFINE_H

#include "dsp/tracker.h"

enum { REFINE_MAX_SYMBOLS = TRACKER_HISTORY - PREAMBLE_CAPACITY };

struct refiner {
    float signs[PREAMBLE_CAPACITY + REFINE_MAX_SYMBOLS];
    struct symbol_reading readings[PREAMBLE_CAPACITY + REFINE_MAX_SYMBOLS];
    iq symbols[REFINE_MAX_SYMBOLS];
};

/* Replaces the tracker's first `count` symbols, if the new ones fit better. */
void refine(struct refiner *refiner, struct tracker *tracker, const struct baseband *baseband,
            const struct preamble *preamble, size_t count);

#endif
