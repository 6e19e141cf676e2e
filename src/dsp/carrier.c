#include "dsp/carrier.h"

#include "base/numeric.h"
#include "dsp/kernels.h"

enum { MAX_BLOCKS = 256, WANTED_BLOCKS = 32, COARSE_SAMPLES = 256 };

#define LONGEST_BLOCK_S 16e-6
/* Block means follow offsets up to this; larger ones are taken out first. */
#define COARSE_OFFSET_HZ 12e3
/* The arc, in radians, from which a circle's centre can be told. */
#define LEAST_ARC 0.5

static double coarse_offset(const iq *samples, size_t count, double rate_hz)
{
    double complex turn = 0;
    for (size_t i = 1; i < min_size(count, COARSE_SAMPLES); i++)
        turn += (double complex)samples[i] * conjf(samples[i - 1]);
    double omega = carg(turn);
    return fabs(omega) * rate_hz > 2 * M_PI * COARSE_OFFSET_HZ ? omega : 0;
}

static double complex block_mean(const iq *samples, size_t first, size_t count, double omega)
{
    if (omega == 0) {
        iq sum = 0;
        kernels_fastest()->sum_blocks(samples + first, count, &sum, 1);
        return sum / (double)count;
    }
    double complex rotation = iq_phasor(-omega * (double)first);
    double complex step = iq_phasor(-omega);
    double complex sum = 0;
    for (size_t i = first; i < first + count; i++, rotation *= step)
        sum += samples[i] * rotation;
    return sum / (double)count;
}

/* The least-squares slope of the phase around `centre`, in radians per point. */
static double phase_slope(const double complex *points, size_t count, double complex centre)
{
    double phase = 0;
    double moment = 0;
    double n = (double)count;
    for (size_t i = 1; i < count; i++) {
        double complex turn = (points[i] - centre) * conj(points[i - 1] - centre);
        /* The arctangent's series is exact enough for the usual tiny step, and much faster. */
        if (fabs(cimag(turn)) < 0.1 * creal(turn)) {
            double tangent = cimag(turn) / creal(turn);
            phase += tangent * (1 - square(tangent) * (1. / 3 - square(tangent) / 5));
        } else {
            phase += carg(turn);
        }
        moment += phase * ((double)i - (n - 1) / 2);
    }
    return moment * 12 / (n * (n * n - 1));
}

/* Kasa's algebraic fit. Not finite for points on a line. */
static double complex circle_centre(const double complex *points, size_t count)
{
    double complex mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += points[i] / (double)count;
    double power = 0;
    double complex squares = 0;
    double complex cubes = 0;
    for (size_t i = 0; i < count; i++) {
        double complex z = points[i] - mean;
        power += iq_power(z);
        squares += z * z;
        cubes += z * iq_power(z);
    }
    return mean + (power * cubes - squares * conj(cubes)) / (power * power - iq_power(squares));
}

static double mean_radius(const double complex *points, size_t count, double complex centre)
{
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += iq_power(points[i] - centre);
    return sqrt(power / (double)count);
}

/* How far the points are from the circle, as a fraction of its radius. */
static double circle_misfit(const double complex *points, size_t count, double complex centre)
{
    double radius = mean_radius(points, count, centre);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += square(sqrt(iq_power(points[i] - centre)) - radius);
    return sqrt(sum / (double)count) / radius;
}

/* The mean power that is left after the best carrier turning by `slope` around `centre`. */
static double leftover(const double complex *points, size_t count, double complex centre,
                       double slope)
{
    double complex step = iq_phasor(-slope);
    double complex rotation = 1;
    double complex mean = 0;
    for (size_t i = 0; i < count; i++, rotation *= step)
        mean += (points[i] - centre) * rotation;
    return square(mean_radius(points, count, centre)) - iq_power(mean / (double)count);
}

struct block_means {
    size_t block, count;
    double complex points[MAX_BLOCKS];
};

static void take_means(struct block_means *means, const iq *samples, size_t count, double block,
                       double omega)
{
    means->block = (size_t)fmax(1, block);
    means->count = min_size(count / means->block, MAX_BLOCKS);
    means->points[0] = 0;
    for (size_t i = 0; i < means->count; i++)
        means->points[i] = block_mean(samples, i * means->block, means->block, omega);
}

/* The usual case, told from a few blocks at uneven distances. */
static bool is_at_rest(const iq *samples, size_t count, size_t block, double *level)
{
    static const double places[] = {0.013, 0.071, 0.19, 0.37, 0.67, 1};
    double complex first = block_mean(samples, 0, block, 0);
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        size_t at = (size_t)(places[i] * (double)(count - block));
        if (!(iq_power(block_mean(samples, at, block, 0) - first) < square(0.09) * iq_power(first)))
            return false;
    }
    *level = sqrt(iq_power(block_mean(samples, 0, min_size(count, 16 * block), 0)));
    return true;
}

bool carrier_fit(struct carrier *carrier, const iq *samples, size_t count, double rate_hz)
{
    double block = fmin((double)count / WANTED_BLOCKS, LONGEST_BLOCK_S * rate_hz);
    if (block >= 1 && carrier->dc == 0 &&
        is_at_rest(samples, count, (size_t)block, &carrier->level)) {
        carrier->omega = 0;
        return true;
    }
    double coarse = coarse_offset(samples, count, rate_hz);
    struct block_means means;
    take_means(&means, samples, count, block, coarse);
    const double complex *points = means.points;
    size_t blocks = means.count;
    if (blocks < 4)
        return false;

    /* A DC from a stronger carrier than this one says nothing about it. */
    if (coarse != 0 || cabs(carrier->dc) > 0.7 * mean_radius(points, blocks, 0))
        carrier->dc = 0;
    double slope = phase_slope(points, blocks, carrier->dc);
    if (coarse == 0 && fabs(slope) * (double)blocks > LEAST_ARC) {
        double complex centre = circle_centre(points, blocks);
        if (cabs(centre) < 0.7 * mean_radius(points, blocks, centre) &&
            circle_misfit(points, blocks, centre) < 0.05) {
            carrier->dc = centre;
            slope = phase_slope(points, blocks, centre);
        }
    }

    /* A slope that explains little is noise, or the step where a strong tag starts. */
    double left = leftover(points, blocks, carrier->dc, slope);
    bool turns = left < 0.7 * leftover(points, blocks, carrier->dc, 0);
    carrier->omega = coarse + (turns ? slope / (double)means.block : 0);
    carrier->level = mean_radius(points, blocks, carrier->dc);
    return left < square(0.2 * carrier->level);
}

bool carrier_find_strong_dc(const iq *samples, size_t count, double rate_hz, iq *dc)
{
    struct block_means means;
    take_means(&means, samples, count, LONGEST_BLOCK_S * rate_hz, 0);
    if (means.count < WANTED_BLOCKS)
        return false;
    double complex centre = circle_centre(means.points, means.count);
    double radius = mean_radius(means.points, means.count, centre);
    double slope = phase_slope(means.points, means.count, centre);
    /* A much smaller circle is a tone on the carrier. */
    if (!(leftover(means.points, means.count, centre, slope) < square(0.05 * radius) &&
          cabs(centre) > 0.3 * radius && cabs(centre) < 3 * radius &&
          fabs(slope) * (double)means.count > 2))
        return false;
    *dc = (iq)centre;
    return true;
}
