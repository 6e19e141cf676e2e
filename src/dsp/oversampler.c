#include "dsp/oversampler.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

/* Each way takes half this many samples of the lower rate. The pass band reaches a quarter of that
 * rate, which is one and a half times the fastest subcarrier that the rate is used for. */
enum { SPAN = 8 };

#define STOP_BAND_DB 65.0F

struct oversampler {
    size_t factor;
    firinterp_crcf up;
    firdecim_crcf down;
};

/* Every branch gets the same sum. Otherwise a plain carrier would be sent with images a whole rate
 * away, and a strong one there would be received on top of ours. */
static void design(float *taps, size_t factor)
{
    liquid_firdes_kaiser((unsigned)(SPAN * factor + 1), 0.5F / (float)factor, STOP_BAND_DB, 0,
                         taps);
    for (size_t branch = 0; branch < factor; branch++) {
        float sum = 0;
        for (size_t i = branch; i < SPAN * factor; i += factor)
            sum += taps[i];
        for (size_t i = branch; i < SPAN * factor; i += factor)
            taps[i] /= sum;
    }
}

struct oversampler *oversampler_create(size_t factor)
{
    struct oversampler *oversampler = calloc(1, sizeof *oversampler);
    if (!oversampler)
        return NULL;
    oversampler->factor = factor;
    if (factor == 1)
        return oversampler;

    /* The last tap falls on a zero of the sinc, as the first does, and is left out. */
    float taps[SPAN * OVERSAMPLER_MOST_FACTOR + 1];
    unsigned count = (unsigned)(SPAN * factor);
    design(taps, factor);
    oversampler->up = firinterp_crcf_create((unsigned)factor, taps, count);
    oversampler->down = firdecim_crcf_create((unsigned)factor, taps, count);
    firdecim_crcf_set_scale(oversampler->down, 1 / (float)factor);
    return oversampler;
}

void oversampler_destroy(struct oversampler *oversampler)
{
    if (oversampler && oversampler->factor > 1) {
        firinterp_crcf_destroy(oversampler->up);
        firdecim_crcf_destroy(oversampler->down);
    }
    free(oversampler);
}

void oversampler_reset(struct oversampler *oversampler)
{
    if (oversampler->factor > 1) {
        firinterp_crcf_reset(oversampler->up);
        firdecim_crcf_reset(oversampler->down);
    }
}

size_t oversampler_delay(const struct oversampler *oversampler)
{
    return oversampler->factor > 1 ? SPAN : 0;
}

/* liquid-dsp only reads its input, but does not say so. */
void oversampler_raise(struct oversampler *oversampler, const iq *in, size_t count, iq *out)
{
    if (oversampler->factor > 1)
        firinterp_crcf_execute_block(oversampler->up, (iq *)in, (unsigned)count, out);
    else
        memcpy(out, in, count * sizeof *in);
}

void oversampler_lower(struct oversampler *oversampler, const iq *in, size_t count, iq *out)
{
    if (oversampler->factor > 1)
        firdecim_crcf_execute_block(oversampler->down, (iq *)in, (unsigned)count, out);
    else
        memcpy(out, in, count * sizeof *in);
}
