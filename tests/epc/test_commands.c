/* GS1's forms in the program: `epc`, and the subcommands that take or show an EPC. */
#include "support/program.h"

#define SGTIN "3074257BF7194E4000001A85"
#define SGTIN_198 "3674257BF6B7A659B2C2BF100000000000000000000000000000"
#define IN_THE_FIELD "--radio sim:field.cfg --sim-state state.json --format json"

static void set_field(const char *tags)
{
    expect(0, "rm -f state.json");
    write_file("field.cfg", text_of("tags = (%s);", tags));
}

TEST(epc_gives_every_form)
{
    expect(0, "sdrfid epc 80614141123458 --serial 6789 --prefix-length 7 --filter-value 3 --format "
              "json");
    json_t *line = line_of("epc", 0);
    assert_text(line, "epc", SGTIN);
    assert_text(line, "coding", "sgtin-96");
    assert_text(line, "uri", "urn:epc:id:sgtin:0614141.812345.6789");
    assert_text(line, "tag_uri", "urn:epc:tag:sgtin-96:3.0614141.812345.6789");
    assert_text(line, "element_string", "(01)80614141123458(21)6789");
    assert_text(line, "digital_link", "https://id.gs1.org/01/80614141123458/21/6789");
    assert_text(line, "gtin", "80614141123458");
    assert_text(line, "company_prefix", "0614141");
    assert_text(line, "serial", "6789");
    assert_near(number_at(line, "filter_value"), 3, 0);

    expect(0, "sdrfid epc gid:1.2.3 --format json");
    assert_text(line_of("epc", 0), "tag_uri", "urn:epc:tag:gid-96:1.2.3");
    assert_text(line_of("epc", 0), "element_string", "(none)");
    assert_text(line_of("epc", 0), "filter_value", "(none)");
}

TEST(a_bad_value_does_not_stop_the_others)
{
    const struct result *result =
        expect(2, "sdrfid epc E28068900000500317156075 '(01)80614141123458(21)1' " SGTIN);
    assert_contains(result->err, "E28068900000500317156075: its header, E2,");
    assert_contains(result->err, "give --prefix-length");
    assert_contains(result->out, "(01)80614141123458(21)6789\n");

    write_file("values", "\xEF\xBB\xBF" SGTIN "\r\n\r\nnonsense\r\n  gid:1.2.3");
    expect(2, "sdrfid epc - --format json < values");
    assert_string_equal(all_of("epc", "ok"), "true false true");
    assert_contains(text_at(line_of("epc", 1), "error"), "not a hex digit");
    assert_usage_error("no values", "sdrfid epc - < /dev/null");
}

TEST(a_serial_stays_text_in_csv)
{
    const char *out = expect(0, "sdrfid epc 80614141123458 --prefix-length 7 --serial '=1,\"%%<' "
                                "--format csv")
                          ->out;
    assert_contains(out, ",\"'=1,\"\"%<\",");
    assert_contains(out, ",\"urn:epc:id:sgtin:0614141.812345.=1,%22%25%3C\",");
    assert_contains(out, ",\"(01)80614141123458(21)=1,\"\"%<\",");
}

TEST(a_tag_is_written_shown_and_named_in_any_form)
{
    set_field("{ chip = \"g2im\"; }");
    expect(0, "sdrfid write --new-epc 70614141123451 --serial 32a/b --prefix-length 7 "
              "--filter-value 3 " IN_THE_FIELD);
    expect(0, "sdrfid inventory " IN_THE_FIELD);
    assert_text(line_of("tag", 0), "epc", SGTIN_198);
    assert_text(line_of("tag", 0), "uri", "urn:epc:id:sgtin:0614141.712345.32a%2Fb");

    write_file("gs1.cfg", "prefix_length = 7; filter_value = 3;");
    static const char *const names[] = {
        "urn:epc:tag:sgtin-198:3.0614141.712345.32a%2Fb",
        "3674257BF6B7A659B2C2BF1000000000000000000000000000",
        "'(01)70614141123451(21)32a/b' --prefix-length 7 --filter-value 3",
        "https://example.com/01/70614141123451/21/32a%2Fb --config gs1.cfg",
        "70614141123451 --serial 32a/b --config gs1.cfg",
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        expect(0, "sdrfid read --bank tid --epc %s " IN_THE_FIELD, names[i]);
        assert_text(line_of("result", 0), "epc", SGTIN_198);
    }
    expect(1, "sdrfid read --bank tid --epc gtin:70614141123451.32a/c --config gs1.cfg "
              "" IN_THE_FIELD);
    expect(0, "sdrfid write --epc gtin:70614141123451.32a/b --new-epc '(414)0614141123452' "
              "--serial 5678 --config gs1.cfg " IN_THE_FIELD);
    assert_text(line_of("result", 0), "epc", "3274257BF46072000000162E");
}

