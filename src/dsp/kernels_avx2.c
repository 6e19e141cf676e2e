#include "dsp/kernels.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,fma")))

AVX2 static inline __m256 load(const iq *in)
{
    return _mm256_loadu_ps((const float *)in);
}

AVX2 static inline __m256 repeat(iq value)
{
    float re = crealf(value);
    float im = cimagf(value);
    return _mm256_setr_ps(re, im, re, im, re, im, re, im);
}

AVX2 static inline __m256 multiply(__m256 a, __m256 b)
{
    __m256 crossed = _mm256_mul_ps(_mm256_permute_ps(a, 0xB1), _mm256_movehdup_ps(b));
    return _mm256_fmaddsub_ps(a, _mm256_moveldup_ps(b), crossed);
}

AVX2 static void magnitude(const iq *in, float *out, size_t count)
{
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        __m256 a = load(in + i);
        __m256 b = load(in + i + 4);
        __m256 power = _mm256_hadd_ps(_mm256_mul_ps(a, a), _mm256_mul_ps(b, b));
        power = _mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(power), 0xD8));
        _mm256_storeu_ps(out + i, _mm256_sqrt_ps(power));
    }
    kernels_portable.magnitude(in + i, out + i, count - i);
}

AVX2 static void mix(const iq *in, iq offset, const iq *table, iq factor, iq *out, size_t count)
{
    __m256 offsets = repeat(offset);
    __m256 factors = repeat(factor);
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        __m256 rotation = multiply(load(table + i), factors);
        __m256 centred = _mm256_sub_ps(load(in + i), offsets);
        _mm256_storeu_ps((float *)(out + i), multiply(centred, rotation));
    }
    kernels_portable.mix(in + i, offset, table + i, factor, out + i, count - i);
}

/* Four sums at a time hide the latency of the multiply-add. The last group overlaps the one
 * before it, which is cheaper than a scalar tail. */
AVX2 static void correlate(const iq *in, const float *taps, size_t tap_count, size_t stride,
                           iq *out, size_t count)
{
    if (count < 16) {
        kernels_portable.correlate(in, taps, tap_count, stride, out, count);
        return;
    }
    for (size_t next = 0; next < count; next += 16) {
        size_t i = next + 16 <= count ? next : count - 16;
        __m256 a = _mm256_setzero_ps();
        __m256 b = a;
        __m256 c = a;
        __m256 d = a;
        for (size_t k = 0; k < tap_count; k++) {
            const iq *row = in + i + k * stride;
            __m256 tap = _mm256_set1_ps(taps[k]);
            a = _mm256_fmadd_ps(tap, load(row), a);
            b = _mm256_fmadd_ps(tap, load(row + 4), b);
            c = _mm256_fmadd_ps(tap, load(row + 8), c);
            d = _mm256_fmadd_ps(tap, load(row + 12), d);
        }
        _mm256_storeu_ps((float *)(out + i), a);
        _mm256_storeu_ps((float *)(out + i + 4), b);
        _mm256_storeu_ps((float *)(out + i + 8), c);
        _mm256_storeu_ps((float *)(out + i + 12), d);
    }
}

AVX2 static void sum_blocks(const iq *in, size_t block, iq *out, size_t count)
{
    size_t i = 0;
    for (; block == 2 && i + 4 <= count; i += 4, in += 8) {
        __m256d a = _mm256_castps_pd(load(in));
        __m256d b = _mm256_castps_pd(load(in + 4));
        __m256 sums = _mm256_add_ps(_mm256_castpd_ps(_mm256_unpacklo_pd(a, b)),
                                    _mm256_castpd_ps(_mm256_unpackhi_pd(a, b)));
        _mm256_storeu_pd((double *)(out + i), _mm256_permute4x64_pd(_mm256_castps_pd(sums), 0xD8));
    }
    for (; block == 4 && i + 2 <= count; i += 2, in += 8) {
        __m256 halves = _mm256_add_ps(_mm256_permute2f128_ps(load(in), load(in + 4), 0x20),
                                      _mm256_permute2f128_ps(load(in), load(in + 4), 0x31));
        __m256d sums = _mm256_castps_pd(_mm256_add_ps(halves, _mm256_permute_ps(halves, 0x4E)));
        _mm_storeu_pd((double *)(out + i),
                      _mm256_castpd256_pd128(_mm256_permute4x64_pd(sums, 0x08)));
    }
    for (; block >= 4 && i < count; i++, in += block) {
        __m256 wide = load(in);
        size_t k = 4;
        for (; k + 4 <= block; k += 4)
            wide = _mm256_add_ps(wide, load(in + k));
        __m128 sum = _mm_add_ps(_mm256_castps256_ps128(wide), _mm256_extractf128_ps(wide, 1));
        _mm_storel_pi((__m64 *)(out + i), _mm_add_ps(sum, _mm_movehl_ps(sum, sum)));
        for (; k < block; k++)
            out[i] += in[k];
    }
    kernels_portable.sum_blocks(in, block, out + i, count - i);
}

AVX2 static inline __m256d load_pairs(const iq *in, uint32_t low, uint32_t high)
{
    return _mm256_loadu2_m128d((const double *)(in + (high >> 16)),
                               (const double *)(in + (low >> 16)));
}

