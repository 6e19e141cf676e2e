/* Whole reads through the decoder, at stated levels and with each impairment. */
#include "support/heard.h"
#include "support/testing.h"

static void check(struct synth_setup setup, size_t count, double least_share)
{
    struct read_rate rate = measure_reads(setup, count);
    assert_int_equal(rate.wrong, 0);
    assert_between((double)rate.right / (double)count, least_share, 1);
}

#define CHECK(count, share, ...) check((struct synth_setup){__VA_ARGS__}, count, share)

TEST(every_link_is_read_at_the_edges_of_its_tolerance)
{
    static const double links[][3] = {{40e3, 0.04, 5e5},
                                      {160e3, 0.07, 2e6},
                                      {400e3, 0.19, 4e6},
                                      {500e3, 0.22, 4e6},
                                      {640e3, 0.15, 2.6e6}};
    for (size_t i = 0; i < COUNT_OF(links); i++)
        for (unsigned k = 0; k < 4 * ENCODING_COUNT; k++)
            CHECK(1, 1, .blf_hz = links[i][0], .rate_hz = links[i][2], .clock_span = 1e-6,
                  .clock_error = k % 2 ? links[i][1] : -links[i][1], .pilot = k / 2 % 2,
                  .encoding = k / 4, .ebn0_db = 22, .seed = k);
}

TEST(reads_succeed_near_the_noise_limit)
{
    CHECK(150, 0.9, .ebn0_db = 9, .clock_span = 0.04, .rate_hz = 1e6);
    CHECK(150, 0.9, .ebn0_db = 9, .clock_span = 0.22, .blf_hz = 500e3, .rate_hz = 8e6);
    for (enum encoding encoding = ENCODING_M2; encoding < ENCODING_COUNT; encoding++)
        CHECK(75, 0.9, .ebn0_db = 11.5, .clock_span = 0.07, .blf_hz = 160e3, .rate_hz = 3e6,
              .encoding = encoding);
}

/* An ideal receiver reads 13 % here; more would mean that the generator's Eb/N0 is wrong. */
TEST(reads_fail_below_the_noise_limit)
{
    struct read_rate rate =
        measure_reads((struct synth_setup){.ebn0_db = 3.5, .rate_hz = 5e5}, 100);
    assert_int_equal(rate.wrong, 0);
    assert_between(rate.right, 0, 13);
}

#define HARD .ebn0_db = 13, .clock_span = 0.04, .rate_hz = 1e6, .leakage_db = 60

TEST(leakage_60_db_up_may_drift_turn_and_ring)
{
    CHECK(20, 1, HARD);
    CHECK(20, 1, HARD, .drift = 0.05, .drift_hz = 300);
    CHECK(20, 1, HARD, .offset_hz = 3e3, .dc = 0.1);
    CHECK(20, 1, HARD, .offset_hz = -150, .dc = 0.3);
    CHECK(20, 1, HARD, .offset_hz = 4e3, .dc = 1.2);
    CHECK(20, 1, HARD, .offset_hz = 80e3);
    CHECK(20, 1, HARD, .ringing = 0.2, .ringing_hz = 45e3);
    CHECK(20, 1, HARD, .reversals = true, .offset_hz = 2e3, .dc = 0.1);
}

TEST(a_tone_stronger_than_the_tag_is_cancelled)
{
    CHECK(20, 0.95, HARD, .tone = 3, .tone_hz = 41e3);
    CHECK(20, 0.95, HARD, .tone = 30, .tone_hz = -110e3);
    CHECK(20, 0.95, HARD, .tone = 5, .tone_hz = 27e3, .offset_hz = 3e3, .dc = 0.1, .drift = 0.02,
          .drift_hz = 100);
}

TEST(distorted_readers_and_stray_tags_are_followed)
{
    CHECK(10, 1, .smear_us = 19);
    CHECK(10, 1, .delimiter_us = 17, .pulse_tari = 0.2);
    CHECK(10, 1, .t1_factor = 1.7);
    CHECK(10, 1, .t1_factor = 0.65);
    CHECK(10, 1, .clock_error = 0.17);
    CHECK(10, 1, .envelope_only = true, .ebn0_db = 13);
    CHECK(10, 1, .rate_hz = 200e3);
    CHECK(10, 1, .leakage_db = 12, .ebn0_db = 40);
    CHECK(20, 0.9, .leakage_db = 17, .ebn0_db = 13);
}

TEST(snr_and_level_are_reported_truly)
{
    for (enum encoding encoding = ENCODING_FM0; encoding <= ENCODING_M4; encoding += 2) {
        struct bits epc;
        struct synth *synth = synth_create(
            &(struct synth_setup){.ebn0_db = 16, .leakage_db = 40, .encoding = encoding});
        synth_read(synth, &epc);
        double phase = carg(synth->channel);
        const struct reply_quality *quality = &hear_synth(synth)->last_reply.quality;
        assert_near(db_from_power(quality->snr), 16, 1.2);
        assert_near(db_from_power(square(quality->level)), -40, 0.6);
        assert_near(remainder(carg(quality->channel) - phase, 2 * M_PI), 0, 0.15);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_link_is_read_at_the_edges_of_its_tolerance),
        cmocka_unit_test(reads_succeed_near_the_noise_limit),
        cmocka_unit_test(reads_fail_below_the_noise_limit),
        cmocka_unit_test(leakage_60_db_up_may_drift_turn_and_ring),
        cmocka_unit_test(a_tone_stronger_than_the_tag_is_cancelled),
        cmocka_unit_test(distorted_readers_and_stray_tags_are_followed),
        cmocka_unit_test(snr_and_level_are_reported_truly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
