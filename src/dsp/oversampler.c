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
    iq level;       /* the last sample that was raised, */
    size_t repeats; /* and how often in a row, up to SPAN */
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
    oversampler->repeats = 0;
    if (oversampler->factor > 1) {
        firinterp_crcf_reset(oversampler->up);
        firdecim_crcf_reset(oversampler->down);
    }
}

size_t oversampler_delay(const struct oversampler *oversampler)
{
    return oversampler->factor > 1 ? SPAN : 0;
}

/* Most of what a reader sends is plain carrier. Once the filter is full of one value, more of that
 * changes nothing in it, and each branch gives that value. */
void oversampler_raise(struct oversampler *oversampler, const iq *in, size_t count, iq *out)
{
    size_t factor = oversampler->factor;
    if (factor == 1) {
        memcpy(out, in, count * sizeof *in);
        return;
    }
    for (size_t i = 0; i < count; i++, out += factor) {
        if (in[i] != oversampler->level)
            oversampler->repeats = 0;
        oversampler->level = in[i];
        if (oversampler->repeats < SPAN) {
            oversampler->repeats++;
            firinterp_crcf_execute(oversampler->up, in[i], out);
        } else {
            for (size_t branch = 0; branch < factor; branch++)
                out[branch] = oversampler->level;
        }
    }
}

/* liquid-dsp only reads its input, but does not say so. */
void oversampler_lower(struct oversampler *oversampler, const iq *in, size_t count, iq *out)
{
    if (oversampler->factor > 1)
        firdecim_crcf_execute_block(oversampler->down, (iq *)in, (unsigned)count, out);
    else
        memcpy(out, in, count * sizeof *in);
}
