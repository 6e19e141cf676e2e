/* The rules are checked on the transmitted samples, by a radio that only watches. */
#include "support/rig.h"
#include "support/testing.h"

static struct watch {
    struct radio_ops ops;
    const struct radio_ops *real;
    double frequency_hz, time_s, last_on_s;
    size_t count;
    struct {
        double frequency_hz, start_s, end_s;
    } bursts[200];
} watch;

static enum status watch_tune(struct radio *radio, const struct radio_tuning *tuning,
                              struct error *error)
{
    watch.frequency_hz = tuning->frequency_hz;
    return watch.real->tune(radio, tuning, error);
}

static enum status watch_write(struct radio *radio, const iq *samples, size_t count,
                               struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        watch.time_s += 1 / radio->rate_hz;
        if (samples[i] == 0)
            continue;
        if (watch.count == 0 || watch.time_s - watch.last_on_s > 100e-6) {
            REQUIRE(watch.count < COUNT_OF(watch.bursts));
            watch.bursts[watch.count].frequency_hz = watch.frequency_hz;
            watch.bursts[watch.count++].start_s = watch.time_s;
        }
        REQUIRE(watch.bursts[watch.count - 1].frequency_hz == watch.frequency_hz);
        watch.bursts[watch.count - 1].end_s = watch.last_on_s = watch.time_s;
    }
    return watch.real->write(radio, samples, count, error);
}

static struct rig *watched(struct rig_setup setup)
{
    setup.regulated = true;
    struct rig *rig = rig_prepare(&setup);
    watch = (struct watch){*rig->radio->ops, rig->radio->ops};
    watch.ops.tune = watch_tune;
    watch.ops.write = watch_write;
    rig->radio->ops = &watch.ops;
    rig_start(rig, &setup);
    return rig;
}

/* The most that one channel is on in any window that starts with a burst. */
static double worst_occupancy_s(double window_s)
{
    double worst_s = 0;
    for (size_t i = 0; i < watch.count; i++) {
        double on_s = 0;
        for (size_t k = i; k < watch.count; k++)
            if (watch.bursts[k].frequency_hz == watch.bursts[i].frequency_hz)
                on_s += fmax(0, fmin(watch.bursts[k].end_s, watch.bursts[i].start_s + window_s) -
                                    watch.bursts[k].start_s);
        worst_s = fmax(worst_s, on_s);
        if (i > 0)
            assert_between(watch.bursts[i].start_s - watch.bursts[i - 1].end_s, 1e-3, 1);
    }
    return worst_s;
}

TEST(fcc_uses_50_channels_for_under_400_ms_in_any_20_s)
{
    struct rig *rig =
        watched((struct rig_setup){"latency_us = 600;", "{ count = 3; distance_m = 2.0; }",
                                   .region = REGION_FCC, .rate_hz = 3e5});
    rig_inventory(rig, (struct inventory_setup){.duration_s = 21});
    assert_between(rig->tags->reads, 1000, 4000);
    rig_close(rig);
    assert_between(worst_occupancy_s(20), 0.3, 0.4);
    uint64_t used = 0;
    size_t in_order = 0;
    for (size_t i = 0; i < watch.count; i++) {
        double channel = (watch.bursts[i].frequency_hz - 902.75e6) / 500e3;
        assert_true(channel == floor(channel) && channel >= 0 && channel < 50);
        used |= UINT64_C(1) << (int)channel;
        in_order +=
            i > 0 && watch.bursts[i].frequency_hz - watch.bursts[i - 1].frequency_hz == 500e3;
    }
    assert_true(used == (UINT64_C(1) << 50) - 1 && in_order < 8);
}

TEST(inventory_carries_on_across_hops)
{
    static const struct {
        const char *radio, *tags;
        unsigned session;
    } cases[] = {{"latency_us = 900;", "{ count = 90; distance_m = 2.0; }", 2},
                 {"latency_us = 900;", "{ count = 90; distance_m = 2.0; }", 0},
                 {"latency_us = 900;", "{ count = 150; distance_m = 2.0; }", 1},
                 {"latency_us = 10000;", "{ count = 6; distance_m = 2.0; }", 2}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = watched((struct rig_setup){
            cases[i].radio, cases[i].tags, .region = REGION_FCC, .rate_hz = i < 3 ? 5e5 : 2e6});
        rig_inventory_in_session(rig, (struct inventory_setup){.session = cases[i].session});
        assert_int_equal(rig_found(rig), world_scene(rig->world)->tag_count);
        assert_between(rig->station->counts.hops, 1, 12);
        for (size_t k = 0; k < rig->tags->count; k++)
            assert_int_equal(rig->tags->tags[k].copies, 1);
        rig_close(rig);
        assert_between(worst_occupancy_s(20), 0.3, 0.4);
    }
}

TEST(etsi_leaves_a_channel_within_4_s_and_pauses_before_reusing_it)
{
    for (int pinned = 0; pinned <= 1; pinned++) {
        struct rig *rig =
            watched((struct rig_setup){"latency_us = 600;", "{ }", .region = REGION_ETSI,
                                       .frequency_hz = pinned * 866.3e6, .rate_hz = 3e5});
        assert_near(rig->station->power_dbm, 29.15, 1e-6);
        rig_inventory(rig, (struct inventory_setup){.duration_s = 4.5});
        rig_close(rig);
        size_t last = watch.count - 1;
        assert_between(watch.bursts[last - 1].end_s - watch.bursts[0].start_s, 3.8, 4);
        assert_int_equal(watch.bursts[last].frequency_hz == watch.bursts[0].frequency_hz, pinned);
        assert_int_equal(watch.bursts[last].start_s - watch.bursts[last - 1].end_s >= 0.1, pinned);
    }
}

TEST(power_limits_count_cable_and_antenna)
{
    assert_near(region_power_limit_dbm(REGION_FCC, 0, 3), 30, 1e-9);
    assert_near(region_power_limit_dbm(REGION_FCC, 1.5, 9), 28.5, 1e-9);
    assert_near(region_power_limit_dbm(REGION_ETSI, 0, 2.15), 33, 1e-9);
    assert_near(region_power_limit_dbm(REGION_ETSI_UPPER, 2, 8.15), 32, 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fcc_uses_50_channels_for_under_400_ms_in_any_20_s),
        cmocka_unit_test(inventory_carries_on_across_hops),
        cmocka_unit_test(etsi_leaves_a_channel_within_4_s_and_pauses_before_reusing_it),
        cmocka_unit_test(power_limits_count_cable_and_antenna),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
