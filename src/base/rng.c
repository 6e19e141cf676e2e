#include "base/rng.h"

#include <math.h>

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
