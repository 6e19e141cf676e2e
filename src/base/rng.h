/* Seeded random numbers without global state (liquid-dsp's come from rand()). Not for secrets. */
#ifndef SDRFID_BASE_RNG_H
#define SDRFID_BASE_RNG_H

#include <complex.h>
#include <stdint.h>

/* Any value is a good seed. */
struct rng {
    uint64_t state;
};

/* The SplitMix64 generator. */
static inline uint64_t rng_next(struct rng *rng)
{
    rng->state += 0x9E3779B97F4A7C15U;
    uint64_t mixed = rng->state;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
    return mixed ^ (mixed >> 31);
}

/* An independent generator, so that one consumer's draws do not shift another's. */
struct rng rng_fork(struct rng *rng);

uint32_t rng_below(struct rng *rng, uint32_t limit);
double rng_uniform(struct rng *rng, double low, double high);

/* Circular Gaussian noise with a mean power of 1. */
float complex rng_noise(struct rng *rng);

#endif
