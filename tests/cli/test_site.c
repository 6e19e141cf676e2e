/* What an inventory offers a site: a list, memory, a floor, events, and tables that fit. */
#include <signal.h>

#include "base/thread.h"
#include "support/program.h"
#include "support/scenes.h"

#define JACKET "3034257BF7194E4000001A85"
#define COAT "3034257BF7194E4000001A86"
#define GONE "3034257BF7194E4000001A87"
#define STRAY "CAFE00000000000000000001"
#define TAG(epc, keys) "{ epc = \"" epc "\"; " keys " }"

/* For the ordinary ACK, the cut-through one, and the walk. */
static const int latencies_us[] = {0, 600, 10000};

static const struct result *inventory(int status, int latency_us, const char *tags,
                                      const char *options)
{
    write_file("scene.cfg", text_of("radio = {" HARD_WORLD "latency_us = %d; }; tags = (%s);",
                                    latency_us, tags));
    return expect(status, "sdrfid inventory --radio sim:scene.cfg --format json %s", options);
}

static const json_t *record_of(const char *type, const char *epc)
{
    for (size_t i = 0; i < count_of(type); i++)
        if (strcmp(shown_at(line_of(type, (int)i), "epc"), epc) == 0)
            return line_of(type, (int)i);
    FAIL_TEST("no %s has %s", type, epc);
}

TEST(each_record_says_when_and_where)
{
    static const char *const types[] = {"read", "tag", "summary"};
    double before_s = thread_utc_s();
    inventory(0, 0, TAG(JACKET, ""), "--name dock-4");
    double after_s = thread_utc_s() + SUMMARY("air_time_s");
    for (size_t i = 0; i < COUNT_OF(types); i++)
        assert_text(line_of(types[i], 0), "reader", "dock-4");
    write_file("times", text_of("%s\n%s\n%s\n", all_of("read", "time_utc"),
                                all_of("tag", "time_utc"), all_of("summary", "time_utc")));
    char *times = (char *)expect(0, "grep Z$ times | TZ=JST-9 date -f - +%%s")->out;
    for (size_t i = 0; i < COUNT_OF(types); i++)
        assert_between(strtod(times, &times), before_s - 2, after_s + 1);
    assert_contains(expect(0, "sdrfid inventory --format csv")->out,
                    ",snr,system_data,time_utc,reader,status,name,data,error\n");
}

TEST(a_list_parts_found_missing_and_unexpected)
{
    write_file("list.csv", "epc,name\n" JACKET ",Jacket\n" GONE ",Gone\n" COAT "\n" JACKET "\n");
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++) {
        inventory(0, latencies_us[i], TAG(JACKET, "") "," TAG(COAT, "") "," TAG(STRAY, ""),
                  "--expect list.csv");
        assert_text(record_of("tag", JACKET), "status", "found");
        assert_text(record_of("read", JACKET), "name", "Jacket");
        assert_text(record_of("tag", COAT), "name", "(none)");
        assert_text(record_of("tag", STRAY), "status", "unexpected");
        assert_string_equal(all_of("missing", "epc"), GONE);
        assert_text(line_of("missing", 0), "name", "Gone");
        assert_text(line_of("missing", 0), "row", "3");
        assert_true(SUMMARY("expected") == 3 && SUMMARY("found") == 2 && SUMMARY("missing") == 1 &&
                    SUMMARY("unexpected") == 1);
    }
    inventory(0, 0, TAG(JACKET, ""), "--expect list.csv --epc " JACKET);
    assert_true(SUMMARY("expected") == 1 && SUMMARY("missing") == 0);
}

