#include <unistd.h>

#include "support/program.h"

#define ON_TAGS " --radio sim:scene.cfg --sim-state state.json --format json"

static void begin(const char *tags, const char *job)
{
    write_file("scene.cfg", text_of("tags = (%s);", tags));
    write_file("job.csv", job);
    unlink("state.json");
    unlink("job.csv.journal");
}

TEST(the_example_job_runs_once)
{
    expect(0, "cp $ROOT/cfg/blank-tags.cfg scene.cfg; cp $ROOT/cfg/example-job.csv job.csv");
    expect(0, "sdrfid provision job.csv --dry-run" ON_TAGS);
    assert_text(
        line_of("plan", 0), "steps",
        "[\"user\",\"epc\",\"kill_password\",\"access_password\",\"eas\",\"mem_config\",\"lock\"]");
    assert_usage_error("--yes", "sdrfid provision job.csv" ON_TAGS);
    assert_int_not_equal(access("job.csv.journal", F_OK), 0);
    const struct result *result = expect(0, "sdrfid provision job.csv --yes" ON_TAGS);
    assert_string_equal(all_of("result", "ok"), "true true true true");
    assert_true(!strstr(result->out, "1234ABCD") &&
                !strstr(read_file("job.csv.journal"), "1234ABCD"));
    expect(0, "sdrfid provision job.csv --yes" ON_TAGS);
    assert_true(count_of("result") == 0 && SUMMARY("rows_done") == 4);
    expect(0, "sdrfid info --epc 3034257BF7194E40000003E9" ON_TAGS);
    assert_text(line_of("tag", 0), "mem_config_word", "0102");
    assert_text(line_of("tag", 0), "psf", "true");
    assert_text(line_of("tag", 0), "kill_password", "locked");
}

TEST(ten_identical_tags_become_ten_distinct_ones)
{
    begin("{ chip = \"g2xm\"; count = 10; }",
          "EPC\nA000\nA001\nA002\nA003\nA004\nA005\nA006\nA007\nA008\nA009\nA00A\n");
    expect(1, "sdrfid provision job.csv" ON_TAGS);
    assert_contains(text_at(line_of("result", 10), "error"), "no free tag");
    expect(0, "sdrfid inventory" ON_TAGS);
    assert_true(SUMMARY("tags") == 10 && SUMMARY("reads") == 10);

    /* Even without the journal, no EPC moves. */
    expect(1, "cp state.json before.json; rm job.csv.journal; sdrfid provision job.csv" ON_TAGS);
    expect(0, "cmp state.json before.json");
}

TEST(rows_go_to_their_tid_or_to_a_chip_that_suits)
{
    begin("{ chip = \"ucode7\"; }, { chip = \"g2im\"; }, { chip = \"g2il\"; }",
          "tid,epc,user\n,A001,1234\n,A002,\nE2806890200050039E3779B1,A003,"
          "\nE2806890200050039E3779B2,A004,\n");
    expect(1, "sdrfid provision job.csv" ON_TAGS);
    assert_contains(all_of("result", "error"), "no tag with this TID");
    static const char *const chips[] = {"g2im", "g2il", "ucode7"};
    for (int i = 0; i < 3; i++) {
        expect(0, "sdrfid info --epc A00%d" ON_TAGS, i + 1);
        assert_text(line_of("tag", 0), "chip", chips[i]);
    }
}

TEST(simulated_tags_with_one_tid_keep_their_own_state)
{
    begin("{ tid = \"E29FF0012000000000000000\"; epc = \"A001\"; }, { epc = \"A002\"; }, "
          "{ tid = \"E29FF0012000000000000000\"; epc = \"A003\"; }",
          "");
    expect(0, "sdrfid write --epc A003 --new-epc B003" ON_TAGS);
    expect(0, "sdrfid inventory --epc A001" ON_TAGS);
    assert_string_equal(all_of("tag", "epc"), "A001");
}

TEST(a_job_reads_the_same_however_it_was_saved)
{
    static const char *const forms[] = {
        "cat plain.csv",
        "printf '\\xEF\\xBB\\xBF'; sed 's/$/\\r/' plain.csv",
        "iconv -t UTF-16 plain.csv",
        "tr , '\\t' < plain.csv | iconv -t UTF-16BE",
        "tr , ';' < plain.csv",
        "sed '1s/.*/\" EPC \",Access Password,Eas/' plain.csv",
        "echo 'Spring order, 2 coats'; echo; sed G plain.csv; echo ,,",
        "sed 's/3034/0x3034 /; s/00001234/\"=\"\"00001234\"\"\"/' plain.csv",
        "echo 'sep=;'; tr , ';' < plain.csv | tr A-F a-f | head -c -1"};
    begin("{ chip = \"g2il\"; count = 2; }", "");
    write_file("plain.csv", "epc,access_password,eas\n3034257BF7194E4000001A85,00001234,on\nurn:"
                            "epc:id:sgtin:0614141.812345.1,,off\n");
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        expect(
            0,
            "{ %s; } > job.csv; rm -f state.json job.csv.journal; sdrfid provision job.csv" ON_TAGS
            "; test -e first.json || cp state.json first.json; cmp state.json first.json",
            forms[i]);
    assert_contains(read_file("first.json"), "\"0000000000001234\"");
}

