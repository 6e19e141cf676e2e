/* Stands between a reader and a radio that runs at a multiple of the reader's rate. */
#ifndef SDRFID_DSP_OVERSAMPLER_H
#define SDRFID_DSP_OVERSAMPLER_H

#include <stddef.h>

#include "dsp/iq.h"

enum { OVERSAMPLER_MOST_FACTOR = 4 };

struct oversampler;

/* With a factor of 1 it only copies. */
struct oversampler *oversampler_create(size_t factor);
void oversampler_destroy(struct oversampler *oversampler);
void oversampler_reset(struct oversampler *oversampler);

/* Of the way up and down again, in samples at the lower rate. */
size_t oversampler_delay(const struct oversampler *oversampler);

/* `count` is at the lower rate. Both have a gain of 1. */
void oversampler_raise(struct oversampler *oversampler, const iq *in, size_t count, iq *out);
void oversampler_lower(struct oversampler *oversampler, const iq *in, size_t count, iq *out);

#endif