TEST(a_list_may_come_in_any_form)
{
    static const char *const lists[] = {
        "0x3034257bf7194e4000001a85;Gr\xFCn\r\n",
        "\xEF\xBB\xBFStock\n\nShelf;Description;EPC\n7;Gr\xC3\xBCn;=\"3034257BF7194E4000001A85\"\n",
        "# stock\nurn:epc:id:sgtin:0614141.812345.6789\tGr\xC3\xBCn\n",
        "tag_uri,name\nurn:epc:tag:sgtin-96:1.0614141.812345.6789,Gr\xC3\xBCn\n",
        "epc,prefix_length,name\n(01)80614141123458(21)6789,7,Gr\xC3\xBCn\n",
        "GTIN,Serial,Prefix length,Product\n80614141123458,6789,7,Gr\xC3\xBCn\n",
    };
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        write_file("list.csv", lists[i]);
        inventory(0, 0, TAG(JACKET, ""), "--expect list.csv");
        assert_text(line_of("tag", 0), "name", "Gr\xC3\xBCn");
        assert_true(SUMMARY("expected") == 1 && SUMMARY("found") == 1);
    }
}

TEST(only_a_form_without_a_filter_value_takes_any)
{
    write_file("list.csv", "urn:epc:id:sgtin:0614141.812345.6789\n" COAT "\n");
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++) {
        inventory(0, latencies_us[i],
                  TAG("3074257BF7194E4000001A85", "") "," TAG("3074257BF7194E4000001A86", ""),
                  "--expect list.csv");
        assert_text(record_of("tag", "3074257BF7194E4000001A85"), "status", "found");
        assert_text(record_of("tag", "3074257BF7194E4000001A86"), "status", "unexpected");
    }
}

