/* Finds the dips in a carrier's envelope, at any scale and without knowing the link. */
#ifndef SDRFID_DSP_DIPS_H
#define SDRFID_DSP_DIPS_H

#include <stdbool.h>
#include <stdint.h>

#include "dsp/kernels.h"

struct dip {
    double fall, rise; /* sample indices, at half depth */
    float high, low;   /* the envelope before the dip and at its bottom */
    float noise;       /* the envelope's standard deviation */
    bool steady;       /* the carrier was level for a moment before it */
    bool endless;      /* the carrier went off and `rise` means nothing */
};

enum { DIPS_BLOCK = 512, DIPS_HISTORY = 128 };

struct dips {
    void (*found)(void *context, const struct dip *dip);
    void *context;
    double settled; /* every dip that falls before this sample has been reported */

    /* Private. A cell is the sum of `decimation` samples, about a microsecond. */
    const struct kernels *kernels;
    size_t decimation, partial_count, filled, smoothing;
    iq partial;
    float decay, stride_decay;
    double cells_per_us, origin;
    int64_t block_start;
    float relative_noise, noise, drop, peak, crest, least_drop;
    bool low;
    int64_t low_since;
    struct dip dip;
    float raw[DIPS_HISTORY + DIPS_BLOCK], smooth[DIPS_HISTORY + DIPS_BLOCK];
};

void dips_init(struct dips *dips, double rate_hz, int64_t first_sample,
               void (*found)(void *context, const struct dip *dip), void *context);

/* Dips are reported a block late; dips_flush() ends the stream. */
void dips_push(struct dips *dips, const iq *samples, size_t count);
void dips_flush(struct dips *dips);

#endif
