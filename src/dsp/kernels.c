#include "dsp/kernels.h"

#include <stdint.h>
#include <string.h>

static void magnitude(const iq *in, float *out, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = sqrtf(crealf(in[i]) * crealf(in[i]) + cimagf(in[i]) * cimagf(in[i]));
}

static void mix(const iq *in, iq offset, const iq *table, iq factor, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = (in[i] - offset) * (table[i] * factor);
}

static void correlate(const iq *in, const float *taps, size_t tap_count, size_t stride, iq *out,
                      size_t count)
{
    for (size_t i = 0; i < count; i++) {
        iq sum = 0;
        for (size_t k = 0; k < tap_count; k++)
            sum += taps[k] * in[i + k * stride];
        out[i] = sum;
    }
}

static void sum_blocks(const iq *in, size_t block, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++, in += block) {
        iq sum = in[0];
        for (size_t k = 1; k < block; k++)
            sum += in[k];
        out[i] = sum;
    }
}

static void interpolate(const iq *in, uint32_t start, uint32_t step, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++, start += step) {
        const iq *pair = in + (start >> 16);
        out[i] = pair[0] + (pair[1] - pair[0]) * ((float)(start & 0xFFFF) * 0x1p-16F);
    }
}

static void extremes(const float *in, size_t count, float *least, float *greatest)
{
    float low = in[0];
    float high = in[0];
    for (size_t i = 1; i < count; i++) {
        low = in[i] < low ? in[i] : low;
        high = in[i] > high ? in[i] : high;
    }
    *least = low;
    *greatest = high;
}

/* Without its sign, a float orders like an integer, with infinity and NaN on top. */
static float peak(const iq *in, size_t count)
{
    uint32_t top = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        uint32_t word = 0;
        memcpy(&word, (const float *)in + i, sizeof word);
        word &= 0x7FFFFFFF;
        top = word > top ? word : top;
    }
    float result = 0;
    memcpy(&result, &top, sizeof result);
    return result;
}

static void group_extremes(const float *in, size_t count, float *least, float *greatest)
{
    for (size_t i = 0; i < count; i++)
        extremes(in + i * KERNELS_GROUP, KERNELS_GROUP, least + i, greatest + i);
}

static void accumulate(const iq *in, double scale, double complex total, double complex *out,
                       size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = total += (double complex)in[i] * scale;
}

const struct kernels kernels_portable = {"portable",  magnitude, mix,  correlate,      sum_blocks,
                                         interpolate, extremes,  peak, group_extremes, accumulate};
