/* The noise that replies are judged against, learnt from spans without one. */
#include "base/numeric.h"
#include "dsp/backscatter_internal.h"

enum { NOISE_MEMORY = 512 };

/* Weighting the axes pays only when the difference is beyond what the estimate's error explains. */
double backscatter_quadrature_gain(const struct backscatter *rx)
{
    if (rx->noise_count < 32 || rx->phase_noise <= 2 * rx->amplitude_noise)
        return 1;
    return fmax(0.03, sqrt(rx->amplitude_noise / rx->phase_noise));
}

struct span {
    double first, last; /* in cells */
};

static struct span known_span(const struct baseband *baseband, double from, double to)
{
    double known = (double)baseband->cell_count;
    return (struct span){fmax(baseband_cell_of(baseband, from), fmax(0, known - BASEBAND_RING + 2)),
                         fmin(baseband_cell_of(baseband, to), known - 1)};
}

/* Sums the weighted noise density along and across the leakage, and returns the number of terms. */
static double sum_noise(const struct backscatter *rx, double from, double to, double *along,
                        double *across)
{
    const struct baseband *baseband = &rx->baseband;
    struct span span = known_span(baseband, from, to);
    size_t count = (size_t)fmax(0, (span.last - span.first) / rx->cycle - 2);
    double scale = rx->cycle * (double)baseband->decimation;
    *along = *across = 0;
    for (size_t i = 0; i < count; i++) {
        double start = span.last - (double)(i + 2) * rx->cycle;
        double complex value = baseband_symbol(baseband, start, rx->cycle, 1).value;
        *along += square(creal(value)) * scale;
        *across += square(cimag(value)) * scale;
    }
    return (double)count;
}

double backscatter_measure(const struct backscatter *rx, double from, double to)
{
    double along = 0;
    double across = 0;
    double count = sum_noise(rx, from, to, &along, &across);
    return count > 0 ? (along + across) / count : 0;
}

void backscatter_learn_noise(struct backscatter *rx, double from, double to)
{
    double along = 0;
    double across = 0;
    double count = sum_noise(rx, from, to, &along, &across);
    if (count == 0)
        return;
    struct span span = known_span(&rx->baseband, from, to);
    if (backscatter_may_whiten(rx, rx->cycle * (double)rx->baseband.decimation))
        whitener_learn(&rx->whitener, &rx->baseband, (size_t)span.first,
                       (size_t)(span.last - span.first));
    across /= square(rx->baseband.quadrature_gain);
    rx->noise_count = fmin(rx->noise_count + count, fmax(NOISE_MEMORY, count));
    rx->amplitude_noise += (along - count * rx->amplitude_noise) / rx->noise_count;
    rx->phase_noise += (across - count * rx->phase_noise) / rx->noise_count;
}

void backscatter_forget_noise(struct backscatter *rx)
{
    rx->amplitude_noise = rx->phase_noise = rx->noise_count = 0;
    rx->whitener.model.decimation = 0;
    rx->white_cycle = 0;
}

double backscatter_noise(const struct backscatter *rx)
{
    return rx->amplitude_noise + rx->phase_noise * square(rx->baseband.quadrature_gain);
}

void backscatter_noise_axes(const struct backscatter *rx, double *amplitude, double *phase)
{
    *amplitude = rx->amplitude_noise;
    *phase = rx->phase_noise;
}

/* A processor with AVX2 has the time in any case. */
void backscatter_hurry(struct backscatter *rx, bool hurried)
{
    rx->hurried = hurried && !kernels_avx2();
}

void backscatter_skim(struct backscatter *rx, bool skims)
{
    rx->skims = skims;
}

bool backscatter_may_whiten(const struct backscatter *rx, double cycle)
{
    return !rx->hurried && !rx->skims && fabs(cycle - rx->white_cycle) > 0.1 * cycle;
}

/* White noise stays white, and its windows can go back to fewer cells. */
const struct whitening *backscatter_whitening(struct backscatter *rx, double cycle, unsigned cycles)
{
    double samples = cycle * (double)rx->baseband.decimation;
    if (!backscatter_may_whiten(rx, samples) || backscatter_noise(rx) == 0)
        return NULL;
    const struct whitening *whitening =
        whitener_design(&rx->whitener, &rx->baseband, cycle, cycles);
    if (whitening && !whitening->helps)
        rx->white_cycle = samples;
    return whitening && whitening->helps ? whitening : NULL;
}

void backscatter_harm(struct backscatter *rx, enum encoding encoding, double *amplitude,
                      double *phase)
{
    const struct whitening *whitening =
        backscatter_whitening(rx, rx->cycle, linecode_cycles_per_symbol(encoding));
    *amplitude = whitening ? fmin(rx->amplitude_noise, whitening->noise[0]) : rx->amplitude_noise;
    *phase = whitening ? fmin(rx->phase_noise, whitening->noise[1]) : rx->phase_noise;
}