AVX2 static void interpolate(const iq *in, uint32_t start, uint32_t step, iq *out, size_t count)
{
    __m256i offsets =
        _mm256_mullo_epi32(_mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3), _mm256_set1_epi32((int)step));
    size_t i = 0;
    for (; i + 4 <= count; i += 4, start += 4 * step) {
        __m256d even = load_pairs(in, start, start + 2 * step);
        __m256d odd = load_pairs(in, start + step, start + 3 * step);
        __m256 before = _mm256_castpd_ps(_mm256_unpacklo_pd(even, odd));
        __m256 after = _mm256_castpd_ps(_mm256_unpackhi_pd(even, odd));
        __m256i positions = _mm256_add_epi32(_mm256_set1_epi32((int)start), offsets);
        __m256 fractions = _mm256_mul_ps(
            _mm256_cvtepi32_ps(_mm256_and_si256(positions, _mm256_set1_epi32(0xFFFF))),
            _mm256_set1_ps(0x1p-16F));
        _mm256_storeu_ps((float *)(out + i),
                         _mm256_fmadd_ps(_mm256_sub_ps(after, before), fractions, before));
    }
    kernels_portable.interpolate(in, start, step, out + i, count - i);
}

AVX2 static void extremes(const float *in, size_t count, float *least, float *greatest)
{
    if (count < 8) {
        kernels_portable.extremes(in, count, least, greatest);
        return;
    }
    __m256 low = _mm256_loadu_ps(in + count - 8);
    __m256 high = low;
    for (size_t i = 0; i + 8 < count; i += 8) {
        low = _mm256_min_ps(low, _mm256_loadu_ps(in + i));
        high = _mm256_max_ps(high, _mm256_loadu_ps(in + i));
    }
    __m128 low4 = _mm_min_ps(_mm256_castps256_ps128(low), _mm256_extractf128_ps(low, 1));
    __m128 high4 = _mm_max_ps(_mm256_castps256_ps128(high), _mm256_extractf128_ps(high, 1));
    low4 = _mm_min_ps(low4, _mm_movehl_ps(low4, low4));
    high4 = _mm_max_ps(high4, _mm_movehl_ps(high4, high4));
    *least = _mm_cvtss_f32(_mm_min_ss(low4, _mm_movehdup_ps(low4)));
    *greatest = _mm_cvtss_f32(_mm_max_ss(high4, _mm_movehdup_ps(high4)));
}

AVX2 static inline __m256i load_unsigned(const iq *in)
{
    return _mm256_and_si256(_mm256_castps_si256(load(in)), _mm256_set1_epi32(0x7FFFFFFF));
}

AVX2 static float peak(const iq *in, size_t count)
{
    __m256i top = _mm256_setzero_si256();
    size_t i = 0;
    for (; i + 16 <= count; i += 16) {
        __m256i first = _mm256_max_epi32(load_unsigned(in + i), load_unsigned(in + i + 4));
        __m256i second = _mm256_max_epi32(load_unsigned(in + i + 8), load_unsigned(in + i + 12));
        top = _mm256_max_epi32(top, _mm256_max_epi32(first, second));
    }
    iq rest[5];
    _mm256_storeu_ps((float *)rest, _mm256_castsi256_ps(top));
    rest[4] = kernels_portable.peak(in + i, count - i);
    return kernels_portable.peak(rest, 5);
}

/* The greatest is negated, so that one chain of minima ends both. */
AVX2 static void group_extremes(const float *in, size_t count, float *least, float *greatest)
{
    _Static_assert(KERNELS_GROUP == 32, "four vectors");
    for (size_t i = 0; i < count; i++, in += KERNELS_GROUP) {
        __m256 a = _mm256_loadu_ps(in);
        __m256 b = _mm256_loadu_ps(in + 8);
        __m256 c = _mm256_loadu_ps(in + 16);
        __m256 d = _mm256_loadu_ps(in + 24);
        __m256 low = _mm256_min_ps(_mm256_min_ps(a, b), _mm256_min_ps(c, d));
        __m256 high = -_mm256_max_ps(_mm256_max_ps(a, b), _mm256_max_ps(c, d));
        __m256 both = _mm256_min_ps(_mm256_unpacklo_ps(low, high), _mm256_unpackhi_ps(low, high));
        __m128 half = _mm_min_ps(_mm256_castps256_ps128(both), _mm256_extractf128_ps(both, 1));
        half = _mm_min_ps(half, _mm_movehl_ps(half, half));
        least[i] = half[0];
        greatest[i] = -half[1];
    }
}

/* Four at a time, with one addition between a total and the next. */
AVX2 static void accumulate(const iq *in, double scale, double complex total, double complex *out,
                            size_t count)
{
    __m256d scales = _mm256_set1_pd(scale);
    __m256d totals = _mm256_setr_pd(creal(total), cimag(total), creal(total), cimag(total));
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        __m256d ab = _mm256_cvtps_pd(_mm_loadu_ps((const float *)(in + i)));
        __m256d cd = _mm256_cvtps_pd(_mm_loadu_ps((const float *)(in + i + 2)));
        ab = _mm256_add_pd(ab, _mm256_permute2f128_pd(ab, ab, 0x08));
        cd = _mm256_add_pd(cd, _mm256_permute2f128_pd(cd, cd, 0x08));
        cd = _mm256_add_pd(cd, _mm256_permute2f128_pd(ab, ab, 0x11));
        _mm256_storeu_pd((double *)(out + i), _mm256_fmadd_pd(ab, scales, totals));
        _mm256_storeu_pd((double *)(out + i + 2), _mm256_fmadd_pd(cd, scales, totals));
        totals = _mm256_fmadd_pd(_mm256_permute2f128_pd(cd, cd, 0x11), scales, totals);
    }
    for (total = CMPLX(totals[0], totals[1]); i < count; i++)
        out[i] = total += (double complex)in[i] * scale;
}

const struct kernels *kernels_avx2(void)
{
    static const struct kernels table = {"avx2",      magnitude, mix,  correlate,      sum_blocks,
                                         interpolate, extremes,  peak, group_extremes, accumulate};
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &table : NULL;
}

#else

const struct kernels *kernels_avx2(void)
{
    return NULL;
}

#endif
