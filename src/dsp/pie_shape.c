#include "dsp/pie_shape.h"

#include "base/numeric.h"

const char *const modulation_names[] = {"dsb-ask", "pr-ask", "ssb-ask", NULL};

/* A pulse is two edges, each the integral of cos^power over `edge` Tari. The figures are the
 * slowest edges within Gen2's 0.33 Tari, which keeps the spectrum as narrow as the envelope
 * limits allow. */
struct recipe {
    double power, edge, spacing, depth;
};

static const struct recipe recipes[] = {
    [MODULATION_DSB] = {3, 0.75, 0.48, 0.9},
    [MODULATION_PR] = {1.2, 1.04, 0, 1},
    [MODULATION_SSB] = {3, 0.74, 0.5, 0.9},
};

/* How far an SSB pulse's phase reaches beyond its envelope. Longer would cancel the other sideband
 * closer to the carrier, but would delay commands and disturb the start of T1. */
#define SSB_TAIL 0.9

static size_t steps(double tari)
{
    return (size_t)lround(tari * PIE_SHAPE_STEPS);
}

/* Adds `height` times an edge that starts `start` steps into the table. */
static void add_edge(double *values, size_t count, const struct recipe *recipe, double start,
                     double height)
{
    double slope[PIE_SHAPE_CAPACITY];
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        double position = ((double)i - start) / (recipe->edge * PIE_SHAPE_STEPS);
        slope[i] = position > 0 && position < 1 ? pow(sin(M_PI * position), recipe->power) : 0;
        total += slope[i];
    }
    double risen = 0;
    for (size_t i = 0; i < count; i++) {
        risen += slope[i];
        values[i] += height * risen / total;
    }
}

/* Gives the envelope its minimum phase, the Hilbert transform of its logarithm. That leaves one
 * sideband and, unlike x + jH(x), the envelope as it was. */
static void remove_lower_sideband(struct pie_shape *shape, size_t tail)
{
    double logarithm[PIE_SHAPE_CAPACITY];
    for (size_t i = 0; i < shape->count; i++)
        logarithm[i] = logf(crealf(shape->factor[i]));
    for (size_t i = 0; i < shape->count; i++) {
        double phase = 0;
        for (size_t j = (i + 1) % 2; j < shape->count; j += 2)
            phase += 2 * logarithm[j] / (M_PI * ((double)i - (double)j));
        size_t from_end = min_size(min_size(i, shape->count - 1 - i), tail);
        phase *= square(sin(M_PI_2 * (double)from_end / (double)tail));
        shape->factor[i] *= (iq)iq_phasor(phase);
    }
}

static void measure(struct pie_shape *shape, double depth)
{
    double half = 1 - depth / 2;
    double fall = 0;
    for (size_t i = 1; i < shape->count; i++) {
        double before = cabsf(shape->factor[i - 1]);
        double after = cabsf(shape->factor[i]);
        if ((before < half) == (after < half))
            continue;
        double crossing = ((double)i - (after - half) / (after - before)) / PIE_SHAPE_STEPS;
        if (after < half)
            fall = crossing;
        else
            shape->lead = crossing;
    }
    shape->width = shape->lead - fall;
}

static void build(struct pie_shape *shape, const struct recipe *recipe, bool single_sideband)
{
    size_t tail = single_sideband ? steps(SSB_TAIL) : 0;
    size_t count = steps(recipe->edge + recipe->spacing) + 2 * tail + 2;
    double dip[PIE_SHAPE_CAPACITY] = {0};
    add_edge(dip, count, recipe, (double)tail, 1);
    add_edge(dip, count, recipe, (double)tail + recipe->spacing * PIE_SHAPE_STEPS,
             shape->reverses ? 1 : -1);

    double deepest = shape->reverses ? 1 : dip[count / 2];
    for (size_t i = 0; i < count; i++) {
        /* One sideband is as wide as the spectrum of the power, so that is what SSB shapes. */
        double fraction = dip[i] / deepest;
        shape->factor[i] =
            (float)(single_sideband ? sqrt(1 - (1 - square(1 - recipe->depth)) * fraction)
                                    : 1 - recipe->depth * fraction);
    }
    shape->count = count;
    measure(shape, recipe->depth);
    if (single_sideband)
        remove_lower_sideband(shape, tail);
}

void pie_shape_symbol(struct pie_shape *shape, enum modulation modulation)
{
    shape->reverses = modulation == MODULATION_PR;
    build(shape, &recipes[modulation], modulation == MODULATION_SSB);
}

void pie_shape_delimiter(struct pie_shape *shape, enum modulation modulation, double tari_us,
                         bool reverses)
{
    /* Half of a PR-ASK swing would be too slow an edge, so its delimiter has DSB's. */
    struct recipe recipe = recipes[modulation == MODULATION_PR ? MODULATION_DSB : modulation];
    recipe.depth = recipes[modulation].depth;
    /* Two edges that do not overlap are slower than a pulse's. */
    recipe.edge *= 0.96;
    double width = PIE_DELIMITER_US / tari_us;
    recipe.spacing = width;
    shape->reverses = reverses && modulation == MODULATION_PR;
    for (int round = 0; round < 3; round++) {
        build(shape, &recipe, modulation == MODULATION_SSB);
        recipe.spacing += width - shape->width;
    }
}

/* From 10 to 90 % is 0.59 of a cosine edge; the limits are 4.25 us and 2.5 us. */
void pie_shape_level(struct pie_shape *shape, double tari_us, double width_us, bool shallow)
{
    struct recipe recipe = {1, (shallow ? 6.8 : 3.8) / tari_us, width_us / tari_us,
                            shallow ? 0.3 : 1};
    double values[PIE_SHAPE_CAPACITY];
    *shape = (struct pie_shape){.lead = recipe.spacing + recipe.edge / 2,
                                .width = recipe.spacing,
                                .count = steps(recipe.spacing + recipe.edge) + 2};
    for (size_t i = 0; i < shape->count; i++)
        values[i] = 1;
    add_edge(values, shape->count, &recipe, 0.5, -recipe.depth);
    add_edge(values, shape->count, &recipe, 0.5 + recipe.spacing * PIE_SHAPE_STEPS, recipe.depth);
    for (size_t i = 0; i < shape->count; i++)
        shape->factor[i] = (float)values[i];
}
