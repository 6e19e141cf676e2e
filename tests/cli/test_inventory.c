#include <signal.h>

#include "support/program.h"

#define SGTIN "3034257BF7194E4000001A85"

static const struct result *inventory(const char *scene, const char *options)
{
    write_file("scene.cfg", scene);
    return expect(0, "sdrfid inventory --radio sim:scene.cfg --format json %s", options);
}

TEST(json_has_the_promised_keys)
{
    static const char *const keys[] = {"time_s", "rssi_dbfs", "rssi_dbm",    "phase_deg",
                                       "snr_db", "blf_hz",    "frequency_hz"};
    const struct result *result =
        inventory("tags = ({ chip = \"g2im+\"; epc = \"" SGTIN "\"; distance_m = 2; });", "--tid");
    assert_contains(result->err, "simulated");
    assert_text(line_of("read", 0), "epc", SGTIN);
    assert_text(line_of("read", 0), "pc", "3000");
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        number_at(line_of("read", 0), keys[i]);
    assert_text(line_of("tag", 0), "uri", "urn:epc:id:sgtin:0614141.812345.6789");
    assert_text(line_of("tag", 0), "chip", "g2im+");
    assert_contains(text_at(line_of("tag", 0), "tid"), "E200680B");
    assert_text(line_of("summary", 0), "simulated", "true");
    assert_true(SUMMARY("tags") == 1 && SUMMARY("reads") == 1 && SUMMARY("slots_read") == 1 &&
                SUMMARY("slots_empty") > 2);
    assert_contains(strstr(result->out, "\"tag\""), "\"summary\"");
}

TEST(the_built_in_scene_needs_the_cut_through_ack)
{
    const struct result *result = expect(0, "sdrfid inventory");
    assert_contains(result->out, "urn:epc:id:sscc:0614141.1234567890");
    assert_contains(result->out, "8 tags, 8 reads");
    assert_contains(result->out, "cut-through, fm0 40 kHz, Tari 25 us, latency 600 us, simulated");
    write_file("scene.cfg", "tags = ();");
    assert_contains(expect(0, "sdrfid inventory --radio sim:scene.cfg")->out,
                    "simulated zero-latency radio");
}

TEST(csv_has_one_header_and_even_rows)
{
    const struct result *result =
        expect(0, "sdrfid inventory --format csv | awk -F, '{ print $1, NF }' | uniq -c");
    assert_string_equal(result->out, "      1 type 25\n      8 read 25\n      8 tag 25\n");
}

TEST(a_seed_repeats_a_run)
{
    expect(0, "for n in 1 1 2; do sdrfid inventory --seed $n --format csv | cut -d, -f 1-19 | "
              "md5sum; done | uniq | wc -l | grep -qx 2");
}

static void assert_cause(const char *scene, const char *options, const char *cause,
                         const char *words)
{
    assert_contains(inventory(scene, options)->err, words);
    assert_int_equal(SUMMARY("tags"), 0);
    assert_text(line_of("summary", 0), "cause", cause);
    assert_text(line_of("summary", 0), "complete",
                strcmp(cause, "no_replies") == 0 ? "true" : "false");
}

TEST(it_says_why_nothing_was_read)
{
    assert_cause("tags = ({ distance_m = 80; });", "", "no_replies", "no replies");
    assert_cause("tags = ({ });", "--epc 1234", "no_replies", "passes the filters");
    assert_cause("radio = { isolation_db = 190; }; tags = ();", "", "no_carrier",
                 "no carrier was heard");
    assert_cause("tags = ({ });", "--gain 70", "clipped", "clipped");
    assert_cause("radio = { latency_us = 5000; }; tags = ({ });", "--method ack", "late_ack",
                 "the ACK was too late");
    assert_cause("radio = { noise_dbm_hz = -89; }; tags = ({ distance_m = 2; });", "",
                 "weak_replies", "too weakly");
    write_file("scene.cfg", "radio = { isolation_db = 5; }; tags = ();");
    assert_contains(expect(3, "sdrfid inventory --radio sim:scene.cfg")->err,
                    "full power was not sent");
}

TEST(signals_end_it_with_the_summary)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        pid_t pid = start("long", "sdrfid inventory --duration 1e6 --format json");
        await_text("long.out", "\"read\"");
        assert_int_equal(finish("long", pid, signals[i])->status, 0);
        assert_true(SUMMARY("reads") == count_of("read") && SUMMARY("tags") == count_of("tag"));
    }
}

TEST(a_closed_pipe_ends_it_and_a_full_disk_is_an_error)
{
    expect(0, "sdrfid inventory --duration 1e6 --format json | head -n 1");
    expect(0, "sdrfid inventory --duration 1e6 | true");
    assert_usage_error("No space left", "sdrfid inventory --format json > /dev/full");
}

TEST(a_terminal_gets_a_live_table)
{
    const struct result *result =
        expect(0, "TERM=xterm script -qec 'sdrfid inventory --realtime --duration 0.6' /dev/null");
    assert_contains(result->out, "Ctrl-C stops");
    assert_contains(result->out, "A\033[J");
    assert_null(strchr(expect(0, "sdrfid inventory --duration 0.3")->out, '\033'));
}

