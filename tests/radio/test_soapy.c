/* Through Debian's SoapySDR, against our own module. trial_soapy.c has every fault on every radio,
 * and trial_soapy_commands.c every subcommand. */
#include <signal.h>

#include "support/soapy.h"

#define TWO_TAGS                                                                                   \
    "{ epc = \"AAAA\"; distance_m = 0.3; }, { chip = \"g2xm\"; epc = \"BBBB\"; distance_m = "      \
    "0.25; }"
#define INVENTORY "inventory --region etsi"

static void assert_both_tags(void)
{
    assert_int_equal(count_of("tag"), 2);
    assert_contains(all_of("tag", "epc"), "AAAA");
    assert_contains(all_of("tag", "epc"), "BBBB");
}

TEST(each_radio_reads_tags_with_no_settings_but_its_power)
{
    soapy_place(TWO_TAGS);
    for (int radio = 0; radio < SOAPY_RADIO_COUNT; radio++) {
        soapy_expect(0, radio, "", INVENTORY);
        assert_both_tags();
        assert_text(line_of("summary", 0), "simulated", "true");
        assert_text(line_of("summary", 0), "method", radio == SOAPY_PLAIN ? "walk" : "cut-through");
        assert_true(SUMMARY("realignments") == 0 && TRUTH("late_packets") == 0);
        assert_near(TRUTH("power_dbm"), SUMMARY("power_dbm"), 0.1);
        bool long_packets = radio == SOAPY_BLADERF_2 || radio == SOAPY_BLADERF_X40 ||
                            radio == SOAPY_LIME || radio == SOAPY_LIME_MINI;
        assert_true(SUMMARY("rate_hz") == 2e6 && TRUTH("rate_hz") == (long_packets ? 8e6 : 2e6));
    }
}

TEST(the_shortest_buffers_give_an_ordinary_ack)
{
    soapy_place(TWO_TAGS);
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        soapy_expect(0, radio, "", INVENTORY " --block 128 --queue 3");
        assert_both_tags();
        assert_text(line_of("summary", 0), "method", "ack");
        assert_between(SUMMARY("latency_us"), 381, 420);
    }
}

/* Between gain steps of 2 dB, below the least gain, and without any. */
TEST(the_power_is_what_was_asked_for)
{
    static const struct {
        int radio;
        double power_dbm;
    } cases[] = {{SOAPY_LIME, -6.3}, {SOAPY_BLADERF_2, 1.4}, {SOAPY_N210, -20}, {SOAPY_PLAIN, 0}};
    soapy_place("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        soapy_expect(
            0, cases[i].radio, "",
            text_of("doctor --region etsi --duration 0.002 --block 1000 --queue 8 --power %g",
                    cases[i].power_dbm));
        assert_near(TRUTH("power_dbm"), cases[i].power_dbm, 0.1);
    }
}

TEST(a_legal_region_needs_the_radios_power)
{
    soapy_use_test_module();
    assert_usage_error("To measure it", "sdrfid " INVENTORY " --radio soapy:driver=lime");
    assert_usage_error("--region", "sdrfid inventory --radio soapy:driver=lime");
    expect(0, "sdrfid inventory --region lab --radio soapy:driver=uhd,type=b200");
}

TEST(each_receiver_is_kept_within_its_own_limit)
{
    write_file("scene.cfg", "radio = { isolation_db = 25; }; tags = ();");
    assert_contains(soapy_expect(3, SOAPY_B200, "", INVENTORY " --power 10.6")->err,
                    "might be damaged above -15.0");
    assert_contains(read_file("run.err"), "allows 9 dBm");
    assert_contains(soapy_expect(0, SOAPY_B200, "", INVENTORY)->err, "lowered to 9 dBm");
    assert_true(SUMMARY("power_dbm") == 9);
    assert_between(TRUTH("input_dbm"), -17, -15);
    soapy_expect(0, SOAPY_LIME, ",amplifier_db=8", INVENTORY " --amplifier-gain 8");
    assert_between(TRUTH("input_dbm"), -10, -8);

    /* The true full scale replaces the guess. */
    soapy_expect(3, SOAPY_N210, "", INVENTORY " --power 9");
    soapy_expect(0, SOAPY_N210, "", INVENTORY " --power 9 --full-scale 0");

    /* Even the trial, behind an amplifier and through a bare cable. */
    write_file("scene.cfg", "radio = { isolation_db = 0; }; tags = ();");
    soapy_expect(3, SOAPY_B200, ",amplifier_db=13", INVENTORY " --amplifier-gain 13");
    assert_between(TRUTH("input_dbm"), -20, -14.99);
}

TEST(nothing_is_searched_for)
{
    static const char *const cases[][2] = {
        {"soapy", "driver named"},
        {"soapy:", "driver named"},
        {"soapy:driver=", "driver named"},
        {"soapy:serial=1234", "driver named"},
        {"soapy:uhd", "driver named"},
        {"soapy:driver=uhd", "type=b200"},
        {"soapy:driver=uhd,addr=", "type=b200"},
        {"soapy:driver=uhd,serial=1234,type=x300", "addr=ADDRESS"},
        {"soapy:driver=plutosdr,uri=ip:127.0.0.1", "libiio URI"},
        {"soapy:driver=remote", "remote=ADDRESS"},
    };
    soapy_use_test_module();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_usage_error(cases[i][1], "sdrfid inventory --region lab --radio %s", cases[i][0]);
        assert_null(strstr(read_file("run.err"), "test module"));
    }
}

