/* One settings file serves all subcommands, though each has only its own options. */
#include "support/program.h"

TEST(the_keys_of_other_subcommands_are_checked_and_then_ignored)
{
    write_file("old.cfg", "tags = ({ chip = \"epc119\"; });");
    write_file("shared.cfg", "radio = \"sim:old.cfg\"; air = \"epc119\"; tid = true; trials = 16;");
    assert_usage_error("are for Gen2", "sdrfid inventory --config shared.cfg");
    expect(0, "sdrfid read --byte 24 --config shared.cfg");
    assert_usage_error("bad.cfg:1: trials: 3 is outside",
                       "echo 'trials = 3;' > bad.cfg; sdrfid read --config bad.cfg");
    assert_usage_error("did you mean trials?",
                       "echo 'trails = 16;' > bad.cfg; sdrfid read --config bad.cfg");
}

TEST(the_settings_rate_is_the_radios_and_not_a_recordings)
{
    write_file("rate.cfg", "rate_hz = \"4M\"; format = \"json\";");
    write_file("one.cfg", "tags = ({ });");
    expect(0, "sdrfid spectrum --config rate.cfg");
    assert_true(SUMMARY("rate_hz") == 4e6);
    expect(0, "sdrfid inventory --radio sim:one.cfg --config rate.cfg --rate 2M --record run");
    expect(0, "sdrfid spectrum run.sigmf-meta --config rate.cfg");
    assert_true(SUMMARY("rate_hz") == 2e6);
}

TEST(no_file_that_an_option_reads_is_overwritten)
{
    static const char *const inputs[] = {"--config kept", "--radio sim:kept", "--sim-state kept",
                                         "--password-file kept"};
    write_file("kept", "");
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        assert_usage_error("would be overwritten", "sdrfid calibrate %s --report ./kept",
                           inputs[i]);
}

TEST(an_option_with_two_different_values_is_refused)
{
    static const char *const cases[][2] = {
        {"write --epc A001 --new-epc B001 --epc A002", "--epc"},
        {"write --bank user --word 0 --data CAFE --bank=epc", "--bank"},
        {"kill --password 1234ABCD --yes --password 1234ABCE --password 1234ABCE", "--password"},
        {"inventory --power 20 --power 21", "--power"},
        {"inventory --air gen2 --air epc119", "--air"},
        {"provision job.csv --dry-run --dry-run=no", "--dry-run"},
        {"decode x.cf32 --format json --format csv", "--format"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct result *result = expect(2, "sdrfid %s", cases[i][0]);
        assert_contains(result->err, text_of("%s is given twice with different", cases[i][1]));
        assert_true(!strstr(result->err, "1234ABC") && !strstr(result->out, "1234ABC"));
    }
}

TEST(an_option_may_agree_with_itself_override_the_settings_or_add_up)
{
    write_file("power.cfg", "power_dbm = 20;");
    write_file("three.cfg",
               "tags = ({ epc = \"A001\"; }, { epc = \"A002\"; }, { epc = \"B001\"; });");
    expect(0,
           "sdrfid inventory --radio sim:three.cfg --config power.cfg --power 25 --power 25.0dBm "
           "--select epc:32:A0 --select epc:40:01 --format json --format json");
    assert_true(SUMMARY("power_dbm") == 25);
    assert_string_equal(all_of("tag", "epc"), "A001");
    expect(0, "sdrfid lock --radio sim:three.cfg --epc A001 --blocks 0 --blocks 2 --yes "
              "--format json");
    assert_text(line_of("result", 0), "permalocked_blocks", "A000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_keys_of_other_subcommands_are_checked_and_then_ignored),
        cmocka_unit_test(the_settings_rate_is_the_radios_and_not_a_recordings),
        cmocka_unit_test(no_file_that_an_option_reads_is_overwritten),
        cmocka_unit_test(an_option_with_two_different_values_is_refused),
        cmocka_unit_test(an_option_may_agree_with_itself_override_the_settings_or_add_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
