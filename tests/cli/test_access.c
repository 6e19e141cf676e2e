/* The subcommands on one tag, with the cut-through ACK at 900 us. The tags' memory is kept in a
 * state file, so that each step is checked by a later run. */
#include <unistd.h>

#include "support/program.h"

#define EPC "3034257BF7194E4000001A85"
#define PASSWORD " --password 1234ABCD"
#define WITH_PASSWORD "access_password = \"1234ABCD\";"

static void place(const char *tags)
{
    write_file("scene.cfg", text_of("radio = { latency_us = 900; }; tags = (%s);", tags));
    unlink("state.json");
}

static void place_one(const char *chip, const char *settings)
{
    place(text_of("{ chip = \"%s\"; epc = \"" EPC "\"; %s }", chip, settings));
}

static json_t *act(int status, const char *arguments)
{
    const struct result *result = expect(
        status, "sdrfid %s --radio sim:scene.cfg --sim-state state.json --rate 500k --format json",
        arguments);
    assert_null(strstr(result->err, "1234ABCD"));
    return count_of("result") ? line_of("result", -1) : count_of("tag") ? line_of("tag", 0) : NULL;
}

#define assert_data(arguments, wanted) assert_text(act(0, "read " arguments), "data", wanted)
#define assert_fails(arguments, part) assert_contains(text_at(act(1, arguments), "error"), part)

TEST(info_names_every_chip_and_its_memory)
{
    static const struct {
        const char *chip, *name;
        int epc_bits, user_bits;
    } chips[] = {{"g2xm", "UCODE G2XM", 240, 512},   {"g2xl", "UCODE G2XL", 240, 0},
                 {"g2il", "UCODE G2iL", 128, 0},     {"g2im", "UCODE G2iM", 256, 512},
                 {"g2im+", "UCODE G2iM+", 128, 640}, {"ucode7", "UCODE 7", 128, 0}};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        place_one(chips[i].chip, WITH_PASSWORD);
        json_t *tag = act(0, "info");
        assert_text(tag, "chip_name", chips[i].name);
        assert_true(number_at(tag, "epc_bits") == chips[i].epc_bits &&
                    number_at(tag, "user_bits") == chips[i].user_bits);
        assert_text(tag, "access_password", "set");
        assert_text(tag, "max_backscatter", i < 2 ? "(none)" : "true");
    }
    place_one("generic", "tid = \"E2801160200074CF085A09A1\";");
    json_t *tag = act(0, "info");
    assert_text(tag, "chip_name", "Monza R6");
    assert_true(number_at(tag, "user_bits") == 1024);
}

TEST(writes_are_kept_and_errors_are_in_words)
{
    static const char *const chips[] = {"g2xm", "g2im", "generic"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        place_one(chips[i], "");
        act(0, "write --bank user --word 27 --data 11112222333344445555");
        assert_data("--bank user --word 26 --count 6", "000011112222333344445555");
        act(0, "write --bank 3 --word 28 --erase 3");
        assert_contains(text_at(act(0, "read --bank user"), "data"), "11110000000000005555");
        assert_fails("write --bank user --word 63 --data 11112222", "no such memory location");
        assert_fails("write --bank tid --word 2 --data 1111", "locked");
    }
    assert_data("--bank epc --word 2", EPC);
    place_one("g2im", "distance_m = 6;");
    assert_fails("write --bank user --word 0 --data 1111", "too little power");
    place_one("g2im", "distance_m = 3;"); /* enough for Write, but not for BlockWrite */
    act(0, "write --bank user --word 0 --data 11112222");
    act(0, "write --bank tid --word 6 --data ABCD");
    assert_data("--bank tid --word 6 --count 2", "ABCD0000");
    assert_fails("write --bank epc --word 32 --data 0001", "toggles");
}

TEST(a_new_epc_keeps_the_pc_in_step)
{
    place_one("g2il", "");
    assert_text(act(0, "write --new-epc 111122223333444455556666777788AA"), "pc", "4000");
    assert_text(act(0, "write --new-epc CAFE"), "pc", "0800");
    assert_text(act(0, "write --epc CAFE --new-epc urn:epc:id:sgtin:0614141.812345.6789"), "epc",
                EPC);
    assert_fails("write --new-epc 111122223333444455556666777788889999", "holds 128");
    assert_text(act(0, "inventory"), "epc", EPC);
}

