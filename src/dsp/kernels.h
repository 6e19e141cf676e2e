/* The loops that touch every sample, in a portable version and in vector ones. Debian's liquid-dsp
 * has no vector code for them. Pointers need no alignment. */
#ifndef SDRFID_DSP_KERNELS_H
#define SDRFID_DSP_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "dsp/iq.h"

enum {
    KERNELS_GROUP = 32,
    KERNELS_LINE_BYTES = 64,
    KERNELS_LINE = KERNELS_LINE_BYTES / sizeof(iq)
};

/* The first cache line in storage that has one to spare. Streams run faster from there, and
 * calloc(), which leaves unused pages untouched, cannot align. */
static inline void *kernels_align(void *storage)
{
    return (char *)storage + -(uintptr_t)storage % KERNELS_LINE_BYTES;
}

struct kernels {
    const char *name;

    /* out[i] = |in[i]| */
    void (*magnitude)(const iq *in, float *out, size_t count);

    /* out[i] = (in[i] - offset) * table[i] * factor */
    void (*mix)(const iq *in, iq offset, const iq *table, iq factor, iq *out, size_t count);

    /* out[i] = the sum over k of taps[k] * in[i + k * stride] */
    void (*correlate)(const iq *in, const float *taps, size_t tap_count, size_t stride, iq *out,
                      size_t count);

    /* out[i] = the sum of `block` values in a row, from in[i * block] */
    void (*sum_blocks)(const iq *in, size_t block, iq *out, size_t count);

    /* out[i] = in at (start + i * step) / 65536, on the line between its two neighbours */
    void (*interpolate)(const iq *in, uint32_t start, uint32_t step, iq *out, size_t count);

    /* The least and the greatest of at least one value. */
    void (*extremes)(const float *in, size_t count, float *least, float *greatest);

    /* The greatest magnitude of any I or Q; infinite or NaN if one of them is. */
    float (*peak)(const iq *in, size_t count);

    /* The extremes of each of `count` groups of KERNELS_GROUP values. */
    void (*group_extremes)(const float *in, size_t count, float *least, float *greatest);

    /* out[i] = total + scale * (in[0] + ... + in[i]) */
    void (*accumulate)(const iq *in, double scale, double complex total, double complex *out,
                       size_t count);
};

extern const struct kernels kernels_portable;

/* NULL where the build or the processor lacks the instructions. */
const struct kernels *kernels_avx2(void);
const struct kernels *kernels_neon(void);

const struct kernels *kernels_fastest(void);

#endif