/* In Windows-1252 and UTF-8; a narrow one; and one with a space of no width. */
TEST(a_no_break_space_is_a_blank)
{
    static const char *const blanks[] = {"\xA0", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x8B "};
    for (size_t i = 0; i < COUNT_OF(blanks); i++) {
        const char *b = blanks[i];
        begin("",
              text_of("epc%s,access%spassword,lock,note\n%sA001%sB002,1234%sABCD,%s\"epc=locked,"
                      "%saccess=locked\",voil\xC3\xA0\n%s,,,\n",
                      b, b, b, b, b, b, b, b));
        expect(0, "sdrfid provision job.csv --dry-run --format json");
        assert_string_equal(all_of("plan", "epc"), "A001B002");
        assert_string_equal(all_of("plan", "steps"), "[\"epc\",\"access_password\",\"lock\"]");
    }
    begin("", "epc,voil\xC3\xA0\nA001,\n");
    assert_usage_error("'voil\xC3\xA0'", "sdrfid provision job.csv --dry-run");
}

TEST(a_bad_job_is_refused_before_anything_is_sent)
{
    static const char *const cases[][2] = {
        {"epc\nA001\n3.03E+23\n", "row 3, column epc: a spreadsheet has turned this into a number"},
        {"epc;access_password\nA001;1234\n",
         "row 2, column access_password: has 4 hex digits, and needs 8; a spreadsheet"},
        {"epc\nA0010000\n1234\n", "row 3, column epc: shorter than others"},
        {"epc\nA001\n\nA002\na001\n", "row 5, column epc: the same as in row 2"},
        {"epc,acess_password\nA001,\n", "did you mean access_password?"},
        {"epc,lock\nA001,epc=locked,user=locked\n", "row 2: cell 3 is under no heading"},
        {"epc,config\nA001,pfs=on\n", "row 2, column config: 'pfs' is not"},
        {"epc\nurn:epc:id:sgtin:0614141.81234.1\n", "13 with the item reference"},
        {"epc,epc_bits\nA001,200\n", "column epc_bits"},
        {"epc\n\"A001\nA002\n", "quote is not closed"},
        {"A001\nA002\n", "no header row"},
        {"epc\n", "no rows"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        begin("{ }", cases[i][0]);
        const struct result *result = expect(2, "sdrfid provision job.csv" ON_TAGS);
        assert_contains(result->err, cases[i][1]);
        assert_null(strstr(result->err, "simulated"));
    }
}

TEST(a_torn_journal_is_mended_and_a_foreign_one_left_alone)
{
    begin("{ count = 2; }", "epc\nA001\nA002\n");
    expect(0, "sdrfid provision job.csv" ON_TAGS
              " && truncate -s -9 job.csv.journal && sdrfid provision job.csv" ON_TAGS);
    assert_int_equal(SUMMARY("tags"), 1);
    assert_usage_error("of simulated tags",
                       "sdrfid provision job.csv --radio ip:127.0.0.1:1 --region lab");
    assert_usage_error("job.csv.journal:3: the entry is damaged",
                       "sed -i '3s/tid/t/' job.csv.journal; sdrfid provision job.csv" ON_TAGS);
    assert_usage_error("not a journal", "sdrfid provision job.csv --journal job.csv" ON_TAGS);
    assert_string_equal(read_file("job.csv"), "epc\nA001\nA002\n");
    assert_usage_error("in use",
                       "flock new.journal sdrfid provision job.csv --journal new.journal" ON_TAGS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_job_runs_once),
        cmocka_unit_test(ten_identical_tags_become_ten_distinct_ones),
        cmocka_unit_test(rows_go_to_their_tid_or_to_a_chip_that_suits),
        cmocka_unit_test(simulated_tags_with_one_tid_keep_their_own_state),
        cmocka_unit_test(a_job_reads_the_same_however_it_was_saved),
        cmocka_unit_test(a_no_break_space_is_a_blank),
        cmocka_unit_test(a_bad_job_is_refused_before_anything_is_sent),
        cmocka_unit_test(a_torn_journal_is_mended_and_a_foreign_one_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
