#include <jansson.h>

#include "report/render.h"
#include "support/testing.h"

static struct line line;

#define HOSTILE "=cmd|\"x\",\\ \033[2J\n\xC3\xA9"

static const struct record *sample(const char *text)
{
    static struct record record;
    line.length = 0;
    record_begin(&record, "read");
    record_text(&record, "name", text);
    record_text(&record, "unknown", NULL);
    record_number(&record, "level", -0.049, 2);
    record_number(&record, "missing", NAN, 1);
    record_integer(&record, "count", INT64_MIN);
    record_list(&record, "epcs", "AA BB");
    return &record;
}

TEST(json_is_what_jansson_reads_back)
{
    render_json(&line, sample(HOSTILE));
    json_t *read = json_loads(line.text, 0, NULL);
    json_t *wanted = json_pack("{ss ss sf sI s[ss]}", "type", "read", "name", HOSTILE, "level",
                               -0.05, "count", (json_int_t)INT64_MIN, "epcs", "AA", "BB");
    assert_true(json_equal(read, wanted));
    assert_ptr_equal(strchr(line.text, '\n'), line.text + line.length - 1);
    json_decref(read);
    json_decref(wanted);
    render_json(&line, sample("caf\xE9"));
    assert_contains(line.text, "\"caf?\"");
}

TEST(text_stays_text_in_csv_and_tables)
{
    static const struct column columns[] = {
        {"name", "Name", -4}, {"level", "dB", 6}, {.key = "missing"}, {.key = "details"}, {0}};
    render_csv(&line, columns, sample(HOSTILE));
    assert_string_equal(
        line.text,
        "\"'=cmd|\"\"x\"\",\\ \033[2J\n\xC3\xA9\",-0.05,,count=-9223372036854775808 epcs=AA BB\n");
    render_row(&line, columns, sample(HOSTILE));
    assert_string_equal(line.text, "=cmd|\"x\",\\ ?[2J?\xC3\xA9   -0.05\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_is_what_jansson_reads_back),
        cmocka_unit_test(text_stays_text_in_csv_and_tables),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
