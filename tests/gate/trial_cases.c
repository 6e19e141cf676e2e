/* Scenes that are hard on a gate, at their full length and with the default settings. */
#include "support/doorway.h"
#include "support/testing.h"

#define SHOP "latency_us = 10000; power_dbm = 18;"
#define ARMED "chip = \"ucode7\"; eas = true;"
#define HIDDEN "chip = \"g2il\"; read_protected = true; access_password = \"1234ABCD\"; eas = true;"
#define THIEF "{ " ARMED "epc = \"BBBB0002\"; speed_m_s = 1.5;"

static struct doorway_tally tally;

static void watch(const char *radio, const char *tags, double duration_s, bool hopping)
{
    tally = (struct doorway_tally){0};
    doorway_run(
        (struct rig_setup){radio, tags, .seed = 1, .regulated = hopping, .region = REGION_FCC},
        duration_s, 1, &tally);
    assert_int_equal(tally.wrong_names, 0);
}

static size_t count(enum gate_event_kind kind)
{
    return tally.events[kind];
}

static size_t alarms(double from_s, double to_s)
{
    return doorway_count(&tally, GATE_ALARM, from_s, to_s);
}

TEST(a_hidden_tag_that_stands_hides_no_other)
{
    watch(SHOP,
          "{ " HIDDEN "distance_m = 1.2; }, { " HIDDEN
          "speed_m_s = 1.5; enter_s = 10; leave_s = 15; }",
          16, false);
    assert_true(count(GATE_ALARM) == 2 && alarms(10, 12) == 1 && count(GATE_CLEAR) == 2);
    assert_true(count(GATE_ARTICLE) == 2 && count(GATE_TAKEN) + count(GATE_FAULT) == 0);
}

TEST(thirty_three_standing_tags_hide_no_passage)
{
    watch(SHOP,
          THIEF "enter_s = 30; leave_s = 35; every_s = 30; }, "
                "{ " ARMED "count = 33; distance_m = 1.2; far_distance_m = 2; }",
          66, false);
    assert_true(count(GATE_ALARM) == 3 && alarms(30, 32) == 1 && alarms(60, 62) == 1);
    assert_true(count(GATE_STANDING) == 33 && count(GATE_CLEAR) == 3);
    assert_int_equal(count(GATE_TAKEN) + count(GATE_FAULT), 0);
}

TEST(a_tag_that_was_away_alarms_again)
{
    watch(SHOP, "{ " ARMED "distance_m = 1.5; enter_s = 1; leave_s = 8; every_s = 14; }", 30,
          false);
    assert_true(count(GATE_ALARM) == 3 && alarms(15, 15.1) == 1 && alarms(29, 29.1) == 1);
    assert_true(count(GATE_TAKEN) == 2 && count(GATE_GONE) == 2);
}

TEST(a_thief_who_waits_is_reported_on_leaving)
{
    watch(SHOP, "{ " ARMED "distance_m = 1.5; enter_s = 1; leave_s = 9; }", 20, false);
    assert_between(doorway_first_s(&tally, GATE_TAKEN, 0), 9, 10.5);
    assert_between(doorway_first_s(&tally, GATE_GONE, 0), 18.9, 19.2);
}

/* For half a second at the antenna, the phase hardly turns. */
TEST(a_thief_who_creeps_does_not_come_to_stand)
{
    watch(HARD_WORLD "latency_us = 10000; power_dbm = 20;",
          "{ " ARMED "distance_m = 0.8; fading_k_db = 6; speed_m_s = 0.5; enter_s = 0.2; leave_s = "
          "11; every_s = 12.4; }",
          37, true);
    assert_true(count(GATE_ALARM) == 3 && count(GATE_STANDING) + count(GATE_TAKEN) == 0);
}

TEST(a_tag_that_flickers_with_the_channel_alarms_once)
{
    watch(SHOP, "{ " ARMED "distance_m = 4; resonance_hz = 900e6; bandwidth_hz = 40e6; }", 60,
          true);
    assert_true(count(GATE_ALARM) == 1 && count(GATE_STANDING) == 1);
    assert_int_equal(count(GATE_TAKEN) + count(GATE_GONE) + count(GATE_FAULT), 0);
}

