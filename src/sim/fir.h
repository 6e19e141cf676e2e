/* One of an AD936x's filters, as it acts at the sample rate: one phase of its taps, with the gain
 * that all of them give. */
#ifndef SDRFID_SIM_FIR_H
#define SDRFID_SIM_FIR_H

#include <stdbool.h>

#include "dsp/iq.h"
#include "radio/ad936x_fir.h"

enum { FIR_MAX_SAMPLES = 2048 };

/* Starts zeroed, and is then bypassed. */
struct fir {
    size_t count;
    float taps[AD936X_FIR_TAPS];
    iq line[AD936X_FIR_TAPS + FIR_MAX_SAMPLES];
};

void fir_load(struct fir *fir, const struct ad936x_taps *taps, bool interpolates);
void fir_clear(struct fir *fir);

/* `out` may be `in`. */
void fir_run(struct fir *fir, const iq *in, iq *out, size_t count);

/* In samples. */
static inline double fir_delay(const struct ad936x_taps *taps)
{
    return taps->count ? (double)(taps->count - 1) / 2 / taps->factor : 0;
}

#endif
