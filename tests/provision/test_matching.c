/* Which tag a row goes to, and how a row leaves a bad label. */
#include "support/program.h"
#include "ucode/blank.h"

#define PROVISION                                                                                  \
    "sdrfid provision job.csv --radio sim:scene.cfg --sim-state state.json --format json "
#define ARTICLE "3034257BF7194E4000001A85"
#define STOCK(distance) "{ chip = \"ucode7\"; epc = \"" ARTICLE "\"; distance_m = " #distance "; }"
#define BLANK(distance) "{ chip = \"ucode7\"; distance_m = " #distance "; }"
#define GOOD "{ chip = \"ucode7\"; tid = \"E28068902000500311112222\"; }"
#define FIRST_TID "E2806890200050039E3779B1"
#define FIRST_EPC "E2806890000050039E3779B1"

static void place(const char *radio, const char *tags)
{
    write_file("scene.cfg", text_of("radio = { latency_us = 600; %s }; tags = (%s);", radio, tags));
}

static void begin(const char *tags, const char *job)
{
    place("", tags);
    write_file("job.csv", job);
    remove("state.json");
    remove("job.csv.journal");
}

static size_t tags_written(void)
{
    size_t count = 0;
    for (const char *at = read_file("state.json"); (at = strstr(at, "\"reserved\"")); at++)
        count++;
    return count;
}