TEST(nothing_is_written_if_two_tags_match)
{
    place("{ chip = \"g2im\"; count = 2; }, { epc = \"AAAA\"; }, { epc = \"AAAABBBB\"; }");
    assert_fails("write --new-epc 1234", "4 tags are in the field");
    assert_fails("write --epc E200680A0000000000000000 --new-epc 1234", "2 tags match");
    assert_fails("write --epc 5555 --new-epc 1234", "no such tag");
    assert_null(strstr(read_file("state.json"), "reserved"));
    act(0, "write --epc AAAA --new-epc 1234");
    act(0, "write --match-tid E200680A000050039E3779B1 --new-epc 5678");
    act(0, "inventory");
    assert_int_equal(SUMMARY("tags"), 4);
    assert_contains(all_of("tag", "epc"), "AAAABBBB");
}

TEST(a_long_write_carries_on_across_hops)
{
    place_one("g2xm", WITH_PASSWORD);
    act(0, "lock user=locked" PASSWORD);
    act(0, "write --bank user --word 0 --region fcc --encoding m2 --data $(printf 'A5C3%.0s' "
           "{1..32})" PASSWORD);
    assert_between(SUMMARY("hops"), 1, 10);
    assert_data("--bank user --word 30 --count 0", "A5C3A5C3");
}

TEST(locks_and_passwords)
{
    place_one("g2xm", "");
    act(0, "write --bank reserved --word 2 --data 1234ABCD");
    assert_fails("lock epc=locked", "give --password");
    assert_fails("lock epc=locked --password 1234ABCE", "did not accept the access password");
    write_file("secret", "1234abcd\r\n");
    act(0, "lock epc=locked access=locked --password-file secret");
    assert_fails("write --new-epc 1234", "locked");
    assert_fails("read --bank reserved --word 2 --count 2", "locked");
    setenv("SDRFID_PASSWORD", "1234ABCD", 1);
    act(0, "write --new-epc 1234");
    act(2, "lock epc=permalocked");
    act(0, "lock epc=permalocked --yes");
    assert_fails("lock epc=unlocked", "locked");
    unsetenv("SDRFID_PASSWORD");

    place_one("g2im", "");
    assert_fails("info" PASSWORD, "access password is zero");
    assert_text(act(0, "lock --blocks 1,3 --yes"), "permalocked_blocks", "5000");
    assert_fails("write --bank user --word 3 --data 11112222", "partly done, after 1 of 2 words");
}

TEST(kill_needs_yes_and_the_right_password)
{
    place("{ epc = \"AAAA\"; kill_password = \"DEADC0DE\"; }, { epc = \"BBBB\"; }");
    act(2, "kill --epc AAAA --password DEADC0DE");
    assert_fails("kill --epc AAAA --password DEADC0DF --yes", "did not accept the kill password");
    assert_fails("kill --epc BBBB --password DEADC0DE --yes", "kill password is zero");
    act(0, "kill --epc AAAA --password DEADC0DE --yes");
    act(0, "inventory");
    assert_string_equal(all_of("tag", "epc"), "BBBB");
}

TEST(eas_on_every_chip)
{
    static const char *const chips[] = {"g2xm", "g2xl", "g2il", "g2il+", "g2im", "g2im+", "ucode7"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        place(text_of("{ chip = \"%s\"; epc = \"" EPC "\"; " WITH_PASSWORD
                      " }, { epc = \"AAAA\"; eas = true; }",
                      chips[i]));
        assert_text(act(0, "eas check"), "alarm", "false");
        act(0, "eas on --epc " EPC PASSWORD);
        act(0, "eas on --epc " EPC PASSWORD);
        assert_text(act(0, "eas check"), "alarm", "true");
        assert_text(act(0, "eas check --epc AAAA"), "alarm", "false");
        act(0, "eas off --epc " EPC PASSWORD);
        assert_text(act(0, "eas check --epc " EPC), "alarm", "false");
    }
    assert_fails("eas on --epc AAAA", "has no EAS");
    place_one("g2xm", "");
    assert_fails("eas on", "access password is zero");
    place("{ chip = \"g2xm\"; eas = true; count = 20; }");
    assert_text(act(0, "eas check"), "alarm", "true");
}

