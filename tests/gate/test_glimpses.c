/* What the gate makes of phases and levels that are given, with no radio. */
#include "base/rng.h"
#include "gate/clutter.h"
#include "support/testing.h"

#define CHANNEL_HZ 915e6
#define POLL_S 0.008

/* The phase turns by 720 degrees for each wavelength. */
#define DEGREES_A_METRE (720 * CHANNEL_HZ / LIGHT_M_PER_S)

static struct clutter clutter;
static double time_s;

static struct glimpse glimpse(double phase_deg, double level_db)
{
    return (struct glimpse){time_s += POLL_S, CHANNEL_HZ, phase_deg, level_db, 0};
}

static void hear(double duration_s, double speed_m_s, double level_db, bool is_faint)
{
    for (double end_s = time_s + duration_s; time_s < end_s;) {
        struct glimpse heard = glimpse(-DEGREES_A_METRE * speed_m_s * time_s, level_db);
        clutter_hear(&clutter, &heard, is_faint);
    }
}

static void miss(int polls)
{
    for (int i = 0; i < polls; i++)
        clutter_miss(&clutter, CHANNEL_HZ);
    time_s += polls * POLL_S;
}

static bool explains(double level_db)
{
    return clutter_explains(&clutter, &(struct glimpse){time_s, CHANNEL_HZ, 0, level_db, 0},
                            INFINITY);
}

TEST(clutter_explains_its_own_level_on_its_own_channel)
{
    for (int is_faint = 0; is_faint <= 1; is_faint++) {
        clutter = (struct clutter){0};
        double before_s = time_s;
        hear(0.05, 0, -70, is_faint);
        assert_false(explains(-70));
        hear(0.1, 0, -70, is_faint);
        assert_true(explains(-70) && explains(-68) && !explains(-65));
        assert_true(explains(-78) == is_faint && explains(NAN) == is_faint);
        struct glimpse same = glimpse(0, -70);
        assert_false(clutter_explains(&clutter, &same, before_s));
        same.frequency_hz += 500e3;
        assert_false(clutter_explains(&clutter, &same, INFINITY));
    }
}

TEST(a_walker_is_no_clutter_even_where_they_are_nearest)
{
    static const double speeds_m_s[] = {0.8, -1, 1.5, 3};
    for (size_t i = 0; i < COUNT_OF(speeds_m_s); i++) {
        clutter = (struct clutter){0};
        hear(1, speeds_m_s[i], -70, true);
        assert_false(explains(-70));
        hear(0.25, 0, -70, true);
        assert_false(explains(-70));
    }
}

TEST(one_who_creeps_does_not_raise_the_clutter_ahead_of_them)
{
    clutter = (struct clutter){0};
    for (int level_db = -75; level_db <= -65; level_db++)
        hear(0.3, 0.3, level_db, true);
    assert_false(explains(-69));
}

TEST(clutter_is_forgotten_after_a_silence_that_is_long_for_it)
{
    clutter = (struct clutter){0};
    hear(0.2, 0, -50, false);
    miss(25);
    assert_false(explains(-50));
    hear(POLL_S, 0, -50, false);
    assert_false(explains(-50));

    clutter = (struct clutter){0};
    for (int i = 0; i < 10; i++) {
        hear(POLL_S / 2, 0, -75, true);
        miss(12);
    }
    miss(100);
    assert_true(explains(-75));
    miss(200);
    assert_false(explains(-75));
}

TEST(spoilt_glimpses_move_no_tag_but_a_walk_does)
{
    struct track track = {0};
    struct rng rng = {1};
    for (int i = 0; i < 20000; i++) {
        bool is_spoilt = i % 41 == 37 || i % 41 == 40;
        time_s += i % 2 ? 0 : 0.07;
        struct glimpse heard =
            glimpse(rng_uniform(&rng, -1, 1) * (is_spoilt ? 180 : 8), is_spoilt ? -66 : -74);
        track_hear(&track, &heard);
    }
    assert_false(track.has_moved);
    for (int i = 0; i < 20; i++) {
        time_s += i % 2 ? 0 : 0.07;
        struct glimpse heard = glimpse(-DEGREES_A_METRE * (time_s + POLL_S), -74);
        track_hear(&track, &heard);
    }
    assert_true(track.has_moved);
    assert_near(track.speed_m_s, 1, 0.4);
}

TEST(one_leak_does_not_make_a_tag_missed_where_it_never_had_power)
{
    for (int glimpses = 1; glimpses <= 2; glimpses++) {
        struct track track = {0};
        track_test(&track, -60, true);
        for (int i = 0; i < glimpses; i++) {
            struct glimpse heard = glimpse(0, -55);
            heard.may_be_leak = true;
            track_hear(&track, &heard);
        }
        for (int i = 0; i < 10; i++)
            track_miss(&track, time_s += 0.1, CHANNEL_HZ);
        assert_int_equal(track_has_left(&track), glimpses == 2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clutter_explains_its_own_level_on_its_own_channel),
        cmocka_unit_test(a_walker_is_no_clutter_even_where_they_are_nearest),
        cmocka_unit_test(one_who_creeps_does_not_raise_the_clutter_ahead_of_them),
        cmocka_unit_test(clutter_is_forgotten_after_a_silence_that_is_long_for_it),
        cmocka_unit_test(spoilt_glimpses_move_no_tag_but_a_walk_does),
        cmocka_unit_test(one_leak_does_not_make_a_tag_missed_where_it_never_had_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