TEST(a_blank_tag_is_known_by_its_factory_epc)
{
    static const struct {
        const char *epc, *tid;
        bool blank;
    } cases[] = {{FIRST_EPC, FIRST_TID, true},
                 {FIRST_EPC, "", true},
                 {"E200680A0000000000000000", "E200680A000050039E3779B1", true},
                 {"3005FB63AC1F3681EC880468", "E20060039E3779B1", true},
                 {"E2801191A503006011112222", "E28011912000500311112222", true},
                 {"000000000000000000000000", "E29FF0012000500311112222", true},
                 {ARTICLE, FIRST_TID, false},
                 {FIRST_TID, FIRST_TID, false},
                 {"E28011912000500311112222", "E28011912000500311112222", false},
                 {FIRST_EPC, "E28011912000500311112222", false},
                 {"E2806890", FIRST_TID, false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct identity tag = {0};
        struct bits epc = bits_of(text_of("x%s", cases[i].epc));
        struct bits tid = bits_of(text_of("x%s", cases[i].tid));
        tag.pc = (uint16_t)(bits_to_words(&epc, tag.epc) << PC_LENGTH_SHIFT);
        tag.tid_words = (uint8_t)bits_to_words(&tid, tag.tid);
        assert_int_equal(tag_is_blank(&tag), cases[i].blank);
        tag.read_protected = true;
        assert_false(tag_is_blank(&tag));
    }
}

TEST(the_blank_is_taken_and_not_the_article)
{
    static const char *const fields[] = {BLANK(0.2) "," STOCK(5), BLANK(1.5) "," STOCK(0.3)};
    for (unsigned seed = 1; seed <= 4; seed++) {
        begin("", "epc\nA001\n");
        place(seed > 2 ? "model = \"pluto\";" : "", fields[seed % 2]);
        assert_null(strstr(expect(0, PROVISION "--seed %u", seed)->err, "warning"));
        assert_text(line_of("result", 0), "old_epc", FIRST_EPC);
        assert_contains(read_file("job.csv.journal"), "\"old_epc\":\"" FIRST_EPC "\"");
        assert_int_equal(tags_written(), 1);
    }
}

TEST(blanks_of_any_chip_go_strongest_first_and_a_rerun_spares_the_stock)
{
    begin("{ chip = \"m730\"; distance_m = 3; }, { chip = \"g2xm\"; distance_m = 0.5; }, { chip = "
          "\"ucode8\"; distance_m = 2; }, { chip = \"g2il\"; }," STOCK(0.4),
          "epc\nA001\nA002\nA003\nA004\nA005\n");
    expect(1, PROVISION);
    assert_string_equal(all_of("result", "tid"),
                        "E20060033C6EF362 E200680678DDE6C4 "
                        "E280689420005003DAA66D13 E2801191200050039E3779B1");
    expect(1, PROVISION);
    assert_contains(text_at(line_of("result", 0), "error"), "encoded already; --overwrite");
    assert_int_equal(tags_written(), 4);
    assert_null(strstr(expect(0, PROVISION "--overwrite")->err, "warning"));
    assert_text(line_of("result", 0), "old_epc", ARTICLE);
}

TEST(an_encoded_tag_is_taken_with_a_warning_unless_that_is_forbidden)
{
    begin(STOCK(1), "epc\nA001\n");
    expect(1, PROVISION "--blank-only");
    expect(1, "echo 'blank_only = true;' > station.cfg; " PROVISION "--config station.cfg");
    assert_usage_error("either", PROVISION "--blank-only --overwrite");
    assert_int_equal(tags_written(), 0);
    assert_contains(expect(0, PROVISION)->err, "overwritten, starting with EPC " ARTICLE);
    assert_text(line_of("result", 0), "overwritten", "true");
    assert_contains(expect(0, "sdrfid provision job.csv --dry-run --format csv")->out,
                    ",epc,," ARTICLE);

    begin(STOCK(1), "tid,epc\n" FIRST_TID ",A001\n");
    expect(1, PROVISION "--blank-only");
    assert_contains(text_at(line_of("result", 0), "error"), "not blank");
    assert_null(strstr(expect(0, PROVISION)->err, "warning"));
}

TEST(tags_under_the_floor_are_left_alone)
{
    begin(BLANK(3) "," BLANK(0.5), "epc\nA001\nA002\n");
    expect(1, PROVISION "--min-rssi -45");
    assert_near(number_at(line_of("result", 0), "rssi_dbm"), -21.3, 1);
    assert_contains(text_at(line_of("result", 1), "error"), "too weak: 1 tag, at best -52.");
    assert_int_equal(tags_written(), 1);
    expect(0, PROVISION "--min-rssi -55");
}

TEST(a_tid_that_fits_several_tags_is_refused)
{
    static const char *const cases[][2] = {
        {"{ chip = \"ucode7\"; count = 3; }", "tid,epc\nE280689020005003,CAFE0001\n,A002\n"},
        {GOOD "," GOOD, "tid,epc\nE28068902000500311112222,CAFE0001\n"},
        {GOOD "," GOOD, "epc\nCAFE0001\n"},
        {"{ chip = \"g2xm\"; tid = \"E200600311112222\"; count = 2; }", "epc\nCAFE0001\n"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        begin(cases[i][0], cases[i][1]);
        expect(1, PROVISION);
        assert_contains(text_at(line_of("result", 0), "error"),
                        i < 3 ? "the TID fits" : "several tags answer with this TID");
        static const char *const named[] = {"E280689020005003", "E28068902000500311112222",
                                            "(none)", "(none)"};
        assert_text(line_of("result", 0), "tid", named[i]);
        assert_text(line_of("result", 0), "old_epc", "(none)");
        assert_text(line_of("result", 0), "rssi_dbfs", "(none)");
        assert_int_equal(tags_written(), 0);
    }
    begin(BLANK(1) ", { chip = \"g2il\"; }", "tid,epc\nE280689020005003,CAFE0001\n");
    expect(0, PROVISION);
    assert_text(line_of("result", 0), "tid", FIRST_TID);
}

TEST(a_write_that_changed_nothing_frees_its_row)
{
    begin(BLANK(13), "epc\nA001\n");
    expect(1, PROVISION);
    assert_text(line_of("result", 0), "freed", "true");
    assert_contains(read_file("job.csv.journal"), "\"stage\":\"freed\"");
    place("", STOCK(1));
    expect(1, PROVISION);
    place("", GOOD);
    expect(0, PROVISION);

    /* Within one run too, here from a tag that is locked. */
    begin("{ chip = \"g2il\"; distance_m = 0.5; }," BLANK(1), "epc\nA001\n");
    expect(0, "sdrfid lock epc=permalocked --yes --match-tid E2006806 --radio sim:scene.cfg "
              "--sim-state state.json >/dev/null && " PROVISION);
    assert_string_equal(all_of("result", "ok"), "false true");
}

TEST(a_label_that_is_half_written_keeps_its_row_until_that_is_voided)
{
    begin("{ chip = \"g2xm\"; distance_m = 0.5; }", "epc,user\nA001,CAFE\n");
    const struct result *result =
        expect(1, "sdrfid lock epc=permalocked --yes --radio "
                  "sim:scene.cfg --sim-state state.json >/dev/null && " PROVISION);
    assert_contains(result->err, "--void ROW");
    assert_text(line_of("result", 0), "freed", "(none)");
    place("", "{ chip = \"g2xm\"; distance_m = 0.5; }, { chip = \"g2im\"; }");
    expect(1, PROVISION);
    assert_int_equal(tags_written(), 1);

    expect(0, "cp job.csv.journal before; " PROVISION "--void 2 --dry-run");
    assert_text(line_of("plan", 0), "state", "new");
    assert_usage_error("no row 1", PROVISION "--void 2,1");
    assert_usage_error("numbers", PROVISION "--void A001");
    assert_string_equal(expect(0, "cmp before job.csv.journal")->out, "");

    assert_contains(expect(0, PROVISION "--void 2")->err, "destroy the label");
    assert_text(line_of("void", 0), "tid", "E20060039E3779B1");
    assert_string_equal(all_of("result", "tid"), "E200680A000050033C6EF362");
    assert_contains(read_file("job.csv.journal"), "\"E20060039E3779B1\",\"stage\":\"void\"");
}

TEST(a_done_row_is_voided_only_with_yes_and_waits_until_its_label_is_gone)
{
    begin(BLANK(0.5) "," GOOD, "epc\nA001\n");
    expect(0, PROVISION);
    assert_usage_error("--yes", PROVISION "--void 2");
    expect(1, PROVISION "--void 2 --yes");
    assert_contains(text_at(line_of("result", 0), "error"), "take that tag away");
    place("", GOOD);
    assert_contains(expect(0, PROVISION "--void 2")->err, "none to void");
}

TEST(a_line_with_void_can_be_run_again_and_the_new_label_stays)
{
    static const char good_tid[] = "E28068902000500311112222";
    begin(BLANK(0.5), "epc\nA001\n");
    expect(0, PROVISION);
    place("", GOOD);
    expect(0, PROVISION "--void 2 --yes");
    assert_text(line_of("result", 0), "tid", good_tid);
    expect(0, "cp job.csv.journal before");
    static const char *const again[] = {"2 --yes", "2", "2,2 --dry-run", "2:" FIRST_TID " --yes"};
    for (size_t i = 0; i < COUNT_OF(again); i++) {
        assert_contains(expect(0, PROVISION "--void %s", again[i])->err,
                        text_of("--void 2:%s", good_tid));
        assert_int_equal(count_of("void"), 0);
    }
    assert_usage_error("not on a label", PROVISION "--yes --void 2:E28068902000500311112223");
    assert_usage_error("TID", PROVISION "--yes --void 2:");
    assert_usage_error("TID", PROVISION "--yes --void 2:E28");
    assert_usage_error("--yes", text_of(PROVISION "--void 2:%s", good_tid));
    expect(0, "cmp before job.csv.journal");

    expect(1, PROVISION "--yes --void 2:%s", good_tid);
    assert_text(line_of("void", 0), "tid", good_tid);
}

TEST(a_void_that_found_no_label_does_not_hit_the_one_that_came_after_it)
{
    begin(GOOD, "epc\nA001\n");
    assert_contains(expect(0, PROVISION "--void 2 --yes")->err, "none to void");
    expect(0, PROVISION "--void 2 --yes");
    assert_true(count_of("void") == 0 && SUMMARY("rows_done") == 1 && SUMMARY("tags") == 0);
}

TEST(a_version_1_journal_takes_version_2_with_its_first_void)
{
    static const char entries[] =
        "{\"row\":\"epc "
        "A001\",\"tid\":\"E20060039E3779B1\",\"stage\":\"done\",\"simulated\":true}\n"
        "{\"row\":\"epc "
        "A002\",\"tid\":\"E20060033C6EF362\",\"stage\":\"claimed\",\"simulated\":true}\n";
    static const char header[] =
        "\xEF\xBB\xBF{ \"version\": %d, \"format\": \"sdrfid-journal\" }\r\n%s";
    begin(GOOD, "epc\nA001\nA002\nA003\n");
    write_file("job.csv.journal", text_of(header, 1, entries));
    expect(1, PROVISION);
    assert_contains(read_file("job.csv.journal"), text_of(header, 1, entries));
    place("", BLANK(1));
    expect(0, PROVISION "--void 3");
    assert_contains(read_file("job.csv.journal"), text_of(header, 2, entries));
    expect(0, PROVISION "--dry-run");
    assert_string_equal(all_of("plan", "tid"),
                        "E20060039E3779B1 " FIRST_TID " E28068902000500311112222");
    assert_usage_error("damaged", "sed -i '/void/s/3C6E/3C6F/' job.csv.journal; " PROVISION);
    write_file("job.csv.journal", text_of(header, 3, entries));
    assert_usage_error("newer sdrfid", PROVISION);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_blank_tag_is_known_by_its_factory_epc),
        cmocka_unit_test(the_blank_is_taken_and_not_the_article),
        cmocka_unit_test(blanks_of_any_chip_go_strongest_first_and_a_rerun_spares_the_stock),
        cmocka_unit_test(an_encoded_tag_is_taken_with_a_warning_unless_that_is_forbidden),
        cmocka_unit_test(tags_under_the_floor_are_left_alone),
        cmocka_unit_test(a_tid_that_fits_several_tags_is_refused),
        cmocka_unit_test(a_write_that_changed_nothing_frees_its_row),
        cmocka_unit_test(a_label_that_is_half_written_keeps_its_row_until_that_is_voided),
        cmocka_unit_test(a_done_row_is_voided_only_with_yes_and_waits_until_its_label_is_gone),
        cmocka_unit_test(a_line_with_void_can_be_run_again_and_the_new_label_stays),
        cmocka_unit_test(a_void_that_found_no_label_does_not_hit_the_one_that_came_after_it),
        cmocka_unit_test(a_version_1_journal_takes_version_2_with_its_first_void),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