TEST(a_bad_list_is_refused_with_its_row)
{
    static const char *const cases[][2] = {
        {"epc\n" JACKET "\n30342G\n", "row 3, column epc"},
        {"epc\n3.03426E+23\n", "a spreadsheet has turned this into a number"},
        {"epc,name\n,Jacket\n", "row 2: has no EPC"},
        {"gtin\n80614141123458\n", "needs a column serial"},
        {"code,name\n" JACKET ",Jacket\n", "If that is a heading, it must be epc"},
        {"epc,name\n", "lists no EPC"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("list.csv", cases[i][0]);
        assert_usage_error(cases[i][1], "sdrfid inventory --expect list.csv");
    }
}

TEST(a_long_epc_is_asked_for_to_its_last_bit)
{
    /* The difference is CRC-16's polynomial, so both have one StoredCRC. */
    write_file("list.csv", text_of("CAFE%0116d\nCAFE%0111d11021\n", 0, 0));
    inventory(0, 10000, text_of("{ epc = \"CAFE%0116d\"; }", 0), "--expect list.csv");
    assert_true(SUMMARY("found") == 1 && SUMMARY("missing") == 1 && SUMMARY("probes") < 40);
}

/* Chips with user memory set a bit of the PC that no list gives. */
TEST(a_listed_tag_costs_the_walk_about_one_probe)
{
    expect(0, "seq -f urn:epc:id:sgtin:0614141.812345.%%g 6789 6868 >list.csv");
    inventory(0, 10000, TAG(JACKET, "chip = \"g2im\"; count = 70; epc_step = 1;"),
              "--expect list.csv");
    assert_true(SUMMARY("found") == 70 && SUMMARY("missing") == 10 && SUMMARY("unexpected") == 0);
    assert_between(SUMMARY("probes"), 80, 120);
}

/* Every other EPC of the list is absent. A tag that fades loses its power for 0.5 ms in about 12.
 */
static void assert_no_phantom(const char *radio, bool fades, int seed)
{
    FILE *scene = fopen("scene.cfg", "w");
    REQUIRE(scene);
    fprintf(scene, "radio = {" HARD_WORLD "latency_us = 10000; %s }; tags = (", radio);
    for (int n = 2; n <= 80; n += 2) {
        double period_s = 0.008 + 1e-4 * n;
        fprintf(scene, "{ chip = \"ucode7\"; epc = \"CAFE%020d\"; distance_m = 0.%d; ", n, 19 + n);
        if (fades)
            fprintf(scene, "leave_s = %f; every_s = %f;", period_s - 5e-4, period_s);
        fputs(n < 80 ? "}," : "});", scene);
    }
    fclose(scene);
    expect(0, "seq -f CAFE%%020g 80 | sed '1~2s/$/,absent/' >list.csv");
    expect(0,
           "sdrfid inventory --radio sim:scene.cfg --expect list.csv --duration 1.2 --seed %d "
           "--format json",
           seed);
    assert_string_equal(all_of("tag", "name"), "");
    assert_between(SUMMARY("found"), 1, 40);
}

#define NEIGHBOUR "neighbour_dbm = -50; neighbour_hz = 250e3;"

TEST(neither_a_fading_tag_nor_another_reader_answers_for_an_absent_one)
{
    for (int seed = 1; seed <= 3; seed++) {
        assert_no_phantom("", true, seed);
        assert_no_phantom(NEIGHBOUR, false, seed);
    }
}

TEST(another_reader_brings_no_tag_back)
{
    write_file("scene.cfg",
               "radio = {" HARD_WORLD NEIGHBOUR "latency_us = 10000; }; tags = (" TAG(
                   JACKET, "chip = \"ucode7\"; count = 20; epc_step = 1; distance_m = 0.5; "
                           "far_distance_m = 0.7; leave_s = 3;") ");");
    expect(0, "sdrfid inventory --radio sim:scene.cfg --duration 12 --no-reads --format json");
    assert_true(SUMMARY("arrivals") == 20 && SUMMARY("departures") == 20);
}

#define WITH_MEMORY                                                                                \
    TAG(JACKET, "chip = \"g2im\"; user = \"111122223333\";")                                       \
    "," TAG(COAT, "chip = \"g2xm\"; user = \"AAAABBBBCCCC\";") "," TAG(STRAY, "chip = "            \
                                                                              "\"ucode7\";")

TEST(each_tag_gives_its_memory_or_the_reason_why_not)
{
    static const int with_handles_us[] = {0, 600, 1600};
    for (size_t i = 0; i < COUNT_OF(with_handles_us); i++) {
        inventory(0, with_handles_us[i], WITH_MEMORY, "--read user:1:2");
        assert_text(record_of("tag", JACKET), "data", "22223333");
        assert_text(record_of("read", COAT), "data", "BBBBCCCC");
        assert_text(record_of("tag", STRAY), "data", "(none)");
        assert_contains(shown_at(record_of("tag", STRAY), "error"), "no such memory location");
        assert_int_equal(SUMMARY("read_errors"), 1);
    }
    inventory(0, 600, WITH_MEMORY, "--read user:2:0");
    assert_string_equal(text_at(record_of("tag", COAT), "data"), text_of("CCCC%0116d", 0));

    assert_contains(inventory(3, 10000, WITH_MEMORY, "--read user:1:2")->err, "--read: ");
    assert_true(SUMMARY("tags") == 3 && SUMMARY("read_errors") == 3);
    assert_usage_error("must be BANK:WORD:COUNT", "sdrfid inventory --read user:0");
}

TEST(tags_with_one_epc_give_their_own_memory_by_their_tids)
{
    inventory(0, 1600,
              TAG(JACKET, "chip = \"g2xm\"; user = \"1111\";") "," TAG(
                  JACKET, "chip = \"g2xm\"; user = \"2222\"; distance_m = 2;"),
              "--read user:0:1 --tid");
    assert_int_equal(count_of("tag"), 2);
    for (int i = 0; i < 2; i++)
        assert_text(line_of("tag", i), "data",
                    number_at(line_of("tag", i), "rssi_dbm") > -39 ? "1111" : "2222");
}

TEST(a_stray_is_neither_reported_nor_found)
{
    write_file("list.csv", JACKET "\n" STRAY "\n");
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++) {
        inventory(0, latencies_us[i], TAG(JACKET, "") "," TAG(STRAY, "distance_m = 2.5;"),
                  "--min-rssi -40 --expect list.csv");
        assert_string_equal(all_of("read", "epc"), JACKET);
        assert_string_equal(all_of("tag", "epc"), JACKET);
        assert_string_equal(all_of("missing", "epc"), STRAY);
        assert_int_equal(SUMMARY("stray_reads"), 1);
        assert_text(line_of("summary", 0), "complete", "true");
    }
}