TEST(nothing_is_guessed)
{
    assert_usage_error("--new-epc: the GTIN does not show how many digits its company prefix has: "
                       "give --prefix-length",
                       "sdrfid write --new-epc gtin:614141123452.1");
    assert_usage_error("--epc: the SSCC does not show",
                       "sdrfid inventory --epc '(00)106141412345678908'");
    assert_usage_error("give --prefix-length", "sdrfid encode 614141123452 --dry-run");
    assert_usage_error("if this is hex, write 0x",
                       "sdrfid write --new-epc 614141123452 --prefix-length 7");
    assert_usage_error("--serial completes", "sdrfid inventory --serial 1");
}

TEST(encode_takes_a_gtin_and_other_schemes)
{
    set_field("{ chip = \"ucode7\"; epc = \"E28068100000003A00000001\"; }");
    static const char *const cases[][2] = {
        {"80614141123458 --prefix-length 7", "3034257BF7194E7A00000001"},
        {"'(8003)00614141123452' --prefix-length 7 --filter-value 3", "3374257BF40C0E7A00000001"},
        {"gid:31415.271828", "350007AB70425D4A00000001"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect(0, "sdrfid encode %s --dry-run " IN_THE_FIELD, cases[i][0]);
        assert_text(line_of("plan", 0), "epc", cases[i][1]);
    }
}

TEST(a_job_takes_every_form)
{
    write_file("job.csv", "EPC;GTIN;Serial;Prefix length;Filter value\n"
                          ";8 0614141 12345 8;6789;;3\n"
                          "70614141123451;;32a/b;7;3\n"
                          ";614141123452;1;9;\n"
                          "(00)106141412345678908;;;;\n"
                          "urn:epc:tag:giai-96:3.0614141.5678;;;;\n"
                          "CAFE0001;;;;\n"
                          ";;;7;3\n");
    expect(0, "sdrfid provision job.csv --prefix-length 7 --dry-run --format json");
    assert_string_equal(all_of("plan", "epc"),
                        SGTIN " " SGTIN_198 " 302C3A91AE00564000000001 3114257BF4499602D2000000 "
                              "3474257BF40000000000162E CAFE0001");
    assert_int_equal(count_of("plan"), 6);
    const char *table = expect(0, "sdrfid provision job.csv --prefix-length 7 --dry-run | "
                                  "awk 'NR > 1 { print index($0, \"epc\") }' | sort -u | wc -l")
                            ->out;
    assert_string_equal(table, "1\n");
}

TEST(a_job_is_refused_with_row_column_and_cause)
{
    static const char *const cases[][2] = {
        {"gtin,serial\n614141123452,1\n", "row 2, column gtin: the GTIN does not show"},
        {"gtin,prefix_length\n614141123452,7\n", "the column serial"},
        {"gtin,serial,prefix_length\n614141123453,1,7\n", "check digit is 3"},
        {"gtin,serial,prefix_length\n6.14141E+11,1,7\n", "scientific notation"},
        {"gtin,serial,prefix_length\n12345678905,1,7\n", "dropped its leading zeros"},
        {"gtin,serial,prefix_length\n614141123452,1.2E+11,7\n", "column serial: a spreadsheet"},
        {"gtin,serial,prefix_length\n614141123452,1,5\n", "from 6 to 12"},
        {"epc,prefix_length\n614141123452,7\n", "if this is hex"},
        {"epc,gtin\nCAFE,614141123452\n", "either the EPC or the GTIN"},
        {"user,serial\nCAFE,1\n", "no GTIN for it"},
        {"epc,filter_value\n" SGTIN ",1\n", "has filter value 3"},
        {"epc,prefix_length\n" SGTIN ",9\n", "prefix of 7 digits"},
        {"epc,prefix_length,filter_value\n" SGTIN "\ngtin:80614141123458.6789,7,3\n",
         "the same as in row 2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("bad.csv", cases[i][0]);
        assert_usage_error(cases[i][1], "sdrfid provision bad.csv --dry-run");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(epc_gives_every_form),
        cmocka_unit_test(a_bad_value_does_not_stop_the_others),
        cmocka_unit_test(a_serial_stays_text_in_csv),
        cmocka_unit_test(a_tag_is_written_shown_and_named_in_any_form),
        cmocka_unit_test(nothing_is_guessed),
        cmocka_unit_test(encode_takes_a_gtin_and_other_schemes),
        cmocka_unit_test(a_job_takes_every_form),
        cmocka_unit_test(a_job_is_refused_with_row_column_and_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
