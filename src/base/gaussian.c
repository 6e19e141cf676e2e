#include "base/gaussian.h"

#include <stdbool.h>

#include "base/numeric.h"

/* Where the tail begins, and the area that every one of 256 layers then has. */
#define TAIL 3.6541528853610088
#define LAYER_AREA 0.00492867323399

static double density(double x)
{
    return exp(-x * x / 2);
}

void gaussian_init(struct gaussian *gaussian, struct rng rng)
{
    gaussian->rng = rng;
    gaussian->edge[0] = (float)(LAYER_AREA / density(TAIL));
    double edge = TAIL;
    for (size_t i = 1; i < GAUSSIAN_LAYERS; i++) {
        gaussian->edge[i] = (float)edge;
        edge = sqrt(fmax(0, -2 * log(LAYER_AREA / edge + density(edge))));
    }
    gaussian->edge[GAUSSIAN_LAYERS] = 0;
}

/* The low byte picks the layer, and the rest a place across it. */
static float place(const struct gaussian *gaussian, uint32_t draw)
{
    return (float)(int32_t)(draw | 0xFF) * 0x1p-31F * gaussian->edge[draw % GAUSSIAN_LAYERS];
}

static float from_tail(struct rng *rng)
{
    for (;;) {
        double beyond = -log(1 - rng_uniform(rng, 0, 1)) / TAIL;
        if (-2 * log(1 - rng_uniform(rng, 0, 1)) > square(beyond))
            return (float)(TAIL + beyond);
    }
}

static float settle(struct gaussian *gaussian, uint32_t draw)
{
    for (;; draw = (uint32_t)rng_next(&gaussian->rng)) {
        const float *edge = &gaussian->edge[draw % GAUSSIAN_LAYERS];
        float value = place(gaussian, draw);
        if (fabsf(value) < edge[1])
            return value;
        if (edge == gaussian->edge)
            return copysignf(from_tail(&gaussian->rng), value);
        if (rng_uniform(&gaussian->rng, density(edge[0]), density(edge[1])) < density(value))
            return value;
    }
}

static bool is_inside(const struct gaussian *gaussian, uint32_t draw, float value)
{
    return fabsf(value) < gaussian->edge[draw % GAUSSIAN_LAYERS + 1];
}

/* The generator is copied, so that it can stay in a register. */
void gaussian_fill(struct gaussian *gaussian, float *values, size_t count)
{
    struct rng rng = gaussian->rng;
    for (size_t i = 0; i < count; i += 2) {
        uint64_t draws = rng_next(&rng);
        uint32_t low = (uint32_t)draws;
        uint32_t high = (uint32_t)(draws >> 32);
        float first = place(gaussian, low);
        float second = place(gaussian, high);
        if (!is_inside(gaussian, low, first) || !is_inside(gaussian, high, second)) {
            gaussian->rng = rng;
            first = settle(gaussian, low);
            second = settle(gaussian, high);
            rng = gaussian->rng;
        }
        values[i] = first;
        values[i + 1] = second;
    }
    gaussian->rng = rng;
}
