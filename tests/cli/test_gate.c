#include <signal.h>

#include "support/program.h"

#define GATE "sdrfid gate --radio sim:scene.cfg --format json "

static void place(double latency_us, const char *tags)
{
    write_file("scene.cfg",
               text_of("radio = { latency_us = %g; }; tags = (%s);", latency_us, tags));
}

static double time_of(const char *type, int index)
{
    return number_at(line_of(type, index), "time_s");
}

TEST(a_passage_is_one_alarm_and_one_clear_with_its_epcs)
{
    for (int slow = 0; slow <= 1; slow++) {
        place(slow ? 10000 : 600,
              "{ chip = \"g2xm\"; epc = \"AAAA\"; eas = true; enter_s = 0.2; leave_s = 0.9; },"
              "{ chip = \"g2il+\"; epc = \"BBBB\"; eas = true; config_word = \"0021\"; enter_s = "
              "1.6; leave_s = 2.3; },"
              "{ chip = \"g2xl\"; epc = \"CCCC\"; }, { chip = \"ucode7\"; }, { eas = true; }");
        expect(0, GATE "--duration 3 --name door");
        assert_string_equal(all_of("alarm", "by"), "eas_alarm eas_alarm");
        assert_string_equal(all_of("clear", "epcs"), "[\"AAAA\"] [\"BBBB\"]");
        assert_between(time_of("alarm", 0), 0.2, 0.25);
        assert_between(time_of("clear", 0), 1.35, 1.5);
        for (int i = 0; i <= 1; i++)
            assert_between(number_at(line_of("clear", i), "duration_s"), 0.63, 0.75);
        assert_text(line_of("alarm", 0), "gate", "door");
        assert_int_equal(strlen(text_at(line_of("alarm", 0), "time_utc")), 24);
        assert_true(SUMMARY("alarms") == 2 && SUMMARY("faults") == 0);
    }
    assert_contains(expect(0, "sdrfid gate --radio sim:scene.cfg --duration 1.6 --format csv")->out,
                    ",,AAAA,");
}

TEST(a_second_thiefs_passage_has_its_own_epcs_and_duration)
{
    place(600, "{ chip = \"ucode7\"; epc = \"AAAA\"; eas = true; enter_s = 0.3; leave_s = 2; },"
               "{ chip = \"ucode7\"; epc = \"BBBB\"; eas = true; enter_s = 1.5; leave_s = 2; }");
    expect(0, GATE "--duration 2.6");
    assert_string_equal(all_of("clear", "passage"), "1 2");
    assert_string_equal(all_of("clear", "epcs"), "[\"AAAA\"] [\"BBBB\"]");
    assert_between(number_at(line_of("clear", 0), "duration_s"), 1.6, 1.75);
    assert_between(number_at(line_of("clear", 1), "duration_s"), 0.35, 0.55);
}

/* All three have their chip's factory EPC, or the same one. */
TEST(a_standing_tag_does_not_hide_the_next_with_its_epc)
{
    static const char *const chips[] = {"g2xm", "g2il", "ucode7"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        place(i % 2 ? 600 : 10000,
              text_of("{ chip = \"%s\"; epc = \"AAAA\"; eas = true; }, { chip = \"%s\"; epc = "
                      "\"AAAA\"; eas = true; distance_m = 3; enter_s = 2.5; leave_s = 2.9; }",
                      chips[i], chips[i]));
        expect(0, GATE "--duration 4.3 --standing-after 0.5 --region %s", i ? "lab" : "fcc");
        assert_true(count_of("standing") == 1 && count_of("alarm") == 2 && count_of("clear") == 2);
        assert_contains(text_at(line_of("standing", 0), "tid"), "9E3779B1");
        assert_between(time_of("alarm", 1), 2.5, 2.6);
        assert_text(line_of("summary", 0), "standing", "[\"AAAA\"]");
    }
}

