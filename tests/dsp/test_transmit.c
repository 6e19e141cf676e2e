/* The limits of Gen2 Tables 6.5 to 6.8 and 6.3.1.2.11, measured on the samples. */
#include "base/rng.h"
#include "dsp/mask.h"
#include "dsp/pie_tx.h"
#include "support/testing.h"

enum { CAPACITY = 1 << 19 };

static iq samples[CAPACITY];

/* A preamble and random bits, after a settled carrier. Returns the number of samples. */
static size_t render(double rate_hz, const struct pie_format *format, size_t bit_count, bool *bits,
                     size_t step)
{
    struct rng rng = {3};
    struct pie_tx *tx = pie_tx_create(rate_hz);
    REQUIRE(tx);
    pie_tx_set_format(tx, format);
    pie_tx_ramp(tx, 1);
    pie_tx_begin(tx, 400.3e-6 * rate_hz, true, bit_count);
    for (size_t i = 0; i < bit_count; i++)
        assert_true(pie_tx_append(tx, bits[i] = rng_below(&rng, 2)));
    size_t count = (size_t)(pie_tx_end(tx) + 100e-6 * rate_hz);
    REQUIRE(count <= CAPACITY);
    for (size_t done = 0; done < count; done += step)
        pie_tx_render(tx, samples + done, min_size(step, count - done));
    pie_tx_destroy(tx);
    return count;
}

static size_t crossings(size_t from, size_t to, double level, double per_us, double *times_us)
{
    size_t count = 0;
    for (size_t i = from + 1; i < to; i++) {
        double before = cabsf(samples[i - 1]) - level;
        double after = cabsf(samples[i]) - level;
        if ((before < 0) != (after < 0))
            times_us[count++] = ((double)i - after / (after - before)) / per_us;
    }
    return count;
}

static void check_envelope(const struct pie_format *format, double rate_hz, bool edges_resolved)
{
    enum { BITS = 40, EDGES = 2 * (BITS + 4) };
    bool bits[BITS];
    double tari = format->tari_us;
    double per_us = rate_hz * 1e-6;
    size_t count = render(rate_hz, format, BITS, bits, 997);
    size_t from = (size_t)(300 * per_us);
    double low = 1;
    for (size_t i = from; i < count; i++) {
        low = fmin(low, cabsf(samples[i]));
        assert_between(cabsf(samples[i]), 0, 1.001);
    }
    assert_between(1 - low, 0.8, 1);

    double half[2 * EDGES];
    double top[2 * EDGES];
    double bottom[2 * EDGES];
    REQUIRE(crossings(from, count, (1 + low) / 2, per_us, half) == EDGES);
    assert_near(half[0], 400.3, 0.01 * tari);
    assert_near(half[1] - half[0], 12.5, 12.5 * 0.02);
    double lengths[] = {tari, tari + format->data1_us, format->trcal_us};
    for (size_t k = 1; k < BITS + 4; k++) {
        double length = k < 4 ? lengths[k - 1] : bits[k - 4] ? format->data1_us : tari;
        assert_near(half[2 * k + 1] - half[2 * k - 1], length, 0.01 * length);
        assert_between(half[2 * k + 1] - half[2 * k], fmax(0.265 * tari, 2), 0.525 * tari);
    }
    if (!edges_resolved)
        return;
    /* Crossing 95 % just twice for each pulse is the limit on ripple. */
    REQUIRE(crossings(from, count, low + 0.95 * (1 - low), per_us, top) == EDGES);
    REQUIRE(crossings(from, count, low + 0.9 * (1 - low), per_us, top) == EDGES);
    REQUIRE(crossings(from, count, low + 0.1 * (1 - low), per_us, bottom) == EDGES);
    for (size_t k = 0; k < EDGES; k++)
        assert_between(fabs(top[k] - bottom[k]), 0, 0.33 * tari);
}

TEST(every_modulation_keeps_the_envelope_limits)
{
    static const double taris_us[] = {6.25, 9.7, 12.5, 25};
    for (enum modulation modulation = MODULATION_DSB; modulation <= MODULATION_SSB; modulation++) {
        for (size_t i = 0; i < COUNT_OF(taris_us); i++) {
            double tari = taris_us[i];
            struct pie_format format = {modulation, tari, tari * (i % 2 ? 2 : 1.5), 6 * tari};
            check_envelope(&format, 30.72e6, true);
            check_envelope(&format, 2083334, false);
        }
    }
}

static void measure_mask(const struct pie_format *format, enum mask_kind kind, double band_hz,
                         struct mask_result *result)
{
    static bool bits[1500];
    struct error error;
    struct spectrum spectrum;
    double rate_hz = 9.2 * band_hz;
    size_t count = render(rate_hz, format, COUNT_OF(bits), bits, 4096);
    size_t from = (size_t)(400e-6 * rate_hz);
    assert_ok(spectrum_init(&spectrum, rate_hz, 2048, &error));
    spectrum_push(&spectrum, samples + from, count - from - (size_t)(100e-6 * rate_hz));
    mask_measure(&spectrum, kind, band_hz, 0, result);
    assert_int_equal(result->band_count, 8);
    spectrum_release(&spectrum);
}

