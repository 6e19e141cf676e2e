/* Tags that stand, flicker, leave and return, and the thieves who hide behind them. */
#include "support/doorway.h"
#include "support/testing.h"

#define SHOP HARD_WORLD "power_dbm = 18; latency_us = 10000;"
#define WALKS "eas = true; speed_m_s = 1.5; fading_k_db = 6;"
#define HIDDEN "chip = \"g2il\"; read_protected = true; access_password = \"1234ABCD\";"

static struct doorway_tally tally;

static void watch(const char *tags, double duration_s, bool hopping)
{
    doorway_run(
        (struct rig_setup){SHOP, tags, .seed = 1, .regulated = hopping, .region = REGION_FCC},
        duration_s, 1, &tally);
    assert_int_equal(tally.wrong_names + tally.events[GATE_FAULT], 0);
}

static void stand_after(double time_s)
{
    tally = (struct doorway_tally){.standing_after_s = time_s};
}

static size_t count(enum gate_event_kind kind)
{
    return tally.events[kind];
}

/* The thief's tag is the same in all that a Select can see, or in its EPC. */
TEST(a_standing_tag_hides_no_copy_of_itself)
{
    static const char *const kinds[] = {HIDDEN, "chip = \"g2xm\";",
                                        "chip = \"ucode7\"; epc = \"AAAA\";"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        stand_after(0.5);
        watch(text_of("{ %s eas = true; enter_s = 1.8; leave_s = 2.3; distance_m = 0.9; }, "
                      "{ %s eas = true; distance_m = 1.2; }",
                      kinds[i], kinds[i]),
              3.2, i == 2);
        assert_true(count(GATE_ALARM) == 2 && count(GATE_CLEAR) == 2);
        assert_true(count(GATE_STANDING) == 1 && count(GATE_TAKEN) == 0);
        assert_between(doorway_first_s(&tally, GATE_ALARM, 1.8), 1.8, 1.9);
    }
}

TEST(a_tag_that_leaves_is_taken_and_alarms_when_it_returns)
{
    stand_after(0.5);
    watch("{ chip = \"ucode7\"; eas = true; distance_m = 1.5; leave_s = 1.5; every_s = 3.8; }", 4.3,
          true);
    assert_between(doorway_first_s(&tally, GATE_TAKEN, 0), 1.5, 3);
    assert_true(count(GATE_GONE) == 1 && count(GATE_ALARM) == 2);
    assert_between(doorway_first_s(&tally, GATE_ALARM, 1), 3.8, 3.9);
}

/* It walks in for half a second, lies there, and is picked up at 3 s. */
TEST(a_tag_that_is_picked_up_is_reported_while_it_is_still_in_the_field)
{
    for (int alarms = 0; alarms <= 1; alarms++) {
        stand_after(1);
        tally.taken_alarms = alarms;
        watch("{ chip = \"g2im\"; " WALKS "leave_s = 4; pause_s = 2; }", 4, alarms);
        assert_true(count(GATE_STANDING) == 1 && count(GATE_TAKEN) == 1);
        assert_between(doorway_first_s(&tally, GATE_TAKEN, 0), 3, 3.9);
        assert_int_equal(count(GATE_ALARM), 1 + alarms);
    }
}

TEST(a_tag_that_flickers_alarms_once_and_then_stands)
{
    /* On some channels only; and on one, where it has under 1 dB to spare and comes and goes. */
    stand_after(1);
    watch("{ chip = \"ucode7\"; eas = true; distance_m = 4; resonance_hz = 900e6; bandwidth_hz = "
          "40e6; }",
          10, true);
    assert_true(count(GATE_ALARM) == 1 && count(GATE_STANDING) == 1 && count(GATE_TAKEN) == 0);
    stand_after(1);
    watch("{ chip = \"ucode7\"; eas = true; distance_m = 4.3; leave_s = 0.9; every_s = 3.3; }", 7,
          false);
    assert_true(count(GATE_ALARM) == 1 && count(GATE_STANDING) == 1 && count(GATE_TAKEN) == 0);
}

