/* Work on single tags that the first link cannot hear. */
#include <unistd.h>

#include "support/program.h"
#include "support/scenes.h"

#define RADIO " --radio sim:scene.cfg --sim-state state.json --format json "
#define AT(distance, more) "{ chip = \"ucode7\"; distance_m = " #distance "; " more " }"
#define NO_SERIAL "tid = \"E29FF0012000000000000000\"; "

static void place(const char *radio, const char *tags)
{
    unlink("state.json");
    unlink("job.csv.journal");
    write_file("scene.cfg", text_of("radio = { " HARD_WORLD " %s }; tags = (%s);", radio, tags));
}

TEST(a_far_tag_is_read_and_written_at_any_latency_that_gives_a_handle)
{
    static const struct {
        int latency_us;
        const char *tag, *region;
    } cases[] = {{0, AT(8, "epc = \"A001\";"), "fcc"},
                 {600, AT(8, "epc = \"A001\";"), "etsi"},
                 {2000, AT(3.5, "epc = \"A001\";"), "lab"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        place(text_of("latency_us = %d;", cases[i].latency_us), cases[i].tag);
        expect(0, "sdrfid write --epc A001 --new-epc B001B002 --region %s" RADIO, cases[i].region);
        assert_text(line_of("summary", 0), "encoding", "m8");
        expect(0, "sdrfid read --bank epc --word 2 --region %s" RADIO, cases[i].region);
        assert_text(line_of("result", 0), "data", "B001B002");
    }
}

TEST(a_near_tag_keeps_the_first_link)
{
    place("latency_us = 600;", AT(0.5, ""));
    expect(0, "sdrfid info" RADIO);
    assert_text(line_of("summary", 0), "encoding", "fm0");
    assert_between(SUMMARY("air_time_s"), 0, 0.3);
}

TEST(a_link_gain_and_channel_that_were_given_stay)
{
    place("latency_us = 600;", AT(8, ""));
    expect(1, "sdrfid info --blf 40k --encoding fm0 --gain 3 --frequency 915M" RADIO);
    assert_text(line_of("summary", 0), "encoding", "fm0");
    assert_true(SUMMARY("blf_hz") == 40e3 && SUMMARY("gain_db") == 3 && SUMMARY("hops") == 0);
    place("latency_us = 600;", AT(5, ""));
    expect(0, "sdrfid info --encoding m4 --gain 9" RADIO);
    assert_text(line_of("summary", 0), "encoding", "m4");
    assert_true(SUMMARY("gain_db") == 9);
}

TEST(a_far_tag_that_matches_too_stops_the_write)
{
    static const char *const fields[][2] = {
        {AT(0.5, "epc = \"A001\";") "," AT(8, "epc = \"A001\";"), "--epc A001"},
        {AT(0.5, "epc = \"A001\";") "," AT(8, "epc = \"A002\";"), ""},
        {"{ distance_m = 0.5; epc = \"A001\"; " NO_SERIAL
         "}, { distance_m = 8; epc = \"A001\"; " NO_SERIAL "}",
         "--epc A001"},
        {"{ distance_m = 0.5; tid = \"E29FF0012000000011112222\"; epc = \"A001\"; },"
         "{ distance_m = 8; tid = \"E29FF0012000000011112222\"; epc = \"A001\"; }",
         ""}};
    for (size_t i = 0; i < 2 * COUNT_OF(fields); i++) {
        place(i % 2 ? "latency_us = 2000;" : "latency_us = 600;", fields[i / 2][0]);
        expect(1, "sdrfid write %s --new-epc B00B" RADIO, fields[i / 2][1]);
        assert_contains(text_at(line_of("result", 0), "error"), " tags ");
        assert_null(strstr(read_file("state.json"), "B00B"));
    }
}

TEST(provisioning_takes_far_tags_after_near_ones_and_keeps_its_floor)
{
    write_file("job.csv", "epc,access_password\nA001,11112222\nA002,11112222\nA003,11112222\n");
    place("latency_us = 600;", AT(8, "") "," AT(1, "") "," AT(5, ""));
    expect(0, "sdrfid provision job.csv" RADIO);
    assert_text(line_of("summary", 0), "encoding", "fm0");
    /* All levels are as at one gain. */
    double offset_db =
        number_at(line_of("result", 0), "rssi_dbm") - number_at(line_of("result", 0), "rssi_dbfs");
    assert_near(number_at(line_of("result", 2), "rssi_dbm") -
                    number_at(line_of("result", 2), "rssi_dbfs"),
                offset_db, 0.11);
    assert_near(number_at(line_of("result", 0), "rssi_dbfs") -
                    number_at(line_of("result", 2), "rssi_dbfs"),
                36, 4);
}

TEST(a_far_tag_is_armed_hidden_and_restored)
{
    place("latency_us = 600;",
          "{ chip = \"g2xm\"; distance_m = 4; epc = \"A001\"; access_password = \"11112222\"; }");
    expect(0, "sdrfid eas on --password 11112222" RADIO);
    expect(0, "sdrfid eas check --epc A001" RADIO);
    assert_text(line_of("result", 0), "alarm", "true");
    expect(0, "sdrfid protect on --password 11112222" RADIO);
    expect(0, "sdrfid protect off --password 11112222" RADIO);
    assert_text(line_of("result", 0), "epc", "A001");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_far_tag_is_read_and_written_at_any_latency_that_gives_a_handle),
        cmocka_unit_test(a_near_tag_keeps_the_first_link),
        cmocka_unit_test(a_link_gain_and_channel_that_were_given_stay),
        cmocka_unit_test(a_far_tag_that_matches_too_stops_the_write),
        cmocka_unit_test(provisioning_takes_far_tags_after_near_ones_and_keeps_its_floor),
        cmocka_unit_test(a_far_tag_is_armed_hidden_and_restored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
