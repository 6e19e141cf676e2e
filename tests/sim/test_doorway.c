/* What a gate meets in the simulator: another reader, and a walker who pauses. */
#include "sim/neighbour.h"
#include "sim/path.h"
#include "support/testing.h"

enum { SAMPLES = 20000 };
#define PERIOD_S 0.5e-6

TEST(another_reader_has_its_level_and_offset_and_sends_pulses_of_gen2_depth)
{
    static iq samples[SAMPLES];
    struct scene_radio radio = {
        .neighbour_hz = -500e3, .neighbour_dbm = -20, .neighbour_tari_us = 25};
    struct neighbour neighbour;
    neighbour_init(&neighbour, &radio, 1);
    neighbour_add(&neighbour, samples, SAMPLES, 0, PERIOD_S);
    double complex turning = 0;
    double least = INFINITY;
    double greatest = 0;
    size_t pulses = 0;
    size_t low = 0;
    for (size_t i = 1; i < SAMPLES; i++) {
        turning += samples[i] * conj(samples[i - 1]);
        least = fmin(least, cabs(samples[i]));
        greatest = fmax(greatest, cabs(samples[i]));
        low += cabs(samples[i]) < 0.055;
        pulses += cabs(samples[i]) < 0.055 && cabs(samples[i - 1]) >= 0.055;
    }
    assert_between(carg(turning) / (2 * M_PI * PERIOD_S), -501e3, -499e3);
    assert_between(greatest, 0.099, 0.101);
    assert_between(1 - least / greatest, 0.8, 1);
    assert_between(pulses, 50, 400);
    assert_between(1e6 * PERIOD_S * (double)low / (double)pulses, 0.265 * 25, 0.525 * 25);
}

TEST(a_walker_rests_by_the_antenna_for_the_pause)
{
    struct error error;
    struct scene scene;
    struct path path;
    assert_ok(scene_parse(
        &scene, "scene",
        "tags = ({ speed_m_s = 1; fading_k_db = 6; leave_s = 6; pause_s = 2; });\n", &error));
    path_init(&path, &scene.radio, scene.tags, &(struct rng){1});
    path_tune(&path, 915e6);
    double complex resting = path_gain(&path, 2.01);
    assert_between(cabs(path_gain(&path, 3.99) / resting - 1), 0, 1e-4);
    assert_between(cabs(path_gain(&path, 1.5) / resting - 1), 0.1, 10);
    assert_between(cabs(path_gain(&path, 4.5) / resting - 1), 0.1, 10);
    assert_between(path_next_change(&path, 3), 3, 4.001);
    scene_release(&scene);
    assert_int_equal(
        scene_parse(&scene, "scene", "tags = ({ leave_s = 6; pause_s = 2; });\n", &error),
        STATUS_INPUT);
    assert_contains(error.text, "pause_s needs a speed_m_s");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_reader_has_its_level_and_offset_and_sends_pulses_of_gen2_depth),
        cmocka_unit_test(a_walker_rests_by_the_antenna_for_the_pause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
