/* The weak trial before full power: what it refuses, and whom it blames. */
#include "support/program.h"

static const char *start_with(int status, const char *radio)
{
    write_file("scene.cfg", text_of("radio = { %s }; tags = ({ distance_m = 0.5; });", radio));
    return expect(status, "sdrfid inventory --radio sim:scene.cfg --format json")->err;
}

TEST(an_outside_tone_is_not_blamed_on_our_own_carrier)
{
    static const struct {
        const char *radio, *said;
    } cases[] = {
        {"tone_dbm = -14;", "-25 dBFS at +100.0 kHz"},
        {"tone_dbm = -14; model = \"pluto\";", "-25 dBFS at +100.0 kHz"},
        {"tone_dbm = 0; tone_hz = -700000;", "-11 dBFS at -700.0 kHz"},
        {"tone_dbm = -10; tone_hz = 3000;", "-21 dBFS at +3.0 kHz"},
        {"tone_dbm = -14; dc_dbfs = -20; carrier_offset_hz = 8000;", "-25 dBFS at +108.0 kHz"},
        {"tone_dbm = 18;", "outside signal"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *said = start_with(3, cases[i].radio);
        assert_contains(said, cases[i].said);
        assert_contains(said, "Another reader");
        assert_null(strstr(said, "Lower --power"));
    }
}

/* 30 dBm, into a receiver that clips at 11 dBm. */
TEST(an_outside_tone_does_not_excuse_our_own_overload)
{
    assert_contains(start_with(3, "isolation_db = 16.2;"), "by 3 dB");
    assert_contains(start_with(3, "isolation_db = 16.2; tone_dbm = -10;"), "by 3 dB");
    assert_contains(
        start_with(3, "isolation_db = 16.2; tone_dbm = -10; carrier_offset_hz = -9700;"),
        "by 3 dB");
}

TEST(a_tone_that_only_drowns_the_trial_does_not_stop_the_run)
{
    start_with(0, "isolation_db = 24; tone_dbm = -17;");
    assert_int_equal(count_of("tag"), 1);
}

TEST(the_power_that_a_refusal_names_is_accepted)
{
    assert_contains(start_with(3, "isolation_db = 8.2;"), "allows 18 dBm");
    expect(0, "sdrfid inventory --radio sim:scene.cfg --power 18");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_outside_tone_is_not_blamed_on_our_own_carrier),
        cmocka_unit_test(an_outside_tone_does_not_excuse_our_own_overload),
        cmocka_unit_test(a_tone_that_only_drowns_the_trial_does_not_stop_the_run),
        cmocka_unit_test(the_power_that_a_refusal_names_is_accepted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
