/* The files that release 0.1.0 wrote or read, and the values that are in them. */
#include "release/release.h"

#define JSON " --format json"
#define JOB "sdrfid provision inputs/every-column.csv" JSON
#define CHIPS_RADIO " --radio sim:inputs/chips.cfg"
#define CHIPS CHIPS_RADIO JSON
#define KEPT_RADIO CHIPS_RADIO " --sim-state stored/state.json"
#define KEPT KEPT_RADIO JSON
#define FIRST " --epc 3034257BF7194E4000000001 --password 1234ABCD"
#define SCENE_RADIO " --radio sim:inputs/every-scene-key.cfg"
#define SCENE SCENE_RADIO JSON
#define SETTINGS " --config inputs/every-setting.cfg"

static int fresh_copy(void **state __attribute__((unused)))
{
    copy_release("0.1.0");
    return 0;
}

/* From KEY=VALUE ..., in the first record of the type. Numbers are compared as numbers. */
static void assert_values(const char *type, const char *pairs)
{
    char copy[1024];
    snprintf(copy, sizeof copy, "%s", pairs);
    const json_t *line = line_of(type, 0);
    for (char *rest = copy, *value; (value = strsep(&rest, " "));) {
        const char *key = strsep(&value, "=");
        REQUIRE(value);
        if (json_is_number(json_object_get(line, key)) ? number_at(line, key) != strtod(value, NULL)
                                                       : strcmp(shown_at(line, key), value) != 0)
            FAIL_TEST("%s: %s is %s, not %s", type, key, shown_at(line, key), value);
    }
}

static void assert_data(const char *options, const char *data)
{
    expect(0, "sdrfid read %s", options);
    assert_text(line_of("result", 0), "data", data);
}

static void assert_tag_refuses(const char *words, const char *reason)
{
    assert_contains(expect(1, "sdrfid %s", words)->err, reason);
}

/* Tags answer in no fixed order. */
static void assert_epcs(const char *options, const char *epcs)
{
    assert_string_equal(expect(0,
                               "sdrfid inventory %s --format csv | awk -F, '$1 == \"tag\" "
                               "{ print $2 }' | LC_ALL=C sort | xargs",
                               options)
                            ->out,
                        text_of("%s\n", epcs));
}

TEST(a_finished_journal_leaves_nothing_to_do)
{
    static const char *const journals[] = {"finished", "real"};
    for (size_t i = 0; i < COUNT_OF(journals); i++) {
        expect(0, JOB " --dry-run --journal stored/%s.journal", journals[i]);
        assert_string_equal(all_of("plan", "state"), "done done done done");
        assert_string_equal(all_of("plan", "tid"),
                            "E200680B000050039E3779B1 E200680B000050033C6EF362 "
                            "E2006003DAA66D13 E28068902000500378DDE6C4");
    }
    expect(0, JOB KEPT " --yes --journal stored/finished.journal");
    assert_values("summary", "tags=0 rows=4 rows_done=4");
    assert_usage_error("real", JOB KEPT " --yes --journal stored/real.journal");
}

TEST(a_half_finished_journal_resumes)
{
    expect(0, JOB " --dry-run --journal stored/half.journal");
    assert_string_equal(all_of("plan", "state"), "done written claimed new");
    expect(0, JOB CHIPS " --yes --journal stored/half.journal --sim-state stored/half-state.json");
    assert_values("summary", "tags=3 rows_done=4");
    expect(0, JOB " --dry-run --journal stored/half.journal");
    assert_string_equal(all_of("plan", "state"), "done done done done");
    assert_data(CHIPS " --sim-state stored/half-state.json --epc A003 --bank user --count 2",
                "CAFE0003");
    assert_tag_refuses("write --sim-state stored/half-state.json --epc A002 --bank user --word 0 "
                       "--data 1111" CHIPS,
                       "locked");
}

/* All that every-column.csv asks for. */
static void assert_provisioned(void)
{
    expect(0, "sdrfid info" KEPT FIRST);
    assert_values("tag", "tid=E200680B000050039E3779B1 epc_bits=192 protected_bits=64 "
                         "private_bits=128 mem_config_word=0112 psf=true max_backscatter=false");
    double password_word = number_at(line_of("tag", 0), "user_password_word");
    assert_data(text_of(KEPT FIRST " --user-password 0BADCAFE --bank user --word %g --count 2",
                        password_word),
                "0BADCAFE");
    assert_data(KEPT FIRST " --bank reserved", "00C0FFEE1234ABCD");
    assert_data(KEPT FIRST " --bank user --count 2", "CAFE0001");
    assert_tag_refuses("write --epc 3034257BF7194E4000000001 --new-epc CAFE" KEPT, "locked");
    expect(0, "sdrfid info --epc A002" KEPT);
    assert_values("tag", "mem_config_word=0102");
}

