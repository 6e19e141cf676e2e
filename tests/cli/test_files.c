/* Files as people save them, files past the limits, and files that a release has stored. */
#include "support/program.h"

#define SCENE                                                                                      \
    "radio = { latency_us = 600.5; };\ntags = ({ chip = \"g2im+\"; epc = \"CAFE0001\"; "           \
    "distance_m = 1.5; });\n"
#define SWEEP "sdrfid sweep --frequency 915M --format json "

#define UNDATED "sed 's/,.time_utc[^,]*//'"

TEST(saved_forms_of_settings_and_scenes_give_the_same_run)
{
    static const char *const forms[] = {
        "sed '1s/^/\\xEF\\xBB\\xBF/'",
        "iconv -t UTF-16",
        "iconv -t UTF-16BE",
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "tr a-z A-Z",
        "sed 's/ = /\\xC2\\xA0=\\xC2\\xA0/g'",
        "head -c -1",
    };
    write_file("plain-scene", SCENE);
    write_file("plain-settings",
               "# Comment\nformat = \"json\";\nencoding = \"m2\";\ntid = true;\n");
    expect(0, "sdrfid inventory --config plain-settings --radio sim:plain-scene | " UNDATED
              " | tee wanted");
    assert_string_equal(all_of("tag", "chip"), "g2im+");
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        expect(0,
               "%s < plain-scene > scene && %s < plain-settings > settings && "
               "sdrfid inventory --config settings --radio sim:scene | " UNDATED " | cmp - wanted",
               forms[i], forms[i]);
    assert_usage_error("scene:1: a comma in a number",
                       "tr . , < plain-scene > scene; sdrfid inventory --radio sim:scene");
    assert_usage_error("settings:1: duplicate",
                       "echo 'q = 1; Q = 2;' > settings; sdrfid inventory --config settings");
}

TEST(files_past_the_limits_are_refused)
{
    assert_usage_error("more than 256 settings",
                       "seq -f 'a%%g = 1;' 300000 > big; sdrfid inventory --config big");
    assert_usage_error(
        "nested more than 8",
        "echo 'tags = ((((((((()))))))));' > deep; sdrfid inventory --radio sim:deep");
    assert_usage_error("limit of 16 MiB", "sdrfid provision /dev/zero");
    assert_usage_error(
        "limit of 64 MiB",
        "head -c 68000000 /dev/zero | tr '\\0' ' ' > big.sigmf-meta; sdrfid decode big.sigmf-meta");
    assert_usage_error("at most 60000 rows",
                       "(echo epc; seq -f 0x%%08g 60001) > job.csv; sdrfid provision job.csv");
    expect(0, "(echo 'tags = ('; seq -f '{ count = 0; distance_m = %%g; },' 400; echo '{});') > "
              "long; sdrfid inventory --radio sim:long");
}

TEST(metadata_in_a_code_page_is_named_as_that)
{
    write_file("r.sigmf-meta", "{\"global\": {\n\"core:author\": \"Ren\xE9\"}}");
    assert_usage_error("r.sigmf-meta:2: saved in a code page", "sdrfid decode r");
}

TEST(a_result_does_not_replace_an_input)
{
    write_file("run.csv", "frequency_mhz,sensitivity_dbm\n900,-18\n930,-18\n");
    assert_usage_error("would be overwritten", "sdrfid sweep --compare run.csv --report ./run.csv");
    assert_usage_error("would be overwritten",
                       SWEEP "--reference run.csv --save-calibration run.csv");
    assert_contains(read_file("run.csv"), "930,-18");
}

TEST(a_full_disk_is_an_error)
{
    write_file("scene", SCENE);
    assert_usage_error("No space left", SWEEP "--radio sim:scene --report /dev/full");
    assert_usage_error("No space left",
                       SWEEP "--radio sim:scene --reference -18 --save-calibration /dev/full");
    assert_usage_error("No space left", "sdrfid gate --duration 0.1 --format json > /dev/full");

    /* A limit on the size of files stands in for the disk. */
    expect(0, "sdrfid write --radio sim:scene --new-epc AAAA --sim-state state && cp state before");
    assert_usage_error(
        "state: File too large",
        "prlimit --fsize=500 sdrfid write --radio sim:scene --new-epc BBBB --sim-state state");
    expect(0, "cmp state before && ! ls state.*");
}

/* These texts are version 1 of each format. They stay as they are, whatever later
 * versions write. */
TEST(stored_files_of_version_1_open)
{
    write_file("scene", SCENE);
    write_file(
        "state",
        text_of("{\"format\": \"sdrfid-sim-state\", \"version\": 1, \"tags\": {\"g2im+ "
                "E200680B000050039E3779B1\": {"
                "\"reserved\": \"%016d\", \"epc\": \"00001000FEED0002%0116d\", \"tid\": "
                "\"E200680B000050039E3779B1%028d\","
                "\"user\": \"BEEF%0252d\", \"user_password\": \"00000000\", \"xpc\": \"00000000\", "
                "\"config\": \"0041\","
                "\"mem_config\": \"0000\", \"locks\": \"0000\", \"permalocked_blocks\": \"0000\","
                "\"mem_config_locked\": false, \"killed\": false}}}",
                0, 0, 0, 0));
    expect(0, "sdrfid read --radio sim:scene --sim-state state --bank user --word 0 --count 1 "
              "--format json");
    assert_string_equal(all_of("result", "epc"), "FEED0002");
    assert_string_equal(all_of("result", "data"), "BEEF");

    write_file("job.csv", "epc\nA001\nA002\n");
    write_file("job.csv.journal",
               "{\"format\":\"sdrfid-journal\",\"version\":1}\n"
               "{\"row\":\"epc A002\",\"tid\":\"E200680B000050039E3779B1\",\"stage\":\"done\"}\n");
    expect(0, "sdrfid provision job.csv --dry-run --format json");
    assert_text(line_of("plan", 1), "state", "done");

    write_file(
        "path",
        "{\"format\": \"sdrfid-calibration\", \"version\": 1, \"simulated\": true, \"points\": ["
        "{\"frequency_hz\": 910000000, \"uncertainty_db\": 0.03, \"path_loss_db\": 20.0, "
        "\"receive_offset_db\": 30.0},"
        "{\"frequency_hz\": 920000000, \"uncertainty_db\": 0.03, \"path_loss_db\": 22.0, "
        "\"receive_offset_db\": 32.0}]}");
    expect(0, SWEEP "--radio sim:scene --calibration path");
    assert_near(number_at(line_of("point", 0), "path_loss_db"), 21, 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saved_forms_of_settings_and_scenes_give_the_same_run),
        cmocka_unit_test(files_past_the_limits_are_refused),
        cmocka_unit_test(metadata_in_a_code_page_is_named_as_that),
        cmocka_unit_test(a_result_does_not_replace_an_input),
        cmocka_unit_test(a_full_disk_is_an_error),
        cmocka_unit_test(stored_files_of_version_1_open),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
