/* The receiver in a real carrier's noise. The ideal that it is held to is calculated from the
 * noise's true spectrum, and shares no code with it. */
#include <liquid/liquid.h>

#include "base/rng.h"
#include "dsp/whitener.h"
#include "support/coloured.h"
#include "support/testing.h"

enum { READS = 40 };

static const struct coloured_setup links[] = {
    {2e6, 40e3, ENCODING_FM0, -14, 90},  {2e6, 40e3, ENCODING_FM0, -3, 0},
    {2e6, 160e3, ENCODING_FM0, -14, 70}, {2e6, 160e3, ENCODING_M2, -3, 90},
    {2e6, 250e3, ENCODING_M8, -3, 90},   {2e6, 80e3, ENCODING_FM0, -3, 90, .tilt_deg = 15},
};

/* A receiver for white noise needs 3 to 12 dB more than the ideal on these links. */
TEST(one_sounding_brings_it_near_the_ideal_at_any_angle)
{
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        struct coloured_reads reads =
            coloured_read(&links[i], coloured_ideal_dbc(&links[i]) + 2, READS);
        assert_between(reads.share, 0.85, 1);
        assert_int_equal(reads.wrong, 0);
    }
}

TEST(it_cannot_beat_the_ideal)
{
    assert_between(coloured_read(&links[0], coloured_ideal_dbc(&links[0]) - 1.5, READS).share, 0,
                   0.7);
}

TEST(the_reported_snr_is_the_same_at_the_limit_in_any_noise)
{
    const struct coloured_setup setups[] = {
        links[0], links[1], links[2], {2e6, 40e3, ENCODING_FM0, -14, 90, .white = true}};
    for (size_t i = 0; i < COUNT_OF(setups); i++) {
        struct coloured_reads reads =
            coloured_read(&setups[i], coloured_ideal_dbc(&setups[i]) + 2, READS);
        assert_between(reads.snr_db, 6.9, 8.9);
        assert_near(reads.level_db, -0.4, 0.9);
    }
}

TEST(noise_alone_is_seldom_a_preamble_and_never_a_reply)
{
    struct coloured_setup setup = links[0];
    setup.rn16 = true;
    struct coloured_reads reads = coloured_read(&setup, -150, 400);
    assert_between(reads.locked, 0, 16);
    assert_int_equal(reads.wrong + (reads.share > 0), 0);
}

/* Such a tag has none of the harmonics that the filter favours. */
TEST(a_tag_with_slow_edges_is_still_read)
{
    struct coloured_setup setup = links[0];
    setup.edge_us = 6;
    assert_between(coloured_read(&setup, coloured_ideal_dbc(&setup) + 12.5, READS).share, 0.9, 1);
}

TEST(the_view_is_what_liquid_dsp_makes_of_the_same_taps)
{
    enum { CELLS = 1000 };
    static struct baseband window;
    static struct whitened view;
    static iq samples[CELLS];
    struct whitening whitening = {.cycle = 8, .tilt = 1, .shape.sharpness = 1};
    struct rng rng = {1};
    for (size_t k = 0; k <= WHITENER_LAG; k++)
        for (size_t axis = 0; axis < 2; axis++)
            whitening.taps[axis][k] = whitening.taps[axis][WHITENER_TAPS - 1 - k] =
                (float)rng_uniform(&rng, -1, 1);
    for (size_t i = 16; i < CELLS; i++)
        samples[i] = (iq)rng_noise(&rng);
    baseband_begin(&window, &(struct carrier){0}, 0, 1);
    baseband_push(&window, samples, 100);
    whitener_begin(&view, &whitening, &window, 1);
    whitener_catch_up(&view, &window);
    baseband_push(&window, samples + 100, CELLS - 100);
    whitener_catch_up(&view, &window);
    assert_int_equal(view.baseband.cell_count, CELLS - WHITENER_LAG);

    for (size_t axis = 0; axis < 2; axis++) {
        firfilt_rrrf filter = firfilt_rrrf_create(whitening.taps[axis], WHITENER_TAPS);
        for (size_t i = 0; i < CELLS; i++) {
            float wanted = 0;
            firfilt_rrrf_push(filter, axis ? cimagf(samples[i]) : crealf(samples[i]));
            firfilt_rrrf_execute(filter, &wanted);
            double complex cell = baseband_cell(&view.baseband, i - WHITENER_LAG);
            if (i >= WHITENER_LAG)
                assert_near(axis ? cimag(cell) : creal(cell), wanted, 1e-4);
        }
        firfilt_rrrf_destroy(filter);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_sounding_brings_it_near_the_ideal_at_any_angle),
        cmocka_unit_test(it_cannot_beat_the_ideal),
        cmocka_unit_test(the_reported_snr_is_the_same_at_the_limit_in_any_noise),
        cmocka_unit_test(noise_alone_is_seldom_a_preamble_and_never_a_reply),
        cmocka_unit_test(a_tag_with_slow_edges_is_still_read),
        cmocka_unit_test(the_view_is_what_liquid_dsp_makes_of_the_same_taps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
