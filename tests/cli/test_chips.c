/* The later chips' features, and the warnings before what is permanent, as a user meets them. */
#include <unistd.h>

#include "support/program.h"

#define ON_SCENE " --radio sim:scene.cfg --sim-state state.json --rate 500k"
#define JSON ON_SCENE " --format json"
#define PASSWORD " --password 1234ABCD"
#define WITH_PASSWORD "access_password = \"1234ABCD\";"
#define ZEROS_8 "00000000000000000000000000000000"
#define SIGNATURE "0123456789ABCDEF" ZEROS_8 ZEROS_8 "FEDCBA9876543210"

static void place(const char *tags)
{
    write_file("scene.cfg", text_of("radio = { latency_us = 600; }; tags = (%s);", tags));
    unlink("state.json");
    unlink("job.csv.journal");
}

#define assert_untouched() assert_null(strstr(read_file("state.json"), "reserved"))

TEST(a_job_that_arms_for_ever_says_so_at_every_stage)
{
    place("{ chip = \"ucode7\"; }");
    write_file("job.csv", "epc,eas,lock\nurn:epc:id:sgtin:0614141.999999.1,on,epc=permalocked\n");
    assert_usage_error("armed for ever", "sdrfid provision job.csv" ON_SCENE);
    const struct result *plan = expect(0, "sdrfid provision job.csv --dry-run" ON_SCENE);
    assert_contains(plan->out, "armed_for_ever");
    assert_contains(plan->err, "row 2: the tag stays armed for ever");
    assert_contains(expect(0, "sdrfid provision job.csv --yes" JSON)->err, "armed for ever");
    assert_text(line_of("result", 0), "consequences", "[\"armed_for_ever\",\"epc_fixed\"]");
    assert_contains(expect(1, "sdrfid eas off" ON_SCENE)->err, "locked");
}

TEST(a_row_that_the_chip_cannot_do_fails_and_writes_nothing)
{
    place("{ chip = \"m730\"; }");
    write_file("job.csv", "epc,access_password,kill_password\nCAFE0001,1234ABCD,DEADC0DE\n");
    const struct result *result = expect(1, "sdrfid provision job.csv --yes" JSON);
    assert_contains(text_at(line_of("result", 0), "error"), "one password");
    assert_true(!strstr(result->out, "1234ABCD") && !strstr(result->err, "1234ABCD"));
    assert_untouched();
}

TEST(lock_warns_of_a_password_that_stays_readable)
{
    place("{ chip = \"ucode7\"; eas = true; " WITH_PASSWORD " }");
    assert_usage_error("armed for ever", "sdrfid lock epc=permalocked" PASSWORD ON_SCENE);
    assert_usage_error("unkillable", "sdrfid lock kill=permalocked" PASSWORD ON_SCENE);
    assert_usage_error("Add --yes", "sdrfid lock epc=permalocked --epc 0000" ON_SCENE);
    assert_untouched();
    assert_contains(expect(0, "sdrfid lock epc=locked" PASSWORD JSON)->err,
                    "warning: the access password is left readable");
    assert_text(line_of("result", 0), "consequences", "[\"password_readable\"]");
    assert_null(strstr(expect(0, "sdrfid lock access=locked" PASSWORD ON_SCENE)->err, "warning"));
}

TEST(whatever_freezes_a_map_or_forbids_a_kill_needs_yes)
{
    place("{ chip = \"m850\"; }");
    assert_usage_error("map is frozen", "sdrfid lock epc=locked" ON_SCENE);
    assert_usage_error("map is frozen", "sdrfid config self_tuning_off=on" ON_SCENE);
    assert_untouched();
    place("{ chip = \"g2im+\"; }");
    assert_usage_error("map is frozen", "sdrfid memconfig --epc-bits 192" ON_SCENE);
    place("{ chip = \"m770\"; }");
    assert_usage_error("unkillable", "sdrfid write --bank reserved --word 4 --data 0008" ON_SCENE);
    assert_usage_error("unkillable", "sdrfid config unkillable=on" ON_SCENE);
    assert_untouched();
    assert_contains(
        expect(0, "sdrfid write --bank reserved --word 2 --data 1234ABCD" ON_SCENE)->err,
        "also its kill password");
    expect(0, "sdrfid config unkillable=on --yes" PASSWORD ON_SCENE);
    expect(0, "sdrfid info" JSON);
    assert_text(line_of("tag", 0), "unkillable", "true");
    assert_text(line_of("tag", 0), "shared_password", "true");
}

TEST(a_monza_r6_is_locked_as_asked)
{
    place("{ chip = \"monza-r6\"; }");
    assert_contains(expect(1, "sdrfid info" PASSWORD ON_SCENE)->err, "leave --password out");
    assert_usage_error("lock is of everything", "sdrfid lock epc=permalocked" ON_SCENE);
    expect(0, "sdrfid lock epc=permalocked --yes" JSON);
    assert_text(line_of("result", 0), "lock_payload", "FFFFF");
    assert_contains(expect(1, "sdrfid write --new-epc CAFE" ON_SCENE)->err, "locked");
}