TEST(every_modulation_meets_the_multiple_reader_mask)
{
    static const double cases[][2] = {{6.25, 500e3}, {25, 500e3}, {12.5, 200e3}, {25, 200e3}};
    struct mask_result result;
    for (enum modulation modulation = MODULATION_DSB; modulation <= MODULATION_SSB; modulation++) {
        for (size_t i = 0; i < COUNT_OF(cases); i++) {
            double tari = cases[i][0];
            measure_mask(&(struct pie_format){modulation, tari, 1.5 * tari, 5 * tari},
                         MASK_MULTIPLE, cases[i][1], &result);
            assert_between(result.margin_db, 2, 100);
        }
    }
}

/* DSB-ASK cannot: within the envelope limits its first neighbour is at about -24 dB. */
TEST(pr_and_ssb_meet_the_dense_reader_mask)
{
    struct mask_result result;
    for (enum modulation modulation = MODULATION_DSB; modulation <= MODULATION_SSB; modulation++) {
        for (int i = 0; i < 4; i++) {
            double tari = i < 2 ? 25 : 6.25;
            struct pie_format format = {modulation, tari, tari * (i % 2 ? 2 : 1.5), 5 * tari};
            measure_mask(&format, MASK_DENSE, 2.5e6 / tari, &result);
            if (modulation == MODULATION_DSB)
                assert_between(result.margin_db, -8, -2);
            else
                assert_between(result.margin_db, 2, 20);
        }
    }
}

TEST(a_mask_is_measured_against_known_tones)
{
    struct error error;
    struct spectrum spectrum;
    struct mask_result result;
    for (size_t i = 0; i < 20000; i++)
        samples[i] = (iq)(1 + amplitude_from_db(-47) * iq_phasor(-2 * M_PI * 0.21 * (double)i));
    assert_ok(spectrum_init(&spectrum, 1e6, 1024, &error));
    spectrum_push(&spectrum, samples, 20000);
    mask_measure(&spectrum, MASK_MULTIPLE, 100e3, 0, &result);
    assert_near(result.margin_db, -3, 0.05);
    spectrum_release(&spectrum);
}

TEST(ssb_has_one_sideband)
{
    static bool bits[1000];
    struct error error;
    struct spectrum spectrum;
    size_t count =
        render(1e6, &(struct pie_format){MODULATION_SSB, 25, 50, 200}, COUNT_OF(bits), bits, 512);
    assert_ok(spectrum_init(&spectrum, 1e6, 1024, &error));
    spectrum_push(&spectrum, samples + 500, count - 700);
    /* The carrier sits half a cycle per Tari below the channel's centre. */
    assert_between(db_from_power(spectrum_power(&spectrum, -8e3, 200e3) /
                                 spectrum_power(&spectrum, -200e3, -32e3)),
                   20, 60);
    spectrum_release(&spectrum);
}

TEST(ramps_are_monotonic_and_within_500_us)
{
    struct pie_tx *tx = pie_tx_create(1e6);
    double low[2];
    double high[2];
    pie_tx_ramp(tx, 1);
    pie_tx_render(tx, samples, 1000);
    pie_tx_ramp(tx, 0);
    pie_tx_render(tx, samples + 1000, 1000);
    for (size_t i = 1; i < 2000; i++)
        assert_true(i <= 1000 ? crealf(samples[i]) >= crealf(samples[i - 1])
                              : crealf(samples[i]) <= crealf(samples[i - 1]));
    REQUIRE(crossings(0, 2000, 0.1, 1, low) == 2 && crossings(0, 2000, 0.9, 1, high) == 2);
    assert_between(high[0] - low[0], 1, 500);
    assert_between(low[1] - high[1], 1, 500);
    assert_true(samples[999] == 1 && samples[1999] == 0);
    pie_tx_destroy(tx);
}

TEST(a_frame_can_grow_while_it_is_sent)
{
    static iq whole[8000];
    for (enum modulation modulation = MODULATION_DSB; modulation <= MODULATION_PR; modulation++) {
        bool bits[18];
        struct pie_format format = {modulation, 25, 50, 200};
        size_t count = render(2e6, &format, COUNT_OF(bits), bits, 4096);
        memcpy(whole, samples, count * sizeof *whole);
        assert_near(crealf(whole[count - 1]), 1, 1e-6);

        struct pie_tx *tx = pie_tx_create(2e6);
        size_t done = 0;
        pie_tx_set_format(tx, &format);
        pie_tx_ramp(tx, 1);
        pie_tx_begin(tx, 400.3 * 2, true, COUNT_OF(bits));
        for (size_t i = 0; i < COUNT_OF(bits); i++) {
            size_t deadline = (size_t)pie_tx_append_deadline(tx);
            pie_tx_render(tx, samples + done, deadline - done);
            done = deadline;
            assert_true(pie_tx_append(tx, bits[i]));
        }
        pie_tx_render(tx, samples + done, count - done);
        for (size_t i = 0; i < count; i++)
            assert_near(cabsf(samples[i] - whole[i]), 0, 1e-5);
        assert_false(pie_tx_append(tx, false));
        pie_tx_destroy(tx);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_modulation_keeps_the_envelope_limits),
        cmocka_unit_test(every_modulation_meets_the_multiple_reader_mask),
        cmocka_unit_test(pr_and_ssb_meet_the_dense_reader_mask),
        cmocka_unit_test(a_mask_is_measured_against_known_tones),
        cmocka_unit_test(ssb_has_one_sideband),
        cmocka_unit_test(ramps_are_monotonic_and_within_500_us),
        cmocka_unit_test(a_frame_can_grow_while_it_is_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
