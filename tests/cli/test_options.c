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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_keys_of_other_subcommands_are_checked_and_then_ignored),
        cmocka_unit_test(the_settings_rate_is_the_radios_and_not_a_recordings),
        cmocka_unit_test(no_file_that_an_option_reads_is_overwritten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
