#include "base/rng.h"

#include <math.h>

/* The SplitMix64 generator. */
uint64_t rng_next(struct rng *rng)
{
    rng->state += 0x9E3779B97F4A7C15U;
    uint64_t mixed = rng->state;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
    return mixed ^ (mixed >> 31);
}

struct rng rng_fork(struct rng *rng)
{
    return (struct rng){rng_next(rng)};
}

uint32_t rng_below(struct rng *rng, uint32_t limit)
{
    return (uint32_t)(((rng_next(rng) >> 32) * limit) >> 32);
}

double rng_uniform(struct rng *rng, double low, double high)
{
    return low + (high - low) * (double)(rng_next(rng) >> 11) * 0x1p-53;
}

/* Marsaglia's polar method. */
float complex rng_noise(struct rng *rng)
{
    for (;;) {
        uint64_t draw = rng_next(rng);
        float x = (float)(int32_t)(uint32_t)draw * 0x1p-31F;
        float y = (float)(int32_t)(uint32_t)(draw >> 32) * 0x1p-31F;
        float radius2 = x * x + y * y;
        if (radius2 < 1 && radius2 > 0)
            return (x + y * I) * sqrtf(-logf(radius2) / radius2);
    }
}
