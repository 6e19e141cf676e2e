#include "base/rng.h"
#include "dsp/kernels.h"
#include "support/testing.h"

#include <liquid/liquid.h>

enum { SIZE = 400, TAPS = 19, STRIDE = 4 };

static iq input[SIZE];
static iq table[SIZE];

static void assert_same(const void *a, const void *b, size_t floats)
{
    for (size_t i = 0; i < floats; i++)
        assert_near(((const float *)a)[i], ((const float *)b)[i], 2e-5);
}

static void fill(void)
{
    struct rng rng = {7};
    for (size_t i = 0; i < SIZE; i++) {
        input[i] = i % 9 == 4 ? 0 : rng_noise(&rng);
        table[i] = rng_noise(&rng);
    }
}

/* Every length and a misaligned start, since the tails are where vector code goes wrong. */
TEST(vector_kernels_match_the_portable_ones)
{
    const struct kernels *fast = kernels_fastest();
    const struct kernels *plain = &kernels_portable;
#ifdef __ARM_NEON
    assert_string_equal(fast->name, "neon");
#endif
    if (fast == plain)
        skip();
    fill();
    for (size_t count = 1; count < 70; count++) {
        iq ours[SIZE] = {0};
        iq reference[SIZE] = {0};
        fast->magnitude(input + 1, (float *)ours, count);
        plain->magnitude(input + 1, (float *)reference, count);
        assert_same(ours, reference, 2 * count + 8);
        fast->mix(input + 1, 0.3F - 0.1F * I, table, 0.6F + 0.8F * I, ours, count);
        plain->mix(input + 1, 0.3F - 0.1F * I, table, 0.6F + 0.8F * I, reference, count);
        assert_same(ours, reference, 2 * count + 8);
        fast->correlate(input + 1, (float *)table, TAPS, STRIDE, ours, count);
        plain->correlate(input + 1, (float *)table, TAPS, STRIDE, reference, count);
        assert_same(ours, reference, 2 * count + 8);

        fast->sum_blocks(input + 1, 1 + count % 11, ours, count / 2);
        plain->sum_blocks(input + 1, 1 + count % 11, reference, count / 2);
        assert_same(ours, reference, 2 * count + 8);

        fast->interpolate(input + 1, 12345, 3001 * (uint32_t)count, ours, count);
        plain->interpolate(input + 1, 12345, 3001 * (uint32_t)count, reference, count);
        assert_same(ours, reference, 2 * count + 8);

        float ends[2][2];
        fast->extremes((float *)input + 1, count, &ends[0][0], &ends[0][1]);
        plain->extremes((float *)input + 1, count, &ends[1][0], &ends[1][1]);
        assert_same(ends[0], ends[1], 2);
        size_t groups = count / 3;
        fast->group_extremes((float *)input + 1, groups, (float *)ours, (float *)ours + groups);
        plain->group_extremes((float *)input + 1, groups, (float *)reference,
                              (float *)reference + groups);
        assert_same(ours, reference, 2 * count + 8);

        double complex totals[2][80] = {0};
        fast->accumulate(input + 1, 0.2, 3 - 2 * I, totals[0], count);
        plain->accumulate(input + 1, 0.2, 3 - 2 * I, totals[1], count);
        for (size_t i = 0; i < COUNT_OF(totals[0]); i++)
            assert_near(cabs(totals[0][i] - totals[1][i]), 0, 1e-12);

        assert_true(fast->peak(input + 1, count) == plain->peak(input + 1, count));
        iq kept = input[count];
        input[count] = NAN;
        assert_true(isnan(fast->peak(input + 1, count)) && isnan(plain->peak(input + 1, count)));
        input[count] = kept;
    }
}

TEST(correlation_matches_liquid)
{
    iq ours[40];
    fill();
    kernels_portable.correlate(input, (float *)table, TAPS, 1, ours, COUNT_OF(ours));
    for (size_t i = 0; i < COUNT_OF(ours); i++) {
        iq reference = 0;
        dotprod_crcf_run((float *)table, input + i, TAPS, &reference);
        assert_same(&ours[i], &reference, 2);
    }
}

TEST(decimation_matches_liquid)
{
    enum { FACTOR = 5 };
    float ones[FACTOR] = {1, 1, 1, 1, 1};
    iq ours[40];
    iq reference[COUNT_OF(ours) + 1];
    fill();
    kernels_portable.sum_blocks(input + 1, FACTOR, ours, COUNT_OF(ours));
    firdecim_crcf decimator = firdecim_crcf_create(FACTOR, ones, FACTOR);
    firdecim_crcf_execute_block(decimator, input, COUNT_OF(reference), reference);
    firdecim_crcf_destroy(decimator);
    assert_same(ours, reference + 1, 2 * COUNT_OF(ours));
}

/* Its oscillator has a table of 1,024 phases, and this frequency keeps to them. */
TEST(mixing_matches_liquid)
{
    const double omega = 2 * M_PI * 3 / 64;
    iq ours[40];
    iq reference[COUNT_OF(ours)];
    fill();
    for (size_t i = 0; i < COUNT_OF(ours); i++)
        table[i] = (iq)iq_phasor(-omega * (double)i);
    kernels_portable.mix(input, 0, table, 1, ours, COUNT_OF(ours));
    nco_crcf oscillator = nco_crcf_create(LIQUID_VCO);
    nco_crcf_set_frequency(oscillator, (float)omega);
    nco_crcf_mix_block_down(oscillator, input, reference, COUNT_OF(ours));
    nco_crcf_destroy(oscillator);
    assert_same(ours, reference, 2 * COUNT_OF(ours));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vector_kernels_match_the_portable_ones),
        cmocka_unit_test(correlation_matches_liquid),
        cmocka_unit_test(decimation_matches_liquid),
        cmocka_unit_test(mixing_matches_liquid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