TEST(a_job_with_every_column_is_carried_out)
{
    expect(0, "rm stored/state.json && " JOB KEPT " --yes --journal new.journal");
    assert_provisioned();
    assert_epcs(KEPT_RADIO, "3034257BF7194E4000000001 3074257BF7194E4000000004 A002 A003");
}

TEST(gen2_tags_keep_their_state)
{
    assert_provisioned();
    assert_data(KEPT FIRST " --bank tid --word 6 --count 1", "7EA5");
    expect(0, "sdrfid lock --blocks 0 --yes" KEPT FIRST);
    assert_values("result", "permalocked_blocks=C000");

    /* The fourth was killed. */
    assert_epcs(KEPT_RADIO, "3034257BF7194E4000000001 A002 A003");
}

TEST(epc119_tags_keep_their_state)
{
    expect(0, "sdrfid info --air epc119" KEPT);
    assert_values("tag",
                  "snr=EF04020000000001 system_data=0102030405060708 locked_bytes=C0000080000000");
    assert_data(KEPT " --air epc119 --byte 24 --count 4", "C0FFEE00");
}

TEST(a_calibration_gives_its_losses)
{
    static const double points[][3] = {
        {860e6, 20.613, 30.664}, {910e6, 21.112, 31.142}, {960e6, 21.562, 31.636}};
    expect(0, "sdrfid sweep --radio sim:inputs/one-tag.cfg --from 860M --to 960M --step 50M "
              "--calibration stored/calibration.json" JSON);
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        const json_t *point = line_of("point", (int)i);
        assert_true(number_at(point, "frequency_hz") == points[i][0]);
        assert_near(number_at(point, "path_loss_db"), points[i][1], 0.01);
        assert_near(number_at(point, "backscatter_dbm") - number_at(point, "rssi_dbfs") +
                        number_at(point, "gain_db"),
                    points[i][2], 0.02);
        assert_true(number_at(point, "uncertainty_db") >= 0.2);
    }
}

TEST(a_reference_tags_file_calibrates)
{
    expect(0, "sdrfid sweep --radio sim:cfg/lab-reference.cfg --frequency 900M --reference "
              "inputs/reference.csv --save-calibration new.json" JSON);
    assert_values("point", "sensitivity_dbm=-18 backscatter_dbm=-30");
}

TEST(stored_sweeps_compare_with_every_value)
{
    static const char *const formats[] = {"csv", "json"};
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        expect(0,
               "sdrfid sweep --compare stored/sweep.%s --format csv | cut -d, -f 1-27 | diff - "
               "stored/sweep.csv",
               formats[i]);
    expect(0, "sdrfid sweep --compare stored/sweep.csv --limits cfg/example-limits.csv" JSON);
    assert_string_equal(all_of("point", "pass"), "true true true");
}

TEST(a_recording_decodes)
{
    expect(0, "sdrfid decode stored/recording.sigmf-meta" JSON);
    assert_values("summary",
                  "samples=16671 rate_hz=1e6 simulated=true commands=16 replies=4 tags=1");
    assert_values("tag", "epc=3034257BF7194E4000001A85 frequency_hz=915e6");
    assert_string_equal(all_of("reply", "data"), "E200680B000050039E3779B1");
    assert_near(number_at(line_of("read", 0), "sample"), 10538, 3);
}