TEST(a_standing_tag_that_is_taken_away_alarms_again)
{
    place(600, "{ chip = \"g2im\"; epc = \"AAAA\"; eas = true; leave_s = 1.5; every_s = 4.5; }");
    expect(0, GATE "--duration 4.9 --standing-after 0.2 --heartbeat 2 --on-taken 'echo $SDRFID_EPC "
                   "$SDRFID_BY >> taken'");
    assert_true(count_of("gone") == 1 && count_of("alarm") == 2);
    assert_string_equal(all_of("heartbeat", "state"), "idle idle idle");
    assert_string_equal(read_file("taken"), "AAAA silence\n");
    expect(0, GATE "--duration 3.7 --standing-after 0.2 --taken-alarm");
    assert_string_equal(all_of("alarm", "by"), "psf taken");
    assert_string_equal(all_of("clear", "epcs"), "[\"AAAA\"] [\"AAAA\"]");
}

TEST(commands_get_their_details_as_text_and_cannot_hold_up_the_gate)
{
    place(600, "{ chip = \"g2il\"; epc = \"AAAA\"; eas = true; enter_s = 0.1; leave_s = 0.5; "
               "every_s = 1.2; }");
    expect(0, "rm -f pipe; mkfifo pipe");
    pid_t gate =
        start("gate", "env SDRFID_MQTT_PASSWORD=secret " GATE
                      "--realtime --name '$(touch x); é' --on-alarm 'cat pipe' --on-clear 'echo "
                      "\"$SDRFID_TYPE|$SDRFID_GATE|$SDRFID_PASSAGE|$SDRFID_EPCS|$SDRFID_"
                      "MQTT_PASSWORD|\"; false'");
    await_text("gate.err", "clear|$(touch x); é|2|AAAA||");
    await_text("gate.out", "1 failed");
    assert_int_equal(finish("gate", gate, SIGTERM)->status, 0);
    assert_between(SUMMARY("alarms"), 2, 1000);
    expect(0, "test ! -e x && : 3<>pipe");
}

TEST(a_gate_that_stops_during_an_alarm_silences_the_siren)
{
    place(600, "{ chip = \"ucode7\"; eas = true; }");
    expect(0, GATE "--duration 0.3 --on-clear 'echo $SDRFID_TYPE $SDRFID_PASSAGE >> siren'");
    assert_true(count_of("alarm") == 1 && count_of("clear") == 0);
    assert_string_equal(read_file("siren"), "clear 1\n");
}

TEST(a_gate_that_cannot_see_says_so)
{
    write_file("scene.cfg", "radio = { isolation_db = 200; }; tags = ();");
    expect(3, GATE "--duration 1 --on-fault 'echo $SDRFID_CAUSE >> faults'");
    assert_string_equal(read_file("faults"), "no_carrier\n");
    assert_string_equal(all_of("fault", "cause"), "no_carrier");
    write_file("scene.cfg", "radio = { drift_percent = 5; drift_hz = 9000; tone_dbm = -40; tone_hz "
                            "= 41e3; }; tags = ();");
    expect(0, GATE "--duration 1.5 --blf 40k");
    assert_int_equal(count_of("alarm"), 0);
    assert_usage_error("illegal link", GATE "--blf 1k");
    assert_int_equal(count_of("summary"), 0);
}

TEST(a_lost_radio_is_a_fault_and_is_opened_again)
{
    place(0, "{ chip = \"g2il\"; eas = true; enter_s = 1; }");
    pid_t emulator = start_emulator("--radio sim:scene.cfg --fault disconnect@0.4");
    pid_t gate = start("gate", "sdrfid gate --radio $URI --region lab --format json");
    await_text("gate.out", "\"article\"");
    assert_int_equal(finish("gate", gate, SIGINT)->status, 0);
    assert_string_equal(all_of("fault", "cause"), "radio");
    assert_true(time_of("fault", 0) < time_of("recovered", 0) &&
                time_of("recovered", 0) < time_of("alarm", 0));
    finish("emulator", emulator, SIGTERM);
    expect(3, "sdrfid gate --radio $URI --region lab --format json --duration 0.2");
    assert_contains(text_at(line_of("fault", 0), "error"), "no radio answers");
}

