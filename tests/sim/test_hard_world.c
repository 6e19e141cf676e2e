/* What model = "pluto" puts into a scene, and how strictly tags read a frame. */
#include "reader/round.h"
#include "support/rig.h"
#include "support/testing.h"

enum { SPAN = 4000, SPANS = 150 };

/* The carrier's noise at each offset, along it and across it, in dBc/Hz. */
static void measure_noise(const char *radio, double rate_hz, const double offsets_hz[4],
                          double dbc_hz[2][4])
{
    static iq samples[SPAN];
    static double complex kernels[4][SPAN];
    struct error error;
    struct scene scene;
    assert_ok(scene_parse(
        &scene, "scene",
        text_of("radio = {%s adc_bits = 24; noise_dbm_hz = -200;}; tags = ();\n", radio), &error));
    struct world *world = world_create(&scene, 1);
    world_set_ports(world, &(struct world_ports){rate_hz, 915e6, 30, 0, SCENE_NONE_DB});
    for (size_t k = 0; k < 4; k++)
        for (size_t i = 0; i < SPAN; i++)
            kernels[k][i] = square(sin(M_PI * (double)i / SPAN)) *
                            iq_phasor(2 * M_PI * offsets_hz[k] * (double)i / rate_hz);
    double powers[2][4] = {{0}};
    for (size_t span = 0; span < SPANS; span++) {
        double complex mean = 0;
        for (size_t i = 0; i < SPAN; i++)
            samples[i] = 1;
        world_run(world, samples, samples, SPAN);
        for (size_t i = 0; i < SPAN; i++)
            mean += samples[i] / SPAN;
        double complex scale = 1 / mean;
        for (size_t k = 0; k < 4; k++) {
            double complex along = 0;
            double complex across = 0;
            for (size_t i = 0; i < SPAN; i++) {
                along += (creal(samples[i] * scale) - 1) * kernels[k][i];
                across += cimag(samples[i] * scale) * kernels[k][i];
            }
            powers[0][k] += iq_power(along);
            powers[1][k] += iq_power(across);
        }
    }
    for (size_t i = 0; i < 8; i++)
        dbc_hz[i / 4][i % 4] =
            db_from_power(powers[i / 4][i % 4] / (SPANS * 0.375 * SPAN * rate_hz));
    world_destroy(world);
}

/* The ranges are those of four real recordings. */
TEST(the_carriers_noise_lies_in_the_middle_of_what_was_measured)
{
    static const double offsets_hz[] = {10e3, 40e3, 160e3, 640e3};
    static const double ranges[2][4][2] = {{{-118, -103}, {-121, -107}, {-132, -124}, {-135, -130}},
                                           {{-97, -86}, {-97, -92}, {-117, -106}, {-133, -117}}};
    double dbc_hz[2][4];
    for (int rate_mhz = 2; rate_mhz <= 8; rate_mhz *= 4) {
        measure_noise(HARD_WORLD, rate_mhz * 1e6, offsets_hz, dbc_hz);
        for (size_t i = 0; i < 8; i++)
            assert_near(dbc_hz[i / 4][i % 4],
                        (ranges[i / 4][i % 4][0] + ranges[i / 4][i % 4][1]) / 2, 1.5);
    }
    measure_noise("phase_noise_dbc_hz = -100;" HARD_WORLD, 2e6, offsets_hz, dbc_hz);
    assert_near(dbc_hz[1][0], -100, 1);
    measure_noise("", 2e6, offsets_hz, dbc_hz);
    assert_true(fabs(dbc_hz[1][0] + 115) < 1 && dbc_hz[0][0] < -150);
}

TEST(the_model_has_filters_and_takes_time_to_tune)
{
    double off_s[2];
    for (int slow = 0; slow <= 1; slow++) {
        struct rig *rig = RIG(slow ? HARD_WORLD : HARD_WORLD "tune_us = 0;", "");
        assert_near(phy_latency_us(rig->phy), 2 * 15.875 / 2, 0.2);
        assert_near(rig->station->leakage_dbfs - rig->station->gain_db, 30 - 35 - 10, 0.05);
        double before_s = world_time(rig->world);
        station_retune(rig->station, 866e6, 30);
        off_s[slow] = world_time(rig->world) - before_s;
        assert_near(phy_now_s(rig->phy), world_time(rig->world) - (slow ? 8e-3 : 0), 1e-4);
        rig_close(rig);
    }
    assert_near(off_s[1] - off_s[0], 8e-3 - 1.2e-3, 0.3e-3);
}

static bool is_answered_after_a_broken_ack(double pause_rtcal)
{
    struct rig *rig = RIG(.tags = "{ }", .link.blf_hz = 40e3);
    struct phy *phy = rig->phy;
    struct command query = round_query(phy, SEL_ALL, 0, TARGET_A, 0);
    struct reply reply;
    phy_open_frame(phy, &gen2_commands[COMMAND_ACK], 18);
    for (int i = 0; i < 6; i++)
        phy_add_bit(phy, i == 1);
    double end = phy_close_frame(phy);
    if (pause_rtcal > 0)
        phy->clear_at = end + pause_rtcal * phy->timing.rtcal_us * phy->per_us;
    phy_exchange(phy, &query, &query.layout->reply, &reply);
    rig_close(rig);
    return reply.verdict == VERDICT_GOOD;
}

TEST(a_tag_takes_a_pause_of_under_4_rtcal_for_the_rest_of_a_frame)
{
    assert_false(is_answered_after_a_broken_ack(2.05) || is_answered_after_a_broken_ack(3.7));
    assert_true(is_answered_after_a_broken_ack(0));
}

TEST(strict_tags_are_read_where_acks_are_broken_off_in_empty_slots)
{
    for (int latency_us = 820; latency_us <= 920; latency_us += 50) {
        struct rig *rig =
            RIG(text_of(HARD_WORLD "latency_us = %d;", latency_us), NEAR_TAGS(30), .rate_hz = 1e6);
        rig_inventory(rig, (struct inventory_setup){0});
        assert_true(rig->station->method == METHOD_CUT_THROUGH && rig_found(rig) == 30);
        assert_between(phy_now_s(rig->phy), 0, 0.4);
        rig_close(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_carriers_noise_lies_in_the_middle_of_what_was_measured),
        cmocka_unit_test(the_model_has_filters_and_takes_time_to_tune),
        cmocka_unit_test(a_tag_takes_a_pause_of_under_4_rtcal_for_the_rest_of_a_frame),
        cmocka_unit_test(strict_tags_are_read_where_acks_are_broken_off_in_empty_slots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
