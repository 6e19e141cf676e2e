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

/* Sums the whitened noise density along and across the leakage, and returns the number of terms. */
static double sum_noise(const struct backscatter *rx, double from, double to, double *along,
                        double *across)
{
    const struct baseband *baseband = &rx->baseband;
    double known = (double)baseband->cell_count;
    double first = fmax(baseband_cell_of(baseband, from), fmax(0, known - BASEBAND_RING + 2));
    double last = fmin(baseband_cell_of(baseband, to), known - 1);
    size_t count = (size_t)fmax(0, (last - first) / rx->cycle - 2);
    double scale = rx->cycle * (double)baseband->decimation;
    *along = *across = 0;
    for (size_t i = 0; i < count; i++) {
        double start = last - (double)(i + 2) * rx->cycle;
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
    across /= square(rx->baseband.quadrature_gain);
    rx->noise_count = fmin(rx->noise_count + count, fmax(NOISE_MEMORY, count));
    rx->amplitude_noise += (along - count * rx->amplitude_noise) / rx->noise_count;
    rx->phase_noise += (across - count * rx->phase_noise) / rx->noise_count;
}

void backscatter_forget_noise(struct backscatter *rx)
{
    rx->amplitude_noise = rx->phase_noise = rx->noise_count = 0;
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