TEST(a_second_thief_has_an_alarm_of_their_own_and_the_siren_stays_on)
{
    static const char *const scenes[] = {
        "{ chip = \"ucode7\"; eas = true; leave_s = 2; }, "
        "{ chip = \"g2xm\"; eas = true; enter_s = 1.5; leave_s = 3; }",
        "{ " HIDDEN "eas = true; leave_s = 2; }, "
        "{ " HIDDEN "eas = true; distance_m = 1.3; enter_s = 1.5; leave_s = 3; }",
        "{ chip = \"ucode7\"; " WALKS "leave_s = 2.4; }, "
        "{ chip = \"ucode7\"; " WALKS "enter_s = 1.5; leave_s = 4.5; }",
    };
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        stand_after(5);
        watch(scenes[i], i < 2 ? 3.7 : 5.6, false);
        assert_true(count(GATE_ALARM) == 2 && count(GATE_CLEAR) == 2);
        assert_between(doorway_first_s(&tally, GATE_ALARM, 1), 1.5, i < 2 ? 1.65 : 2.8);
        assert_between(doorway_first_s(&tally, GATE_CLEAR, 0), 3, 5.6);
    }
}

/* The channel changes every four seconds. */
TEST(a_tag_that_leaves_at_a_hop_is_missed_on_the_next_channel)
{
    stand_after(1);
    doorway_run((struct rig_setup){SHOP, "{ " HIDDEN "eas = true; enter_s = 2; leave_s = 4; }",
                                   .regulated = true, .region = REGION_ETSI},
                5.5, 1, &tally);
    assert_between(doorway_first_s(&tally, GATE_TAKEN, 0), 4, 5.5);
}

/* The second EPC differs from the first by the CRC's polynomial. */
#define SAME_CRC(epc) "{ chip = \"ucode7\"; eas = true; epc = \"3034257BF7194E40" epc "\";"
TEST(tags_with_the_same_crc_get_their_own_names)
{
    stand_after(0.5);
    watch(SAME_CRC("00000000") "enter_s = 1.8; }, " SAME_CRC("00011021") "distance_m = 1.3; }", 2.4,
          false);
    assert_true(count(GATE_ALARM) == 2 && tally.named == 1);
    stand_after(1);
    watch(SAME_CRC("00100001") "leave_s = 9; }, " SAME_CRC("00111020") "leave_s = 9; }", 3.5,
          false);
    assert_true(tally.named == 2 && count(GATE_STANDING) == 2);
}

TEST(a_display_is_excused_before_it_is_named)
{
    stand_after(3);
    watch("{ chip = \"ucode7\"; epc = \"BBBB0002\"; eas = true; enter_s = 4.5; leave_s = 5.5; }, "
          "{ chip = \"ucode7\"; count = 100; eas = true; distance_m = 1.2; far_distance_m = 2; }",
          5.5, false);
    assert_between(doorway_first_s(&tally, GATE_CLEAR, 0), 3, 4.4);
    assert_true(tally.caught == 1 && tally.named == 1 && count(GATE_STANDING) < 100);
    assert_between(doorway_delay_s(&tally, 1), 0, 0.1);
}

TEST(tags_that_can_be_neither_named_nor_excused_in_time_are_a_fault)
{
    stand_after(100);
    doorway_run((struct rig_setup){SHOP, "{ chip = \"ucode7\"; count = 150; eas = true; distance_m "
                                         "= 1.2; far_distance_m = 2; }"},
                6.5, 1, &tally);
    assert_between(doorway_first_s(&tally, GATE_FAULT, 0), 6, 6.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_standing_tag_hides_no_copy_of_itself),
        cmocka_unit_test(a_tag_that_leaves_is_taken_and_alarms_when_it_returns),
        cmocka_unit_test(a_tag_that_is_picked_up_is_reported_while_it_is_still_in_the_field),
        cmocka_unit_test(a_tag_that_flickers_alarms_once_and_then_stands),
        cmocka_unit_test(a_second_thief_has_an_alarm_of_their_own_and_the_siren_stays_on),
        cmocka_unit_test(a_tag_that_leaves_at_a_hop_is_missed_on_the_next_channel),
        cmocka_unit_test(tags_with_the_same_crc_get_their_own_names),
        cmocka_unit_test(a_display_is_excused_before_it_is_named),
        cmocka_unit_test(tags_that_can_be_neither_named_nor_excused_in_time_are_a_fault),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
