#include "dsp/tones.h"

#include <liquid/liquid.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/dft.h"

enum {
    FFT_COUNT = 7,
    LEAST_FFT = 256,
    MAX_SAMPLES = 1 << 16,
    WINDOW_STEPS = 4096,
    GUARD_BINS = 4,      /* around the carrier, where drift and phase noise live */
    NEIGHBOUR_BINS = 12, /* a peak is judged against these, on either side */
    LONGEST_GAP = 64,    /* between the first two fits whose phases are linked, in their lengths */
    MOST_FITS = 9,       /* in a mean */
};

/* In radians over the length of a fit: two fits are of the same tone, and it has not drifted. */
#define SAME_TONE 0.5
#define STEADY_TONE 0.2

#define LEAST_PROMINENCE 14.0
#define FALSE_LINE_CHANCE 0.01

struct tone_finder {
    struct dft ffts[FFT_COUNT];
    float window[WINDOW_STEPS];
    iq residual[MAX_SAMPLES];
    float power[LEAST_FFT << (FFT_COUNT - 1)];
    struct tone_rest rest;
};

struct tone_finder *tone_finder_create(struct tone_rest rest)
{
    struct tone_finder *finder = calloc(1, sizeof *finder);
    if (!finder)
        return NULL;
    finder->rest = rest;
    for (unsigned i = 0; i < WINDOW_STEPS; i++)
        finder->window[i] = liquid_hann(i, WINDOW_STEPS);
    for (size_t i = 0; i < FFT_COUNT; i++) {
        if (!dft_init(&finder->ffts[i], (size_t)LEAST_FFT << i)) {
            tone_finder_destroy(finder);
            return NULL;
        }
    }
    return finder;
}

void tone_finder_destroy(struct tone_finder *finder)
{
    for (size_t i = 0; finder && i < FFT_COUNT; i++)
        dft_release(&finder->ffts[i]);
    free(finder);
}

/* Measures the tone at the middle of the residual, and returns a Newton step for its frequency.
 * The parabolic weight keeps what remains of the carrier out. */
static double project(const iq *residual, size_t count, struct tone *tone)
{
    double middle = (double)(count - 1) / 2;
    double scale = 1 / square(middle + 1);
    double complex rotation = iq_phasor(tone->omega * middle);
    double complex step = iq_phasor(-tone->omega);
    double complex sum = 0;
    double complex moment = 0;
    double weights = 0;
    for (size_t i = 0; i < count; i++, rotation *= step) {
        double time = (double)i - middle;
        double weight = 1 - time * time * scale;
        double complex value = weight * residual[i] * rotation;
        sum += value;
        moment += time * value;
        weights += weight;
    }
    tone->amplitude = sum / weights;
    return iq_power(sum) > 0 ? cimag(moment * conj(sum)) / iq_power(sum) * 5 * scale : 0;
}

static void subtract(iq *residual, size_t count, const struct tone *tone)
{
    double complex value = tone->amplitude * iq_phasor(-tone->omega * (double)(count - 1) / 2);
    double complex step = iq_phasor(tone->omega);
    for (size_t i = 0; i < count; i++, value *= step)
        residual[i] -= (iq)value;
}

static void rest(const struct tone_finder *finder)
{
    if (finder->rest.call)
        finder->rest.call(finder->rest.context);
}

/* Returns the number of bins, a power of two. There is no division in these loops, since the
 * Pluto's processor has no instruction for it. */
static size_t take_spectrum(struct tone_finder *finder, size_t *count)
{
    struct dft *fft = dft_choose(finder->ffts, FFT_COUNT, 2 * *count);
    *count = min_size(*count, fft->size);
    size_t stride = ((size_t)WINDOW_STEPS << 16) / *count;
    for (size_t i = 0; i < *count; i++)
        fft->data[i] = finder->residual[i] * finder->window[i * stride >> 16];
    dft_run(fft, *count);
    for (size_t i = 0; i < fft->size; i++)
        finder->power[i] = (float)iq_power(fft->data[i]);
    return fft->size;
}

