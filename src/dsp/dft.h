/* A forward FFT with its own buffer. FFTW's planner is not thread-safe: create these in one
 * thread. */
#ifndef SDRFID_DSP_DFT_H
#define SDRFID_DSP_DFT_H

#include <stdbool.h>
#include <stddef.h>

#include "dsp/iq.h"

struct dft {
    size_t size;
    iq *data;
    struct fftwf_plan_s *plan;
};

/* dft_release() is safe after a failure, and on a zeroed structure. */
bool dft_init(struct dft *fft, size_t size);
void dft_release(struct dft *fft);

/* Pads the first `count` values of `data` with zeros and transforms them in place. */
void dft_run(struct dft *fft, size_t count);

/* The first of `count` transforms, in rising sizes, that has `size` points; else the last. */
struct dft *dft_choose(struct dft *ffts, size_t count, size_t size);

#endif
