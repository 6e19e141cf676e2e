/* Another reader on a nearby channel, as our receiver hears it: a carrier with DSB-ASK frames of
 * random bits, gaps for its replies, and a break at the end of each stay. Tags do not hear it. */
#ifndef SDRFID_SIM_NEIGHBOUR_H
#define SDRFID_SIM_NEIGHBOUR_H

#include "base/rng.h"
#include "dsp/iq.h"
#include "sim/scene_radio.h"

struct neighbour {
    const struct scene_radio *radio;
    struct rng rng;

    /* Private. */
    double symbol_end_s, stay_end_s, phase;
    unsigned symbols_left;
};

void neighbour_init(struct neighbour *neighbour, const struct scene_radio *radio, uint64_t seed);

/* In square-root milliwatts. Time must not go back. */
void neighbour_add(struct neighbour *neighbour, iq *samples, size_t count, double time_s,
                   double period_s);

#endif