TEST(the_brand_and_the_tid_are_read_live_and_from_the_recording)
{
    place("{ chip = \"ucode8\"; epc = \"CAFE0001\"; }");
    assert_contains(
        expect(0, "sdrfid inventory --append brand --record a --format csv" ON_SCENE)->out,
        ",AAAA");
    expect(0, "sdrfid decode a --format json");
    assert_string_equal(all_of("tag", "epc"), "CAFE0001");
    assert_string_equal(all_of("tag", "brand"), "AAAA");
    expect(0, "sdrfid inventory --append tid --record b" JSON);
    assert_string_equal(all_of("tag", "tid"), "E2806894200050039E3779B1");
    expect(0, "sdrfid decode b --format json");
    assert_string_equal(all_of("tag", "epc"), "CAFE0001");
    assert_string_equal(all_of("tag", "chip"), "ucode8");
}

TEST(untraceable_and_a_security_timeout_are_decoded)
{
    place("{ chip = \"ucode8\"; epc = \"CAFE0001\"; eas = true; " WITH_PASSWORD " }");
    assert_contains(
        expect(0, "sdrfid untraceable length=16 epc=hide tid=model --record a" PASSWORD JSON)->err,
        "may give no alarm");
    assert_text(line_of("result", 0), "epc", "CAFE");
    assert_text(line_of("result", 0), "old_epc", "CAFE0001");
    expect(0, "sdrfid decode a --format json");
    assert_string_equal(all_of("command", "hide_tid"), "serial");
    assert_string_equal(all_of("command", "epc_words"), "1");
    expect(0, "sdrfid info" JSON);
    assert_text(line_of("tag", 0), "tid", "E2806894");

    assert_contains(
        expect(1, "sdrfid read --bank tid --password 00000001 --record b" ON_SCENE)->err,
        "did not accept");
    expect(0, "sdrfid decode b --format json");
    assert_contains(all_of("reply", "error"), "security timeout");
}

TEST(a_7xm_gives_its_signature_and_keeps_all_of_its_memory)
{
    place("{ chip = \"ucode7xm+\"; signature = \"" SIGNATURE "\"; }");
    expect(0, "sdrfid info" JSON);
    assert_text(line_of("tag", 0), "signature", SIGNATURE);
    expect(0, "sdrfid write --bank user --word 127 --data BEEF" ON_SCENE);
    expect(0, "sdrfid lock --blocks 7 --yes" ON_SCENE);
    expect(0, "sdrfid read --bank user --word 126" JSON);
    assert_text(line_of("result", 0), "data", "0000BEEF");
    assert_contains(expect(1, "sdrfid write --bank user --word 111 --data 11112222" ON_SCENE)->err,
                    "writing user word 112: the memory is locked");
}

TEST(only_chooses_by_state)
{
    place("{ chip = \"g2im+\"; epc = \"0001\"; tampered = true; }, { chip = \"g2im+\"; epc = "
          "\"0002\"; eas = true; }");
    expect(0, "sdrfid inventory --only tampered --method walk" JSON);
    assert_string_equal(all_of("tag", "epc"), "0001");
    expect(0, "sdrfid eas off --only armed" JSON);
    assert_text(line_of("result", 0), "epc", "0002");
    assert_usage_error("action 2 or 5", "sdrfid inventory --only armed --select epc:32:00:1");
}

/* As version 0.1.0 wrote it. */
#define OLD_TAG                                                                                    \
    "{\"reserved\": \"0000000000000000\", \"epc\": \"DA023000A8397B1DCDAF9E6AA1B965F4" ZEROS_8     \
        ZEROS_8 ZEROS_8                                                                            \
    "0000\", \"tid\": \"E29FF001200050039E3779B10000000000000000000000000000\", "                  \
    "\"user\": \"" ZEROS_8 ZEROS_8 ZEROS_8 ZEROS_8 ZEROS_8 ZEROS_8 ZEROS_8                         \
    "000000000000000000000000CAFEF00D\", \"user_password\": \"00000000\", \"xpc\": \"00000000\", " \
    "\"config\": \"0040\", \"mem_config\": \"0000\", \"locks\": \"000C\", "                        \
    "\"permalocked_blocks\": "                                                                     \
    "\"0000\", \"mem_config_locked\": true, \"killed\": false}"

TEST(a_state_file_of_the_first_release_opens_whole_and_keeps_its_form)
{
    const char *old = "{\"format\": \"sdrfid-sim-state\", \"version\": 1, \"tags\": {\"generic "
                      "E29FF001200050039E3779B1\": " OLD_TAG "}}";
    place("{}");
    write_file("state.json", old);
    expect(0, "sdrfid read --bank user --word 62" JSON);
    assert_text(line_of("result", 0), "data", "CAFEF00D");
    expect(0, "sdrfid lock user=unlocked" ON_SCENE);
    json_t *before = json_loads(old, 0, NULL);
    json_t *after = json_load_file("state.json", 0, NULL);
    assert_true(strcmp(read_file("state.json"), old) != 0 && json_equal(before, after));
    json_decref(before);
    json_decref(after);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_job_that_arms_for_ever_says_so_at_every_stage),
        cmocka_unit_test(a_row_that_the_chip_cannot_do_fails_and_writes_nothing),
        cmocka_unit_test(lock_warns_of_a_password_that_stays_readable),
        cmocka_unit_test(whatever_freezes_a_map_or_forbids_a_kill_needs_yes),
        cmocka_unit_test(a_monza_r6_is_locked_as_asked),
        cmocka_unit_test(the_brand_and_the_tid_are_read_live_and_from_the_recording),
        cmocka_unit_test(untraceable_and_a_security_timeout_are_decoded),
        cmocka_unit_test(a_7xm_gives_its_signature_and_keeps_all_of_its_memory),
        cmocka_unit_test(only_chooses_by_state),
        cmocka_unit_test(a_state_file_of_the_first_release_opens_whole_and_keeps_its_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
