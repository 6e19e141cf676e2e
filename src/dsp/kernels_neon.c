#include "dsp/kernels.h"

#ifdef __ARM_NEON

#include <arm_neon.h>

static inline float32x4x2_t multiply(float32x4x2_t a, float32x4x2_t b)
{
    return (float32x4x2_t){{vmlsq_f32(vmulq_f32(a.val[0], b.val[0]), a.val[1], b.val[1]),
                            vmlaq_f32(vmulq_f32(a.val[0], b.val[1]), a.val[1], b.val[0])}};
}

/* ARMv7 has no vector square root: two Newton steps refine its estimate of the reciprocal. */
static void magnitude(const iq *in, float *out, size_t count)
{
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        float32x4x2_t z = vld2q_f32((const float *)(in + i));
        float32x4_t power = vmlaq_f32(vmulq_f32(z.val[0], z.val[0]), z.val[1], z.val[1]);
        float32x4_t nonzero = vmaxq_f32(power, vdupq_n_f32(1e-37F));
        float32x4_t inverse = vrsqrteq_f32(nonzero);
        for (int step = 0; step < 2; step++)
            inverse = vmulq_f32(inverse, vrsqrtsq_f32(vmulq_f32(nonzero, inverse), inverse));
        vst1q_f32(out + i, vmulq_f32(power, inverse));
    }
    kernels_portable.magnitude(in + i, out + i, count - i);
}

static void mix(const iq *in, iq offset, const iq *table, iq factor, iq *out, size_t count)
{
    float32x4x2_t factors = {{vdupq_n_f32(crealf(factor)), vdupq_n_f32(cimagf(factor))}};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        float32x4x2_t z = vld2q_f32((const float *)(in + i));
        z.val[0] = vsubq_f32(z.val[0], vdupq_n_f32(crealf(offset)));
        z.val[1] = vsubq_f32(z.val[1], vdupq_n_f32(cimagf(offset)));
        float32x4x2_t rotation = multiply(vld2q_f32((const float *)(table + i)), factors);
        vst2q_f32((float *)(out + i), multiply(z, rotation));
    }
    kernels_portable.mix(in + i, offset, table + i, factor, out + i, count - i);
}

static void correlate(const iq *in, const float *taps, size_t tap_count, size_t stride, iq *out,
                      size_t count)
{
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        float32x4_t a = vdupq_n_f32(0);
        float32x4_t b = a;
        float32x4_t c = a;
        float32x4_t d = a;
        for (size_t k = 0; k < tap_count; k++) {
            const float *row = (const float *)(in + i + k * stride);
            a = vmlaq_n_f32(a, vld1q_f32(row), taps[k]);
            b = vmlaq_n_f32(b, vld1q_f32(row + 4), taps[k]);
            c = vmlaq_n_f32(c, vld1q_f32(row + 8), taps[k]);
            d = vmlaq_n_f32(d, vld1q_f32(row + 12), taps[k]);
        }
        vst1q_f32((float *)(out + i), a);
        vst1q_f32((float *)(out + i + 2), b);
        vst1q_f32((float *)(out + i + 4), c);
        vst1q_f32((float *)(out + i + 6), d);
    }
    kernels_portable.correlate(in + i, taps, tap_count, stride, out + i, count - i);
}

static void sum_blocks(const iq *in, size_t block, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++, in += block) {
        float32x4_t wide = vdupq_n_f32(0);
        for (size_t k = 0; k + 2 <= block; k += 2)
            wide = vaddq_f32(wide, vld1q_f32((const float *)(in + k)));
        float32x2_t sum = vadd_f32(vget_low_f32(wide), vget_high_f32(wide));
        if (block % 2)
            sum = vadd_f32(sum, vld1_f32((const float *)(in + block - 1)));
        vst1_f32((float *)(out + i), sum);
    }
}

static void interpolate(const iq *in, uint32_t start, uint32_t step, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++, start += step) {
        float32x4_t pair = vld1q_f32((const float *)(in + (start >> 16)));
        float32x2_t fraction = vcvt_n_f32_u32(vdup_n_u32(start & 0xFFFF), 16);
        float32x2_t before = vget_low_f32(pair);
        vst1_f32((float *)(out + i),
                 vmla_f32(before, vsub_f32(vget_high_f32(pair), before), fraction));
    }
}

static void extremes(const float *in, size_t count, float *least, float *greatest)
{
    if (count < 4) {
        kernels_portable.extremes(in, count, least, greatest);
        return;
    }
    float32x4_t low = vld1q_f32(in + count - 4);
    float32x4_t high = low;
    for (size_t i = 0; i + 4 < count; i += 4) {
        low = vminq_f32(low, vld1q_f32(in + i));
        high = vmaxq_f32(high, vld1q_f32(in + i));
    }
    float32x2_t low2 = vpmin_f32(vget_low_f32(low), vget_high_f32(low));
    float32x2_t high2 = vpmax_f32(vget_low_f32(high), vget_high_f32(high));
    *least = vget_lane_f32(vpmin_f32(low2, low2), 0);
    *greatest = vget_lane_f32(vpmax_f32(high2, high2), 0);
}

static float peak(const iq *in, size_t count)
{
    uint32x4_t top = vdupq_n_u32(0);
    size_t i = 0;
    for (; i + 2 <= count; i += 2) {
        uint32x4_t words = vreinterpretq_u32_f32(vld1q_f32((const float *)(in + i)));
        top = vmaxq_u32(top, vandq_u32(words, vdupq_n_u32(0x7FFFFFFF)));
    }
    iq rest[3];
    vst1q_f32((float *)rest, vreinterpretq_f32_u32(top));
    rest[2] = kernels_portable.peak(in + i, count - i);
    return kernels_portable.peak(rest, 3);
}

static void group_extremes(const float *in, size_t count, float *least, float *greatest)
{
    for (size_t i = 0; i < count; i++)
        extremes(in + i * KERNELS_GROUP, KERNELS_GROUP, least + i, greatest + i);
}

/* ARMv7's NEON has no doubles. */
static void accumulate(const iq *in, double scale, double complex total, double complex *out,
                       size_t count)
{
    kernels_portable.accumulate(in, scale, total, out, count);
}

const struct kernels *kernels_neon(void)
{
    static const struct kernels table = {"neon",      magnitude, mix,  correlate,      sum_blocks,
                                         interpolate, extremes,  peak, group_extremes, accumulate};
    return &table;
}

#else

const struct kernels *kernels_neon(void)
{
    return NULL;
}

#endif