/* The tag that stays is too far for the first link. Air time begins once the radio is tuned, a
 * little after the scene's. */
TEST(a_tag_arrives_and_leaves_once_for_each_visit)
{
    for (size_t i = 1; i < COUNT_OF(latencies_us); i++) {
        inventory(0, latencies_us[i],
                  TAG(JACKET, "chip = \"ucode7\"; distance_m = 5;") "," TAG(
                      STRAY, "enter_s = 3; leave_s = 4; every_s = 5;"),
                  "--duration 8.9 --leave-after 0.5 --no-reads");
        assert_string_equal(all_of("arrive", "epc"), JACKET " " STRAY " " STRAY);
        assert_string_equal(all_of("leave", "epc"), STRAY);
        assert_between(number_at(line_of("arrive", 1), "time_s"), 2.98, 4);
        assert_between(number_at(line_of("leave", 0), "last_time_s"), 3, 4);
        assert_between(number_at(line_of("leave", 0), "time_s"), 4, 8);
        assert_true(count_of("read") == 0 && SUMMARY("arrivals") == 3 &&
                    SUMMARY("departures") == 1 && SUMMARY("weak_tags") == 1);
    }
}

TEST(a_run_without_end_shows_its_events_until_it_is_stopped)
{
    write_file("scene.cfg", "tags = (" TAG(JACKET, "") "," TAG(STRAY, "leave_s = 0.2;") ");");
    pid_t pid = start("long", "sdrfid inventory --radio sim:scene.cfg --duration forever "
                              "--leave-after 0.1");
    await_text("long.out", "leave   " STRAY);
    const struct result *result = finish("long", pid, SIGINT);
    assert_int_equal(result->status, 0);
    assert_contains(result->out, "arrive  " JACKET);
    assert_contains(result->out, "(left)\n");
    assert_contains(result->out, "2 tags, ");
}

TEST(a_table_fits_its_terminal_and_loses_no_word)
{
    static const char words[] = "tr -s ' \\r\\n' '\\n' | sort";
    static const char command[] = "inventory --radio sim:$ROOT/cfg/mixed-field.cfg --tid --expect "
                                  "$ROOT/cfg/example-stock.csv";
    static const int widths[] = {50, 64, 80};
    expect(0, "sdrfid %s | %s >whole", command, words);
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        expect(0,
               "TERM=dumb script -qec \"stty cols %d; sdrfid %s 2>/dev/null\" /dev/null >shown "
               "</dev/null",
               widths[i], command);
        assert_between(strtod(expect(0, "tr -d '\\r' <shown | wc -L")->out, NULL), 30, widths[i]);
        expect(0, "cat shown | %s | diff - whole", words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_record_says_when_and_where),
        cmocka_unit_test(a_list_parts_found_missing_and_unexpected),
        cmocka_unit_test(a_list_may_come_in_any_form),
        cmocka_unit_test(only_a_form_without_a_filter_value_takes_any),
        cmocka_unit_test(a_bad_list_is_refused_with_its_row),
        cmocka_unit_test(a_long_epc_is_asked_for_to_its_last_bit),
        cmocka_unit_test(a_listed_tag_costs_the_walk_about_one_probe),
        cmocka_unit_test(neither_a_fading_tag_nor_another_reader_answers_for_an_absent_one),
        cmocka_unit_test(another_reader_brings_no_tag_back),
        cmocka_unit_test(each_tag_gives_its_memory_or_the_reason_why_not),
        cmocka_unit_test(tags_with_one_epc_give_their_own_memory_by_their_tids),
        cmocka_unit_test(a_stray_is_neither_reported_nor_found),
        cmocka_unit_test(a_tag_arrives_and_leaves_once_for_each_visit),
        cmocka_unit_test(a_run_without_end_shows_its_events_until_it_is_stopped),
        cmocka_unit_test(a_table_fits_its_terminal_and_loses_no_word),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
