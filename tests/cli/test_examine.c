#include <signal.h>

#include "support/chamber.h"

#define EXAMINE "sdrfid examine --radio sim:scene.cfg --format json "

static double found(const char *check, double blf_hz)
{
    return number_at(check_of(check, blf_hz), "value");
}

TEST(a_tags_timing_comes_out_and_the_file_keeps_no_secret)
{
    place("model = \"pluto\"; latency_us = 600;",
          "{ chip = \"g2im\"; distance_m = 0.5; epc = \"C0FFEE01\"; user = \"CAFE\"; eas = true; "
          "access_password = \"1234ABCD\"; clock_error = 0.5; t2_periods = 26; s1_persistence_s = "
          "0.8; persistence_s = 2.1; write_ms = 3; }");
    const char *said = expect(0, EXAMINE "--yes --password 1234ABCD --sim-state state.json")->err;
    assert_true(SUMMARY("failed") == 0 && SUMMARY("unclear") == 0 && SUMMARY("skipped") == 1);
    assert_near(found("blf_error", 40e3), 2, 0.5);
    assert_near(found("blf_error", 250e3), 5, 0.5);
    assert_near(found("t1", 40e3), 250 * 0.98, 1.5);
    assert_near(found("t1", 250e3), 40 * 0.95, 1);
    assert_near(found("t2_timeout", 0), 26, 0.4);
    assert_near(found("s1_persistence", 0), 0.8, 0.03);
    assert_near(found("s3_persistence", 0), 2.1, 0.15);
    assert_near(found("select_gap", 0), 31.25, 1);
    assert_near(found("write_time", 0), 2 * 3, 0.05);
    assert_contains(read_file("state.json"), "\"user\": \"CAFE0000");

    assert_contains(said, "examine-20");
    const char *file = expect(0, "cat examine-*.jsonl")->out;
    assert_text(line_of("examination", 0), "format", "sdrfid-examination");
    assert_near(found("t2_timeout", 0), 26, 0.4);
    assert_text(line_of("summary", 0), "tid_model", "E200680A");
    assert_true(!strstr(file, "1234ABCD") && !strstr(file, "C0FFEE") && !strstr(file, "\"tid\""));
}

TEST(a_slow_radio_tries_what_it_can_and_nothing_is_written_unasked)
{
    place(USB_PLUTO, "{ chip = \"ucode7\"; epc = \"AAAA\"; persistence_s = 0.1; s1_persistence_s = "
                     "0.1; }, { count = 2; }");
    assert_contains(expect(1, EXAMINE "--save a.jsonl")->err, "3 tags are in the field");
    expect(1, EXAMINE "--epc AAAA --save a.jsonl");
    assert_string_equal(failed_checks(),
                        "s1_persistence s2_persistence s3_persistence sl_persistence");
    assert_text(check_of("broken_ack", 0), "verdict", "pass");
    assert_text(check_of("t2_timeout", 0), "verdict", "skipped");
    assert_true(SUMMARY("write_cycles") == 0);
    place("", "");
    assert_contains(expect(1, EXAMINE "--save b.jsonl")->err, "no tag");
    assert_usage_error("No such file", EXAMINE "--save nowhere/a.jsonl");
}

TEST(ctrl_c_keeps_the_findings_so_far)
{
    place("", "{ chip = \"ucode7\"; }");
    pid_t examine = start("examine", EXAMINE "--realtime --save part.jsonl");
    await_text("examine.out", "s0_persistence");
    assert_int_equal(finish("examine", examine, SIGINT)->status, 0);
    expect(0, "cat part.jsonl");
    assert_text(line_of("summary", 0), "complete", "false");
    assert_text(check_of("walk", 0), "verdict", "pass");
    assert_string_equal(failed_checks(), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tags_timing_comes_out_and_the_file_keeps_no_secret),
        cmocka_unit_test(a_slow_radio_tries_what_it_can_and_nothing_is_written_unasked),
        cmocka_unit_test(ctrl_c_keeps_the_findings_so_far),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
