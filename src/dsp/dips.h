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

enum { DIPS_BLOCK = 512, DIPS_HISTORY = 128, DIPS_RING = 1 << 15 };

#define DIPS_LONGEST_US 45.0

struct dips {
    void (*found)(void *context, const struct dip *dip);
    void *context;
    double settled; /* every dip that falls before this sample has been reported */

    /* A cell is the sum of `decimation` samples, about a microsecond. */
    size_t decimation;
    double cells_per_us, origin;
    int64_t
        cell_count; /* that have been looked through; dips_cell() has most of the last DIPS_RING */
    size_t smoothing; /* the cells that the noise made it average */

    /* Private. */
    const struct kernels *kernels;
    size_t partial_count, filled;
    iq partial;
    float growth[KERNELS_GROUP + 1], decay[KERNELS_GROUP + 1]; /* of the peak, by cells */
    float relative_noise, noise, drop, peak, crest, least_drop;
    bool low;
    int64_t low_since;
    struct dip dip;
    float least[DIPS_BLOCK / KERNELS_GROUP], greatest[DIPS_BLOCK / KERNELS_GROUP];
    float *raw;
    iq *ring;
    float smooth[DIPS_HISTORY + DIPS_BLOCK];
    float raw_storage[DIPS_HISTORY + DIPS_BLOCK + 2 * KERNELS_LINE];
    iq ring_storage[DIPS_RING + KERNELS_LINE];
};

void dips_init(struct dips *dips, double rate_hz, int64_t first_sample,
               void (*found)(void *context, const struct dip *dip), void *context);

/* Dips are reported a block late; dips_flush() ends the stream. */
void dips_push(struct dips *dips, const iq *samples, size_t count);
void dips_flush(struct dips *dips);

static inline iq dips_cell(const struct dips *dips, int64_t cell)
{
    return dips->ring[(uint64_t)cell % DIPS_RING];
}

static inline double dips_sample_of(const struct dips *dips, double cell)
{
    return dips->origin + cell * (double)dips->decimation;
}

static inline int64_t dips_cell_of(const struct dips *dips, double sample)
{
    return (int64_t)((sample - dips->origin) / (double)dips->decimation);
}

#endif
