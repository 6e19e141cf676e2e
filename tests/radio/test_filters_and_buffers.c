#include <liquid/liquid.h>

#include "base/rng.h"
#include "dsp/pie_tx.h"
#include "radio/iio_radio.h"
#include "sim/fir.h"
#include "support/testing.h"

static double response_db(const struct ad936x_taps *taps, double of_rate)
{
    double complex sum = 0;
    for (size_t i = 0; i < taps->count; i++)
        sum += taps->values[i] * iq_phasor(2 * M_PI * of_rate * (double)i / taps->factor);
    return db_from_power(iq_power(ldexp(1, taps->gain_db / 6) * sum / 32768));
}

/* Interpolating by N needs taps that sum to N x 32768, and decimating to 32768. */
TEST(the_filters_pass_the_band_unchanged_and_stop_its_images)
{
    for (int fast = 0; fast <= 1; fast++) {
        struct ad936x_fir fir;
        ad936x_fir_design(&fir, fast ? 30.72e6 : 1.5e6);
        assert_int_equal(fir.tx.factor, fast ? 2 : 4);
        double unity_db = db_from_power(square(fir.tx.factor));
        for (int percent = 0; percent <= 42; percent++) {
            assert_near(response_db(&fir.tx, percent / 100.0), unity_db, percent ? 0.05 : 1e-9);
            assert_near(response_db(&fir.rx, percent / 100.0), 0, percent ? 0.05 : 1e-9);
        }
        for (int percent = 57; percent <= 50 * (int)fir.tx.factor; percent++)
            assert_between(response_db(&fir.tx, percent / 100.0) - unity_db, -1000, -68);
        assert_between(response_db(&fir.tx, 1) - unity_db, -1000, -200);
    }
}

/* At the least rate for a Tari, the filter rings most. Gen2 allows 5 % of the depth. */
TEST(filtered_commands_stay_within_the_ripple_and_the_headroom)
{
    static struct fir filter;
    for (enum modulation modulation = MODULATION_DSB; modulation <= MODULATION_SSB; modulation++) {
        struct ad936x_fir fir;
        iq samples[2000];
        struct pie_tx *tx = pie_tx_create(0.96e6);
        ad936x_fir_design(&fir, 0.96e6);
        fir_load(&filter, &fir.tx, true);
        pie_tx_set_format(tx, &(struct pie_format){modulation, 6.25, 12.5, 50});
        pie_tx_ramp(tx, 1);
        pie_tx_begin(tx, 400, true, 100);
        for (int i = 0; i < 100; i++)
            pie_tx_append(tx, i % 3 == 0);
        pie_tx_render(tx, samples, COUNT_OF(samples));
        fir_run(&filter, samples, samples, COUNT_OF(samples));
        float greatest = 0;
        for (size_t i = 0; i < COUNT_OF(samples); i++)
            greatest = fmaxf(greatest, cabsf(samples[i]));
        assert_between(greatest, 1, fmin(1.045, 1 / IIO_RADIO_HEADROOM));
        pie_tx_destroy(tx);
    }
}

TEST(the_simulated_filter_is_liquids_interpolator_at_one_phase)
{
    static struct fir filter;
    struct ad936x_fir fir;
    struct rng rng = {1};
    float taps[AD936X_FIR_TAPS];
    ad936x_fir_design(&fir, 2e6);
    fir_load(&filter, &fir.tx, true);
    for (size_t i = 0; i < AD936X_FIR_TAPS; i++)
        taps[i] = (float)fir.tx.values[i] / 32768;
    firinterp_crcf reference = firinterp_crcf_create(4, taps, AD936X_FIR_TAPS);
    for (size_t count = 1; count < 40; count++) {
        iq in[40];
        iq out[40];
        for (size_t i = 0; i < count; i++)
            in[i] = rng_noise(&rng);
        fir_run(&filter, in, out, count);
        for (size_t i = 0; i < count; i++) {
            iq phases[4];
            firinterp_crcf_execute(reference, in[i], phases);
            assert_between(cabsf(out[i] - phases[0]), 0, 1e-5);
        }
    }
    firinterp_crcf_destroy(reference);
}

TEST(every_rung_keeps_what_was_given)
{
    static const struct buffers usual = {4000, 5};
    static const struct {
        struct buffers given, first;
        double least_block_us;
    } cases[] = {{{0, 0}, {4000, 5}, 1500}, {{0, 0}, {8000, 4}, 7500}, {{128, 0}, {128, 5}, 7500},
                 {{0, 20}, {3000, 20}},     {{0, 3}, {4000, 3}},       {{20000, 2}, {20000, 2}}};
    struct error error;
    struct ladder ladder;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffers given = cases[i].given;
        assert_ok(ladder_build(&ladder, given, usual, cases[i].least_block_us, &error));
        assert_true(ladder.rungs[ladder.rung].block_us == cases[i].first.block_us &&
                    ladder.rungs[ladder.rung].queue == cases[i].first.queue);
        for (const struct buffers *rung = ladder.rungs; rung < ladder.rungs + ladder.count; rung++)
            assert_true((!given.block_us || rung->block_us == given.block_us) &&
                        (!given.queue || rung->queue == given.queue));
    }
    assert_refused(ladder_build(&ladder, (struct buffers){20000, 4}, usual, 0, &error),
                   "at most 64000 us");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_filters_pass_the_band_unchanged_and_stop_its_images),
        cmocka_unit_test(filtered_commands_stay_within_the_ripple_and_the_headroom),
        cmocka_unit_test(the_simulated_filter_is_liquids_interpolator_at_one_phase),
        cmocka_unit_test(every_rung_keeps_what_was_given),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
