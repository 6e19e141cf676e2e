/* --air epc119, with 10 ms of latency. */
#include <unistd.h>

#include "support/program.h"

#define SNR "EF04020000000001"
#define ONE                                                                                        \
    "{ chip = \"epc119\"; snr = \"" SNR                                                            \
    "\"; user = \"C0FFEE00\"; system_data = \"0102030405060708\"; }"

static void place(const char *tags)
{
    write_file("scene.cfg", text_of("radio = { latency_us = 10000; }; tags = (%s);", tags));
    unlink("state.json");
}

static json_t *act(int status, const char *arguments)
{
    expect(status,
           "sdrfid %s --air epc119 --radio sim:scene.cfg --sim-state state.json --rate 1M --format "
           "json",
           arguments);
    return count_of("result") ? line_of("result", -1) : count_of("tag") ? line_of("tag", 0) : NULL;
}

#define assert_fails(arguments, part) assert_contains(text_at(act(1, arguments), "error"), part)

TEST(each_protocol_finds_only_its_own_tags)
{
    place(ONE ", { chip = \"epc119\"; count = 19; distance_m = 2; }, { chip = \"g2il\"; epc = "
              "\"AAAA\"; }");
    act(0, "inventory --region fcc");
    assert_true(SUMMARY("tags") == 20 && SUMMARY("reads") == 20 && SUMMARY("hops") >= 2);
    assert_string_equal(all_of("tag", "epc"), "");
    assert_text(act(0, "inventory --select user:0:C0FF --region etsi"), "system_data",
                "0102030405060708");
    assert_true(SUMMARY("tags") == 1 && SUMMARY("depth_percent") == 30 &&
                SUMMARY("blf_hz") == 40e3);
    expect(0, "sdrfid inventory --radio sim:scene.cfg --format json");
    assert_string_equal(all_of("tag", "epc"), "AAAA");
    assert_fails("info", "20 tags are in the field");
}

TEST(bytes_are_read_written_and_locked)
{
    for (int fast = 0; fast <= 1; fast++) {
        const char *link = fast ? "--blf 160k --region fcc" : "--blf 40k --depth 30";
        place(ONE);
        act(0, text_of("write --byte 27 --data 1122334455 %s", link));
        assert_text(act(0, text_of("read --bank user --word 1 --count 3 %s", link)), "data",
                    "EE1122334455");
        act(2, "lock --byte 28 --count 2");
        act(0, text_of("lock --byte 28 --count 2 --yes %s", link));
        assert_contains(text_at(act(1, text_of("write --byte 24 --erase 8 %s", link)), "error"),
                        "byte 28 is locked, so nothing");
        act(0, text_of("write --byte 30 --data AA %s", link));
        json_t *tag = act(0, text_of("info %s", link));
        assert_text(tag, "locked_bytes", "C000000C000000");
        assert_contains(text_at(tag, "user"), "C0FFEE112233AA5500");
        assert_contains(text_at(tag, "system"), SNR);
    }
}

TEST(a_new_snr_is_followed_and_never_doubled)
{
    place(ONE ", { chip = \"epc119\"; snr = \"EF04020000000002\"; }");
    assert_fails("write --snr " SNR " --byte 7 --data 02", "another tag");
    assert_text(act(0, "write --snr " SNR " --byte 2 --data 112233445566"), "snr",
                "EF04112233445566");
    assert_fails("write --snr EF0411 --byte 1 --data 05", "locked");
    act(2, "write --snr EF0411 --new-epc 3034257BF7194E4000001A85");
    act(2, "read --byte 50 --count 7");
    act(2, "eas check");
    place("{ chip = \"epc119\"; distance_m = 5.5; }");
    assert_fails("write --byte 24 --data 01 --blf 40k", "too little power");
}

TEST(decode_recognises_the_traffic)
{
    for (int fast = 0; fast <= 1; fast++) {
        place(ONE);
        act(0, text_of("write --byte 24 --data 01 --record air %s",
                       fast ? "" : "--blf 40k --depth 30"));
        expect(0, "sdrfid decode air.sigmf-meta --format json");
        assert_contains(all_of("command", "name"),
                        "RESET SELECT READ SELECT UNSELECT_ID_FLAG SELECT UNSELECT_ID_FLAG "
                        "READ_FLEXIBLE QLOCK WRITE VERIFY READ_FLEXIBLE");
        assert_string_equal(all_of("reply", "data"), "0102030405060708 C0 01FFEE00 01");
        assert_string_equal(all_of("reply", "status"), "ACKNOWLEDGE ACKNOWLEDGE");
        assert_string_equal(all_of("tag", "snr"), SNR);
        assert_true(SUMMARY("commands_invalid") == 0);
    }
}

/* 8.4 m at 4 W with a dipole, and 70 % of that to write. */
TEST(a_sweep_gives_the_sheets_ranges)
{
    static const char *const operations[] = {"query", "read", "write"};
    place("{ chip = \"epc119\"; snr = \"" SNR "\"; user = \"C0FF\"; antenna_gain_dbi = 2.15; }, { "
          "chip = \"epc119\"; distance_m = 0.5; }");
    for (int i = 0; i < 3; i++) {
        act(0, text_of("sweep --snr " SNR " --frequency 915M --operation %s", operations[i]));
        assert_near(number_at(line_of("point", 0), "range_m"), i < 2 ? 8.4 : 5.9, 0.1);
    }
    assert_text(act(0, "read --snr " SNR " --byte 24 --count 2"), "data", "C0FF");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_protocol_finds_only_its_own_tags),
        cmocka_unit_test(bytes_are_read_written_and_locked),
        cmocka_unit_test(a_new_snr_is_followed_and_never_doubled),
        cmocka_unit_test(decode_recognises_the_traffic),
        cmocka_unit_test(a_sweep_gives_the_sheets_ranges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