/* The breaks come around the first hops, which the polls follow at once. */
TEST(a_hopping_gate_outlasts_breaks_in_the_stream)
{
    place(0, "{ chip = \"g2il\"; eas = true; enter_s = 2; }");
    pid_t emulator = start_emulator("--radio sim:scene.cfg --fault underflow@0.43 --fault "
                                    "overflow@0.87 --fault underflow@1.3");
    pid_t gate = start("gate", "sdrfid gate --radio $URI --region fcc --format json");
    await_text("gate.out", "\"article\"");
    assert_int_equal(finish("gate", gate, SIGINT)->status, 0);
    assert_true(count_of("alarm") == 1 && count_of("fault") == 0);
    assert_true(SUMMARY("hops") >= 3 && SUMMARY("realignments") >= 3);
    finish("emulator", emulator, SIGTERM);
}

TEST(losing_the_radio_does_not_end_an_alarm)
{
    place(0, "{ chip = \"g2il\"; eas = true; }");
    pid_t emulator = start_emulator("--radio sim:scene.cfg --fault disconnect@1.5");
    pid_t gate =
        start("gate", "sdrfid gate --radio $URI --region lab --format json --standing-after "
                      "1000 --on-recovered 'echo is back'");
    await_text("gate.err", "is back");
    finish("gate", gate, SIGINT);
    assert_true(count_of("alarm") == 1 && time_of("alarm", 0) < time_of("fault", 0));
    assert_true(count_of("clear") == 0 || time_of("clear", 0) > time_of("recovered", 0));
    finish("emulator", emulator, SIGTERM);
}

TEST(a_gate_takes_long_buffers_unless_they_are_given)
{
    place(0, "");
    pid_t emulator = start_emulator("--radio sim:scene.cfg");
    expect(0, "sdrfid gate --radio $URI --region lab --format json --duration 0.1 --block 2000");
    assert_true(SUMMARY("block_us") == 2000 && SUMMARY("queue") >= 6);
    expect(0, "sdrfid gate --radio $URI --region lab --format json --duration 0.1 --block 2000 "
              "--queue 4");
    assert_true(SUMMARY("block_us") == 2000 && SUMMARY("queue") == 4);
    finish("emulator", emulator, SIGTERM);
}

TEST(a_terminal_gets_a_live_view)
{
    place(600, "{ chip = \"g2il\"; eas = true; }");
    pid_t gate = start(
        "gate",
        "env TERM=xterm script -qfec 'sdrfid gate --radio sim:scene.cfg --realtime' /dev/null");
    await_text("gate.out", "ALARM");
    await_text("gate.out", "articles  E200680600");
    finish("gate", gate, SIGTERM);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_passage_is_one_alarm_and_one_clear_with_its_epcs),
        cmocka_unit_test(a_second_thiefs_passage_has_its_own_epcs_and_duration),
        cmocka_unit_test(a_standing_tag_does_not_hide_the_next_with_its_epc),
        cmocka_unit_test(a_standing_tag_that_is_taken_away_alarms_again),
        cmocka_unit_test(commands_get_their_details_as_text_and_cannot_hold_up_the_gate),
        cmocka_unit_test(a_gate_that_stops_during_an_alarm_silences_the_siren),
        cmocka_unit_test(a_gate_that_cannot_see_says_so),
        cmocka_unit_test(a_lost_radio_is_a_fault_and_is_opened_again),
        cmocka_unit_test(losing_the_radio_does_not_end_an_alarm),
        cmocka_unit_test(a_gate_takes_long_buffers_unless_they_are_given),
        cmocka_unit_test(a_terminal_gets_a_live_view),
        cmocka_unit_test(a_hopping_gate_outlasts_breaks_in_the_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
