/* Finds steady tones beside the carrier, so that they can be subtracted. */
#ifndef SDRFID_DSP_TONES_H
#define SDRFID_DSP_TONES_H

#include "dsp/carrier.h"

struct tone_finder;

/* Called between the steps of a fit, for work that cannot wait. */
struct tone_rest {
    void (*call)(void *context); /* may be NULL */
    void *context;
};

struct tone_finder *tone_finder_create(struct tone_rest rest);
void tone_finder_destroy(struct tone_finder *finder);

/* Replaces the tones of a carrier that has been fitted to the same samples. A tone that it had
 * shortly before gets its frequency from the phase between the two fits, which is exact enough to
 * predict it for tens of milliseconds. */
void tone_finder_fit(struct tone_finder *finder, struct carrier *carrier, const iq *samples,
                     size_t count, int64_t first_sample);

/* After a retune or a gap, only their frequencies are of use to the next fit. */
void tones_lose_phase(struct carrier *carrier);

#endif
