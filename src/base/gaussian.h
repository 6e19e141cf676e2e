/* Gaussian noise in bulk, by Marsaglia and Tsang's ziggurat: several times as fast as rng_noise(),
 * and as exact in its tails. */
#ifndef SDRFID_BASE_GAUSSIAN_H
#define SDRFID_BASE_GAUSSIAN_H

#include <stddef.h>

#include "base/rng.h"

enum { GAUSSIAN_LAYERS = 256 };

struct gaussian {
    struct rng rng;
    float edge[GAUSSIAN_LAYERS + 1]; /* each layer's half width, from the base up */
};

void gaussian_init(struct gaussian *gaussian, struct rng rng);

/* An even number of independent values with a variance of 1. */
void gaussian_fill(struct gaussian *gaussian, float *values, size_t count);

#endif
