/* Seeded random numbers without global state (liquid-dsp's come from rand()). Not for secrets. */
#ifndef SDRFID_BASE_RNG_H
#define SDRFID_BASE_RNG_H

#include <complex.h>
#include <stdint.h>

/* Any value is a good seed. */
struct rng {
    uint64_t state;
};

uint64_t rng_next(struct rng *rng);

/* An independent generator, so that one consumer's draws do not shift another's. */
struct rng rng_fork(struct rng *rng);

uint32_t rng_below(struct rng *rng, uint32_t limit);
double rng_uniform(struct rng *rng, double low, double high);

/* Circular Gaussian noise with a mean power of 1. */
float complex rng_noise(struct rng *rng);

#endif