TEST(a_radio_that_cannot_be_a_reader_is_refused_untouched)
{
    static const char *const cases[][2] = {{"hackrf", "half duplex"}, {"rtlsdr", "only receives"}};
    soapy_use_test_module();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_usage_error(cases[i][1],
                           "sdrfid gate --region lab --radio soapy:driver=%s,truth=truth.json",
                           cases[i][0]);
        assert_true(TRUTH("transmit_calls") == 0);
    }
    assert_contains(expect(3, "sdrfid inventory --region lab --radio soapy:driver=airspy")->err,
                    "soapysdr0.8-module-airspy");
    assert_contains(expect(3, "sdrfid inventory --region lab --radio soapy:driver=limesdr")->err,
                    "a LimeSDR's lime");
    assert_contains(
        expect(3, "sdrfid inventory --region lab --radio soapy:driver=lime,serial=absent")->err,
        "opened no radio: no device found");
}

TEST(a_setting_that_does_not_take_stops_the_run_before_any_carrier)
{
    static const struct {
        int status;
        const char *arguments, *options, *said;
    } cases[] = {
        {3, ",ignores=gain", "", "transmit gain of 0 dB, but reports 31.5"},
        {3, ",ignores=rx_gain", "", "receive gain of 0 dB, but reports 31.5"},
        {3, ",ignores=rate", "", "but reports 1 MS/s"},
        {3, ",ignores=frequency", "", "it went to 1000.000 MHz"},
        {3, ",ignores=antenna", "", "antenna RX2"},
        {3, ",ignores=dc", "", "did not turn its DC correction off"},
        {3, "", "--frequency 100M", "cannot transmit at 100.000 MHz"},
        {2, ",rx_antenna=RX1", "", "rx_antenna= takes: TX/RX RX2"},
        {2, "", "--gain 40", "0 to 31.5 dB"},
        {2, "", "--block 20000 --queue 64", "at most"},
    };
    soapy_place(TWO_TAGS);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *options = soapy_options(SOAPY_N210, cases[i].arguments);
        write_file("truth.json", "{\"carrier_s\":0}");
        assert_contains(expect(cases[i].status, "sdrfid inventory --region lab %s %s", options,
                               cases[i].options)
                            ->err,
                        cases[i].said);
        assert_true(TRUTH("carrier_s") == 0);
    }
}

TEST(the_users_choices_override_the_table)
{
    soapy_place(TWO_TAGS);
    soapy_expect(0, SOAPY_B200, ",rx_antenna=TX/RX", INVENTORY);
    assert_text(line_of("summary", 0), "cause", "no_carrier");
    expect(0, "sdrfid " INVENTORY " %s", soapy_options(SOAPY_LIME, ",skipCal=false"));
    assert_contains(text_at(soapy_truth(), "mistakes"), "calibration");

    /* 100 MHz over 13. */
    soapy_expect(0, SOAPY_N210, "", INVENTORY " --rate 8M --full-scale 0");
    assert_near(SUMMARY("rate_hz"), 7692308, 1);
    assert_both_tags();
}

/* Too small a slip to cost an echo, on a radio that tells of none. */
TEST(a_silent_slip_is_found_before_an_inventory_counts_as_complete)
{
    soapy_place(TWO_TAGS);
    soapy_expect(0, SOAPY_BLADERF_X40, "", INVENTORY);
    double slip_s = soapy_opening_s() + number_at(line_of("read", -1), "time_s");
    soapy_expect(0, SOAPY_BLADERF_X40, text_of(",slip_us=4,slip_at=%g", slip_s), INVENTORY);
    assert_true(SUMMARY("realignments") == 1 && SUMMARY("underflows") == 0);
    assert_both_tags();
}

TEST(a_radio_that_is_slower_than_assumed_is_taken_as_it_is)
{
    soapy_place(TWO_TAGS);
    soapy_expect(0, SOAPY_N210, ",filters_us=250", INVENTORY " --block 128 --queue 5");
    assert_both_tags();
    assert_between(SUMMARY("latency_us"), 880, 900);
    /* Each of the inventory's links has a stream of its own, and may be tried four times. */
    assert_between(TRUTH("streams"), 4, 16);
}

TEST(a_signal_turns_the_transmitter_off)
{
    static const int signals[] = {SIGINT,  SIGTERM, SIGHUP,  SIGQUIT, SIGTSTP,
                                  SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU};
    soapy_place(TWO_TAGS);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        int radio = (int)i % SOAPY_RADIO_COUNT;
        pid_t pid =
            start("long", "sdrfid " INVENTORY " --duration 1000 %s", soapy_options(radio, ""));
        await_text("long.out", "\"read\"");
        assert_int_equal(finish("long", pid, signals[i])->status, 0);
        soapy_check_manners();
    }
    run("sdrfid " INVENTORY " --duration 1000 %s | head -1", soapy_options(SOAPY_B200, ""));
    soapy_check_manners();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_radio_reads_tags_with_no_settings_but_its_power),
        cmocka_unit_test(the_shortest_buffers_give_an_ordinary_ack),
        cmocka_unit_test(the_power_is_what_was_asked_for),
        cmocka_unit_test(a_legal_region_needs_the_radios_power),
        cmocka_unit_test(each_receiver_is_kept_within_its_own_limit),
        cmocka_unit_test(nothing_is_searched_for),
        cmocka_unit_test(a_radio_that_cannot_be_a_reader_is_refused_untouched),
        cmocka_unit_test(a_setting_that_does_not_take_stops_the_run_before_any_carrier),
        cmocka_unit_test(the_users_choices_override_the_table),
        cmocka_unit_test(a_silent_slip_is_found_before_an_inventory_counts_as_complete),
        cmocka_unit_test(a_radio_that_is_slower_than_assumed_is_taken_as_it_is),
        cmocka_unit_test(a_signal_turns_the_transmitter_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
