#include "dsp/spectrum.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

/* The window's sidelobes, at -92 dB, are far below any mask. */
enum status spectrum_init(struct spectrum *spectrum, double rate_hz, size_t size,
                          struct error *error)
{
    *spectrum = (struct spectrum){.rate_hz = rate_hz,
                                  .size = size,
                                  .window = calloc(size, sizeof *spectrum->window),
                                  .pending = calloc(size, sizeof *spectrum->pending),
                                  .sum = calloc(size, sizeof *spectrum->sum)};
    if (!dft_init(&spectrum->dft, size) || !spectrum->window || !spectrum->pending ||
        !spectrum->sum) {
        spectrum_release(spectrum);
        return FAIL_MEMORY(error);
    }
    double energy = 0;
    for (unsigned i = 0; i < size; i++)
        energy += square(spectrum->window[i] = liquid_blackmanharris(i, (unsigned)size));
    for (size_t i = 0; i < size; i++)
        spectrum->window[i] /= (float)sqrt(energy * (double)size);
    return STATUS_OK;
}

void spectrum_release(struct spectrum *spectrum)
{
    dft_release(&spectrum->dft);
    free(spectrum->window);
    free(spectrum->pending);
    free(spectrum->sum);
    *spectrum = (struct spectrum){0};
}

void spectrum_push(struct spectrum *spectrum, const iq *samples, size_t count)
{
    size_t size = spectrum->size;
    for (size_t done = 0; done < count;) {
        size_t part = min_size(count - done, size - spectrum->filled);
        memcpy(spectrum->pending + spectrum->filled, samples + done, part * sizeof *samples);
        spectrum->filled += part;
        done += part;
        if (spectrum->filled < size)
            return;
        for (size_t i = 0; i < size; i++)
            spectrum->dft.data[i] = spectrum->pending[i] * spectrum->window[i];
        dft_run(&spectrum->dft, size);
        for (size_t i = 0; i < size; i++)
            spectrum->sum[i] += iq_power(spectrum->dft.data[i]);
        spectrum->segments++;
        spectrum->filled = size / 2;
        memmove(spectrum->pending, spectrum->pending + size / 2, size / 2 * sizeof *samples);
    }
}

double spectrum_power(const struct spectrum *spectrum, double from_hz, double to_hz)
{
    double size = (double)spectrum->size;
    double from = from_hz / spectrum->rate_hz * size + size + 0.5;
    double to = to_hz / spectrum->rate_hz * size + size + 0.5;
    double sum = 0;
    for (size_t bin = (size_t)fmax(0, from); (double)bin < to; bin++)
        sum += spectrum->sum[bin % spectrum->size] *
               (fmin(to, (double)bin + 1) - fmax(from, (double)bin));
    return spectrum->segments ? sum / (double)spectrum->segments : 0;
}

void spectrum_break(struct spectrum *spectrum)
{
    spectrum->filled = 0;
}

size_t spectrum_size_for(double rate_hz, double bin_hz)
{
    return (size_t)1 << (int)fmax(4, ceil(log2(rate_hz / bin_hz)));
}

static double bin_db(const struct spectrum *spectrum, long bin)
{
    return db_from_power(spectrum->sum[(size_t)bin % spectrum->size]);
}

/* In decibels, the window makes a line's top very nearly a parabola. */
double spectrum_peak_hz(const struct spectrum *spectrum, double from_hz, double to_hz)
{
    double bin_hz = spectrum->rate_hz / (double)spectrum->size;
    long best = lround(from_hz / bin_hz);
    for (long bin = best; bin <= lround(to_hz / bin_hz); bin++)
        best = bin_db(spectrum, bin) > bin_db(spectrum, best) ? bin : best;
    double before = bin_db(spectrum, best - 1);
    double after = bin_db(spectrum, best + 1);
    double curve = 2 * bin_db(spectrum, best) - before - after;
    return ((double)best + (curve > 0 ? clamp((after - before) / (2 * curve), -0.5, 0.5) : 0)) *
           bin_hz;
}