TEST(a_protected_tag_shows_zeros_and_is_restored)
{
    static const char *const chips[] = {"g2xm", "g2il", "g2im+"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        place(text_of("{ chip = \"%s\"; epc = \"" EPC "\"; " WITH_PASSWORD
                      " }, { epc = \"AAAA\"; }",
                      chips[i]));
        act(0, "protect on --epc " EPC PASSWORD);
        assert_text(act(0, "inventory --epc 0000"), "epc", "000000000000000000000000");
        assert_fails("protect off --password 00000001", "did not accept");
        assert_fails("protect off --epc BBBB" PASSWORD, "protected again");
        assert_text(act(0, i ? "protect off" PASSWORD : "protect off --epc " EPC PASSWORD), "epc",
                    EPC);
        assert_text(act(0, "inventory --epc 3034"), "epc", EPC);
    }
    place("{ chip = \"g2xm\"; read_protected = true; " WITH_PASSWORD " count = 3; }");
    assert_fails("protect off" PASSWORD, "3 protected tags");
    assert_text(act(0, "protect off --yes" PASSWORD), "restored", "3");
    place_one("ucode7", "");
    assert_fails("protect on", "has no read protection");
    place_one("g2il", "");
    assert_fails("protect on", "access password is zero");
}

TEST(config_sets_values_though_the_word_toggles)
{
    place_one("g2im+", WITH_PASSWORD " tampered = true;");
    assert_text(act(0, "config"), "config_word", "0040");
    assert_text(act(0, "config"), "tamper", "true");
    for (int i = 0; i < 2; i++)
        assert_text(act(0, "config psf=on max-backscatter=off digital_output=on"), "config_word",
                    "0021");
    act(0, "lock epc=locked --yes" PASSWORD);
    assert_fails("config psf=off", "locked");
    assert_text(act(0, "config psf=off protect_user=on" PASSWORD), "config_word", "0028");
    assert_fails("write --bank user --word 0 --data 0000", "read-protected");
    assert_text(act(0, "config --send CAFE" PASSWORD), "transparent", "true");
    assert_text(act(0, "config"), "transparent", "false");
    act(2, "config range_reduction=on" PASSWORD);
    act(2, "config tamper=off");
    act(0, "config range_reduction=on --yes" PASSWORD);
    assert_fails("config", "no tag is in the field");
    place_one("ucode7", "");
    assert_fails("config digital_output=on", "has no digital_output");
    place_one("g2xm", "");
    assert_fails("config", "has no Config-Word");
}

/* The data sheet's three examples. */
TEST(mem_config_is_planned_and_programmed_once)
{
    place_one("g2im+", WITH_PASSWORD);
    assert_text(act(2, "memconfig --protected-bits 256 --private-bits 192"), "mem_config_word",
                "0043");
    assert_text(act(0, "memconfig --protected-bits 192 --dry-run"), "mem_config_word", "0030");
    assert_text(act(0, "memconfig"), "mem_config_word", "0000");
    act(2, "memconfig --epc-bits 448 --private-bits 384");
    act(2, "lock epc=locked" PASSWORD);
    assert_fails("memconfig --epc-bits 192 --private-bits 384 --yes", "give --password");
    json_t *result = act(0, "memconfig --epc-bits 192 --private-bits 384 --yes" PASSWORD);
    assert_text(result, "mem_config_word", "0106");
    assert_true(number_at(result, "open_bits") == 192 &&
                number_at(result, "user_password_word") * 16 == 0x240);
    assert_fails("memconfig --protected-bits 64 --yes" PASSWORD, "only once");

    act(0, "write --bank user --word 12 --data BEEF" PASSWORD);
    act(0, "write --bank user --word 36 --data 55667788" PASSWORD);
    assert_fails("read --bank user --word 12 --count 1" PASSWORD, "no such memory");
    assert_data("--bank user --word 12 --count 1 --user-password 55667788" PASSWORD, "BEEF");

    place_one("g2im+", WITH_PASSWORD " mem_config_word = \"0030\";");
    assert_fails("read --bank user --word 28 --count 1", "locked");
    assert_data("--bank user --word 28 --count 1" PASSWORD, "0000");
}