TEST(settings_with_every_key_take_effect)
{
    expect(0, "sdrfid inventory --record heard" SETTINGS " && test -s kept.json");
    assert_values("summary", "method=ack air=gen2 region=lab modulation=pr-ask tari_us=20 "
                             "blf_hz=160e3 encoding=m2 rate_hz=1.6e6 power_dbm=24 gain_db=10");
    assert_values("tag", "frequency_hz=868e6 chip=g2im+");
    assert_true(SUMMARY("air_time_s") >= 0.15 && SUMMARY("reads") > 1);
    assert_contains(expect(0, "sdrfid decode heard.sigmf-meta | grep -w Query | sed -n 1p")->out,
                    "dr=64/3 encoding=m2 trext=1 sel=SL session=1 target=A q=2");
    expect(0, "sdrfid decode heard.sigmf-meta" SETTINGS);
    assert_contains(all_of("command", "mask"), "3034 E200");

    /* Only with the password from its file. */
    expect(0, "sdrfid protect on --sim-state hidden.json" SETTINGS " && rm hidden.json");

    expect(0, "sdrfid sweep" SETTINGS);
    assert_string_equal(all_of("point", "frequency_hz"), "880000000 900000000");
    assert_values(
        "summary",
        "operation=read calibrated=true eirp_dbm=33 reader_sensitivity_dbm=-70 pass=true");

    expect(0, "sdrfid gate --duration 1" SETTINGS);
    assert_true(count_of("heartbeat") > 1);
    assert_contains(read_file("alarm.txt"), "alarm north 1 ");
    assert_contains(read_file("clear.txt"), "clear 3034257BF7194E4000001A85\n");
}

TEST(a_scene_with_every_key_has_its_tags)
{
    assert_epcs(SCENE_RADIO, "0000 B001 B002 B010 B012 B014 B020 B021 B022 B023");
    expect(0, "sdrfid info --epc B001" SCENE);
    assert_values("tag", "chip=g2im+ mem_config_word=0102 config_word=4041");
    assert_values("summary", "power_dbm=28 latency_us=0");
    assert_data(SCENE " --epc B001 --password 1234ABCD --bank reserved", "DEADC0DE1234ABCD");
    assert_data(SCENE " --epc B001 --bank user --count 2", "C0FFEE01");
    expect(0, "sdrfid inventory --match-tid E2001234AABBCCDD" SCENE);
    assert_values("tag", "epc=B002 xpc=0800");
    expect(0, "sdrfid inventory --air epc119" SCENE);
    assert_values("tag", "snr=EF04020000000009 system_data=0102030405060708");
}

TEST(the_examples_open)
{
    static const char *const runs[][2] = {
        {"--radio sim:cfg/blank-tags.cfg", "tags=4"},
        {"--radio sim:cfg/doorway.cfg --epc FFFF", "power_dbm=18"},
        {"--radio sim:cfg/epc119.cfg --air epc119", "tags=8"},
        {"--radio sim:cfg/g2xm.cfg", "tags=1"},
        {"--radio sim:cfg/lab.cfg", "tags=1 power_dbm=27"},
        {"--radio sim:cfg/mixed-field.cfg --tid", "tags=15"},
        {"--radio sim:cfg/pallet.cfg --match-tid E2806890200050039E3779B1", "tags=1"},
        {"--radio sim:cfg/usb-radio.cfg --epc 3034", "tags=8 method=walk"},
        {"--radio sim:inputs/one-tag.cfg --config cfg/reader.cfg", "tags=1 encoding=fm0"},
        {"--radio sim:inputs/one-tag.cfg --config cfg/gate.cfg", "tags=1"},
    };
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        expect(0, "sdrfid inventory %s" JSON, runs[i][0]);
        assert_values("summary", runs[i][1]);
    }
    expect(0, "sdrfid provision cfg/example-job.csv --dry-run" JSON);
    assert_string_equal(all_of("plan", "epc"), "3034257BF7194E40000003E9 3034257BF7194E40000003EA "
                                               "3034257BF7194E80000003EB 3034257BF7194E80000003EC");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_finished_journal_leaves_nothing_to_do, fresh_copy),
        cmocka_unit_test_setup(a_half_finished_journal_resumes, fresh_copy),
        cmocka_unit_test_setup(a_job_with_every_column_is_carried_out, fresh_copy),
        cmocka_unit_test_setup(gen2_tags_keep_their_state, fresh_copy),
        cmocka_unit_test_setup(epc119_tags_keep_their_state, fresh_copy),
        cmocka_unit_test_setup(a_calibration_gives_its_losses, fresh_copy),
        cmocka_unit_test_setup(a_reference_tags_file_calibrates, fresh_copy),
        cmocka_unit_test_setup(stored_sweeps_compare_with_every_value, fresh_copy),
        cmocka_unit_test_setup(a_recording_decodes, fresh_copy),
        cmocka_unit_test_setup(settings_with_every_key_take_effect, fresh_copy),
        cmocka_unit_test_setup(a_scene_with_every_key_has_its_tags, fresh_copy),
        cmocka_unit_test_setup(the_examples_open, fresh_copy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