/* Noise moves their levels by several dB from one call to the next. */
TEST(a_faint_tag_that_flickers_alarms_once)
{
    static const struct {
        const char *tag;
        uint64_t seed;
    } cases[] = {{"chip = \"g2il\"; distance_m = 3.4;", 4},
                 {"chip = \"ucode9\"; distance_m = 5.8;", 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        tally = (struct doorway_tally){0};
        doorway_run((struct rig_setup){HARD_WORLD SHOP,
                                       text_of("{ %s eas = true; fading_k_db = 6; }", cases[i].tag),
                                       .seed = cases[i].seed, .regulated = true,
                                       .region = REGION_FCC},
                    10, 1, &tally);
        assert_true(count(GATE_ALARM) == 1 && count(GATE_STANDING) == 1);
    }
}

/* Whether it also gets a name is a matter of luck. */
TEST(a_tag_as_faint_as_another_reader_alarms_once)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        tally = (struct doorway_tally){0};
        doorway_run((struct rig_setup){HARD_WORLD SHOP "neighbour_dbm = -35;",
                                       "{ " ARMED "distance_m = 2.5; }", .seed = seed,
                                       .regulated = true, .region = REGION_FCC},
                    22, 1, &tally);
        assert_int_equal(count(GATE_ALARM), 1);
        assert_true(count(GATE_CLEAR) == 1 && count(GATE_TAKEN) == 0 && tally.wrong_names == 0);
    }
}

TEST(thieves_pass_a_shelf_of_tags_that_flicker)
{
    watch(HARD_WORLD SHOP,
          THIEF "fading_k_db = 6; enter_s = 44; leave_s = 48; every_s = 8; }, "
                "{ " ARMED "count = 30; distance_m = 2; far_distance_m = 6; fading_k_db = 6; }",
          68, true);
    for (int from_s = 44; from_s < 68; from_s += 8)
        assert_true(alarms(from_s, from_s + 2) == 1 && alarms(from_s + 2, from_s + 8) == 0);
    assert_int_equal(count(GATE_TAKEN), 0);
}

TEST(five_hundred_on_a_display_hide_no_thief)
{
    watch(HARD_WORLD SHOP,
          THIEF "fading_k_db = 6; enter_s = 8; leave_s = 12; every_s = 6; }, "
                "{ " ARMED "count = 500; distance_m = 1; far_distance_m = 2.5; }",
          20, true);
    assert_true(count(GATE_ALARM) == 3 && alarms(8, 10) == 1 && alarms(14, 16) == 1);
    assert_int_equal(count(GATE_TAKEN), 0);
}

TEST(a_noisy_carrier_splits_no_passage)
{
    tally = (struct doorway_tally){.epcs = DOORWAY_NEW_SERIALS};
    doorway_run((struct rig_setup){"latency_us = 10000; power_dbm = 20; isolation_db = 30; "
                                   "phase_noise_dbc_hz = -95;",
                                   "{ " ARMED
                                   "antenna_gain_dbi = -6; speed_m_s = 1.5; fading_k_db = 6; "
                                   "enter_s = 0.1; leave_s = 4.1; every_s = 5.5; }"},
                5.5, 20, &tally);
    assert_true(tally.caught == 20 && count(GATE_ALARM) == 20);
    assert_true(tally.named >= 19 && tally.wrong_names == 0);
}

/* With this seed, the last one to be named in the fourth bag seems to be another thief's. */
TEST(a_full_bag_alarms_once)
{
    tally = (struct doorway_tally){.epcs = DOORWAY_NEW_SERIALS};
    doorway_run(
        (struct rig_setup){DOORWAY_RADIO "latency_us = 600;", doorway_shopper(17, 16), .seed = 36},
        DOORWAY_PERIOD_S, 4, &tally);
    assert_true(tally.caught == 4 && count(GATE_ALARM) == 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hidden_tag_that_stands_hides_no_other),
        cmocka_unit_test(thirty_three_standing_tags_hide_no_passage),
        cmocka_unit_test(a_tag_that_was_away_alarms_again),
        cmocka_unit_test(a_thief_who_waits_is_reported_on_leaving),
        cmocka_unit_test(a_tag_that_flickers_with_the_channel_alarms_once),
        cmocka_unit_test(a_faint_tag_that_flickers_alarms_once),
        cmocka_unit_test(a_tag_as_faint_as_another_reader_alarms_once),
        cmocka_unit_test(thieves_pass_a_shelf_of_tags_that_flicker),
        cmocka_unit_test(five_hundred_on_a_display_hide_no_thief),
        cmocka_unit_test(a_noisy_carrier_splits_no_passage),
        cmocka_unit_test(a_thief_who_creeps_does_not_come_to_stand),
        cmocka_unit_test(a_full_bag_alarms_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