TEST(a_slow_radio_is_refused_with_the_remedy)
{
    write_file("scene.cfg",
               "radio = { latency_us = 10000; }; tags = ({ chip = \"g2il\"; eas = true; });");
    json_t *result = act(3, "read --bank tid");
    assert_contains(text_at(result, "error"), "--radio local:");
    assert_between(SUMMARY("air_time_s"), 0, 0.1);
    assert_text(act(0, "eas check"), "alarm", "true");
}

TEST(encode_writes_every_ucode_7_at_10_ms)
{
    place("");
    write_file("scene.cfg", "radio = { latency_us = 10000; }; tags = ({ chip = \"ucode7\"; count = "
                            "12; distance_m = 2; }, { chip = \"g2il\"; });");
    const char *run = "--radio sim:scene.cfg --sim-state state.json --format json";
    expect(2, "sdrfid encode 0614141.812345 %s", run);
    assert_true(count_of("plan") == 12 && !strstr(read_file("state.json"), "reserved"));
    expect(0, "sdrfid encode 0614141.812345 --yes %s", run);
    assert_true(SUMMARY("encoded") == 12);
    assert_between(SUMMARY("write_time_s"), 0.01, 0.06);
    expect(0, "sdrfid inventory --epc 3034257BF7194E43 %s", run);
    assert_int_equal(SUMMARY("tags"), 12);

    place("");
    write_file("scene.cfg", "radio = { isolation_db = 70; }; tags = ({ chip = \"ucode7\"; count = "
                            "2; distance_m = 5; far_distance_m = 12; });");
    assert_text(act(0, "inventory --power-indicator"), "epc", "E2806890000050039E3779B1");
    assert_int_equal(SUMMARY("tags"), 1);
    act(1, "encode 0614141.812345 --yes");
    assert_int_equal(SUMMARY("encoded"), 1);
}

TEST(g2xm_and_g2il_select_quirks)
{
    place_one("g2xm", "");
    act(0, "inventory --select user:508:0 --epc 3034");
    assert_int_equal(SUMMARY("tags"), 1);
    place_one("g2il", "eas = true;");
    assert_null(act(0, "inventory --select epc:527:8/1"));
    assert_non_null(act(0, "inventory --select epc:512:0041"));
}

TEST(a_state_file_that_is_not_one_is_left_alone)
{
    place_one("g2il", "");
    write_file("state.json", "{\"my\": \"data\"}");
    act(2, "write --new-epc 1234");
    assert_string_equal(read_file("state.json"), "{\"my\": \"data\"}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(info_names_every_chip_and_its_memory),
        cmocka_unit_test(writes_are_kept_and_errors_are_in_words),
        cmocka_unit_test(a_new_epc_keeps_the_pc_in_step),
        cmocka_unit_test(nothing_is_written_if_two_tags_match),
        cmocka_unit_test(a_long_write_carries_on_across_hops),
        cmocka_unit_test(locks_and_passwords),
        cmocka_unit_test(kill_needs_yes_and_the_right_password),
        cmocka_unit_test(eas_on_every_chip),
        cmocka_unit_test(a_protected_tag_shows_zeros_and_is_restored),
        cmocka_unit_test(config_sets_values_though_the_word_toggles),
        cmocka_unit_test(mem_config_is_planned_and_programmed_once),
        cmocka_unit_test(a_slow_radio_is_refused_with_the_remedy),
        cmocka_unit_test(encode_writes_every_ucode_7_at_10_ms),
        cmocka_unit_test(g2xm_and_g2il_select_quirks),
        cmocka_unit_test(a_state_file_that_is_not_one_is_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
