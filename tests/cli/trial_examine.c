/* Tags that each differ in one way must fail the checks for it, and no others. */
#include "support/chamber.h"

static void examine(const char *habit, double latency_us, const char *region, const char *failures)
{
    const char *usual =
        strstr(habit, "persistence") ? "" : "persistence_s = 2.05; s1_persistence_s = 0.6;";
    place(text_of("model = \"pluto\"; latency_us = %g;", latency_us),
          text_of("{ chip = \"g2il\"; distance_m = 0.7; eas = true; %s %s }", usual, habit));
    expect(failures[0] != 0,
           "sdrfid examine --radio sim:scene.cfg --format json --save e.jsonl --yes --region %s",
           region);
    assert_string_equal(failed_checks(), failures);
}

static double found(const char *check)
{
    return number_at(check_of(check, 0), "value");
}

TEST(tags_at_gen2s_limits_pass)
{
    examine("clock_error = -1;", 100, "lab", "");
    assert_near(found("t2_timeout"), 20, 0.4);
    examine("clock_error = 1; t2_periods = 32;", 2000, "fcc", "");
    assert_text(check_of("speculative_ack", 0), "verdict", "pass");
    assert_near(found("t2_timeout"), 32, 0.4);
    examine("s1_persistence_s = 4.9; persistence_s = 9;", 1100, "etsi", "");
    assert_near(found("s1_persistence"), 4.9, 0.1);
    assert_near(found("sl_persistence"), 9, 0.7);
}

TEST(timing_that_is_out_of_bounds_is_measured)
{
    examine("clock_error = 1.5;", 10000, "lab", "blf_error");
    assert_near(found("blf_error"), 6, 0.5);
    examine("clock_error = 0; t1_extra_us = 15;", 600, "lab", "t1");
    assert_near(found("t1"), 265, 1.5);
    examine("t2_periods = 14;", 100, "lab", "t2_timeout");
    assert_near(found("t2_timeout"), 14, 0.4);
    examine("t2_periods = 45; write_ms = 7;", 600, "lab", "t2_timeout");
    assert_near(found("t2_timeout"), 45, 0.4);
    assert_near(found("write_time"), 2 * 7, 0.05);
    examine("select_pause_us = 400;", 10000, "lab", "select_gap walk");
    assert_near(found("select_gap"), 400, 12);
    examine("s1_persistence_s = 0.2; persistence_s = 1;", 10000, "lab",
            "s1_persistence s2_persistence s3_persistence sl_persistence");
    assert_near(found("s2_persistence"), 1, 0.1);
}

TEST(each_broken_assumption_is_found)
{
    examine("t2_spans_frame = true;", 600, "lab", "cut_through_ack speculative_ack");
    examine("wrong_ack_pause_us = 5000;", 10000, "lab", "wrong_ack");
    examine("repeats_rn16 = true;", 10000, "lab", "wrong_ack");
    examine("broken_frame_pause_us = 5000;", 10000, "lab", "broken_ack");
    examine("whole_byte_masks = true;", 10000, "lab", "select_masks walk");
    examine("ignores_alarm = true;", 600, "lab", "eas_alarm");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tags_at_gen2s_limits_pass),
        cmocka_unit_test(timing_that_is_out_of_bounds_is_measured),
        cmocka_unit_test(each_broken_assumption_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