/* The frequency of the strongest line that stands out from its neighbourhood. */
static bool find_line(struct tone_finder *finder, size_t count, double carrier_omega, double *omega)
{
    size_t size = take_spectrum(finder, &count);
    size_t wrap = size - 1;
    const float *power = finder->power;
    size_t distances[NEIGHBOUR_BINS];
    for (size_t k = 0; k < NEIGHBOUR_BINS; k++)
        distances[k] = (size_t)(((double)k + 2.5) * (double)size / (double)count);
    rest(finder);

    /* Of many bins, some stand out by chance, the more so as the neighbours' mean is noisy too. */
    double prominence =
        fmax(LEAST_PROMINENCE,
             NEIGHBOUR_BINS * (pow((double)count / FALSE_LINE_CHANCE, 1. / NEIGHBOUR_BINS) - 1));
    float strongest = 0;
    for (size_t i = 0; i < size; i++) {
        if (power[i] <= strongest || power[i] < power[(i + 1) & wrap] ||
            power[i] < power[(i - 1) & wrap])
            continue;
        double sides[2] = {0, 0};
        for (size_t k = 0; k < NEIGHBOUR_BINS; k++) {
            sides[0] += power[(i + distances[k]) & wrap];
            sides[1] += power[(i - distances[k]) & wrap];
        }
        /* One side may hold the carrier's skirt or another tone, and then counts less. */
        double around = fmin((sides[0] + sides[1]) / 2, 1.5 * fmin(sides[0], sides[1]));
        if (!((double)power[i] * NEIGHBOUR_BINS > prominence * around))
            continue;
        double candidate = remainder(2 * M_PI * (double)i / (double)size, 2 * M_PI);
        if (fabs(remainder(candidate - carrier_omega, 2 * M_PI)) * (double)count >=
            2 * M_PI * GUARD_BINS) {
            strongest = power[i];
            *omega = candidate;
        }
    }
    return strongest > 0;
}

/* The phase between two fits gives the frequency but for whole turns, which the mean must tell. */
static void follow(struct tone *tone, const struct carrier *before, double elapsed, size_t count)
{
    const struct tone *old = NULL;
    for (size_t i = 0; i < before->tone_count; i++)
        if (fabs(before->tones[i].omega - tone->omega) * (double)count < SAME_TONE)
            old = &before->tones[i];
    bool is_steady = old && fabs(old->mean_omega - tone->omega) * (double)count < STEADY_TONE;
    tone->fits = is_steady ? (unsigned)min_size(old->fits + 1, MOST_FITS) : 1;
    if (is_steady)
        tone->omega = old->mean_omega + (tone->omega - old->mean_omega) / tone->fits;
    tone->mean_omega = tone->omega;
    if (old && iq_power(old->amplitude) > 0 && elapsed >= (double)count &&
        elapsed <= LONGEST_GAP * (double)count * sqrt(tone->fits))
        tone->omega +=
            carg(tone->amplitude * conj(old->amplitude) * iq_phasor(-tone->omega * elapsed)) /
            elapsed;
}

void tones_lose_phase(struct carrier *carrier)
{
    for (size_t i = 0; i < carrier->tone_count; i++)
        carrier->tones[i].amplitude = 0;
}

void tone_finder_fit(struct tone_finder *finder, struct carrier *carrier, const iq *samples,
                     size_t count, int64_t first_sample)
{
    struct carrier before = *carrier;
    carrier->tone_count = 0;
    count = min_size(count, MAX_SAMPLES);
    if (count < 4 * (size_t)NEIGHBOUR_BINS)
        return;
    carrier->tone_epoch = (double)first_sample + (double)(count - 1) / 2;

    for (size_t i = 0; i < count; i++)
        finder->residual[i] = samples[i] - (iq)carrier->dc;
    struct tone tone = {.omega = carrier->omega};
    project(finder->residual, count, &tone);
    subtract(finder->residual, count, &tone);

    while (carrier->tone_count < CARRIER_MAX_TONES &&
           find_line(finder, count, carrier->omega, &tone.omega)) {
        /* The span grows in steps, so that each Newton step starts inside its main lobe. */
        for (size_t span = MAX_SAMPLES / 4; span <= MAX_SAMPLES; span *= 2)
            tone.omega += project(finder->residual, min_size(count, span), &tone);
        project(finder->residual, count, &tone);
        subtract(finder->residual, count, &tone);
        follow(&tone, &before, carrier->tone_epoch - before.tone_epoch, count);
        carrier->tones[carrier->tone_count++] = tone;
        rest(finder);
    }
}