TEST(options_override_settings)
{
    write_file("my.cfg",
               "format = \"json\"; encoding = \"M4\"; power_dbm = 27; select = [\"epc:32:FF\"];");
    expect(0, "sdrfid inventory --power 25 --config my.cfg --select epc:32:3034");
    assert_true(SUMMARY("power_dbm") == 25 && SUMMARY("tags") == 2);
    assert_text(line_of("summary", 0), "encoding", "m4");
    expect(0, "sdrfid inventory --config $ROOT/cfg/reader.cfg");
    expect(0, "sed -E 's/^# ([a-z0-9_]+ = )/\\1/' $ROOT/cfg/reader.cfg > all.cfg; sdrfid decode "
              "--config all.cfg - --rate 1M --sample-format cu8 < all.cfg || sdrfid decode "
              "--config all.cfg - --rate 1M --sample-format cu8 < <(echo; cat all.cfg)");
}

TEST(mistakes_are_named)
{
    assert_usage_error("did you mean inventory?", "sdrfid inventroy");
    assert_usage_error("did you mean --duration?", "sdrfid inventory --duraton 1");
    assert_usage_error("--tari needs a value", "sdrfid inventory --tari --tid");
    assert_usage_error("--encoding: 'm3' is not one of fm0, m2, m4, m8",
                       "sdrfid inventory --encoding m3");
    assert_usage_error("TRcal must be 1.1 to 3 times RTcal",
                       "sdrfid inventory --tari 25 --blf 640k");
    assert_usage_error("cannot carry this link", "sdrfid inventory --blf 640k --rate 2M");
    assert_usage_error("decode does not take --tid", "sdrfid decode x --tid");
    assert_usage_error("over region fcc's limit, which is 27 dBm",
                       "sdrfid inventory --region fcc --power 28 --antenna-gain 9");
    assert_usage_error("requires hopping", "sdrfid inventory --region fcc --frequency 915M");
    assert_usage_error("865.7M 866.3M", "sdrfid inventory --region etsi --frequency 866M");
    assert_usage_error("too wide for the channels", "sdrfid inventory --region etsi --tari 6.25");
    assert_usage_error("until a region is chosen", "sdrfid inventory --radio ip:127.0.0.1:1");
    assert_usage_error("nor a libiio URI", "sdrfid inventory --radio pluto");
    write_file("my.cfg", "power_dbm = 20;\ntari = 25;");
    assert_usage_error("my.cfg:2: tari: unknown setting; did you mean tari_us?",
                       "sdrfid inventory --config my.cfg");
}

TEST(mistakes_in_a_scene_are_named)
{
    static const char *const cases[][2] = {
        {"tags = (\n{ chip = \"g2x\"; });", "bad.cfg:2: chip: 'g2x' is not one of g2xm, g2xl"},
        {"tags = ({ epc = 3034257BF7194E4000001A85; });", "bad.cfg:1: not a plain number"},
        {"tags = ({ epc = \"303\"; });", "whole words"},
        {"tags = ({ chip = \"g2il\"; user = \"1234\"; });", "a g2il holds 0"},
        {"tags = ({ distance = 1; });", "did you mean distance_m?"},
        {"tags = ({ distance_m = -1; });", "outside 0.01"},
        {"tags = ({ count = 15000; }, { count = 15000; });", "at most 20000 tags"},
        {"radio = { latency_us = 600; };", "needs a list of tags"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("bad.cfg", cases[i][0]);
        assert_usage_error(cases[i][1], "sdrfid inventory --radio sim:bad.cfg");
    }
}

TEST(doctor_says_what_a_set_up_can_do)
{
    expect(0, "sdrfid doctor --duration 0.05 --format json");
    assert_near(SUMMARY("latency_us"), 600, 1);
    assert_string_equal(all_of("link", "status"), "cut-through walk walk walk walk walk");
    assert_string_equal(all_of("operation", "status"), "yes yes yes yes");

    write_file("scene.cfg", "radio = { latency_us = 8000; noise_dbm_hz = -112; tone_dbm = -40; "
                            "tone_hz = 70000; }; tags = ();");
    expect(0, "sdrfid doctor --radio sim:scene.cfg --gain 0 --duration 0.05 --format json");
    assert_near(SUMMARY("leakage_dbfs"), 30 - 50 - 10, 0.2);
    assert_near(SUMMARY("noise_dbfs_hz"), -112 - 10, 1);
    assert_near(SUMMARY("proposed_gain_db"), 16, 0);
    assert_contains(all_of("check", "text"), "at +70.0 kHz");
    assert_contains(text_at(line_of("operation", -1), "text"), "an ACK at a BLF");

    expect(3, "sdrfid doctor --gain 60 --duration 0.02 --format json");
    assert_text(line_of("summary", 0), "clipped", "true");
    assert_between(SUMMARY("proposed_gain_db"), 0, 40);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_has_the_promised_keys),
        cmocka_unit_test(the_built_in_scene_needs_the_cut_through_ack),
        cmocka_unit_test(csv_has_one_header_and_even_rows),
        cmocka_unit_test(a_seed_repeats_a_run),
        cmocka_unit_test(it_says_why_nothing_was_read),
        cmocka_unit_test(signals_end_it_with_the_summary),
        cmocka_unit_test(a_closed_pipe_ends_it_and_a_full_disk_is_an_error),
        cmocka_unit_test(a_terminal_gets_a_live_table),
        cmocka_unit_test(options_override_settings),
        cmocka_unit_test(mistakes_are_named),
        cmocka_unit_test(mistakes_in_a_scene_are_named),
        cmocka_unit_test(doctor_says_what_a_set_up_can_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
