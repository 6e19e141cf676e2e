#include "report/census_records.h"

#include <inttypes.h>

#include "base/text.h"
#include "report/tag_records.h"

/* clang-format off */
#define TAG_COLUMNS \
    {.key = "type"},      {.key = "epc"},          {.key = "pc"},          {.key = "time_s"}, \
    {.key = "rssi_dbfs"}, {.key = "rssi_dbm"},     {.key = "phase_deg"},   {.key = "snr_db"}, \
    {.key = "blf_hz"},    {.key = "frequency_hz"}, {.key = "reads"},       {.key = "copies"}, \
    {.key = "tid"},       {.key = "chip"},         {.key = "uri"},         {.key = "xpc"}, \
    {.key = "protected"}, {.key = "snr"},          {.key = "system_data"}
#define SITE_COLUMNS \
    {.key = "time_utc"}, {.key = "reader"}, {.key = "status"}, {.key = "name"}, {.key = "data"}, \
    {.key = "error"}
/* clang-format on */

const struct column census_columns[] = {TAG_COLUMNS, SITE_COLUMNS, {0}};
const struct column branded_census_columns[] = {TAG_COLUMNS, {.key = "brand"}, SITE_COLUMNS, {0}};

const struct column presence_columns[] = {
    {"time_utc", "Time (UTC)", -24},
    {"type", "Event", -6},
    {"epc", "EPC", 0},
    {"snr", "", 0},
    {"name", "", 0},
    {0},
};

static void record_place(struct record *record, const struct census_view *view, double utc_s)
{
    record_time(record, "time_utc", utc_s);
    record_text(record, "reader", view->reader);
}

static double utc_now_s(const struct census *census)
{
    return air_clock_utc_s(&census->clock, census->now_s);
}

static void record_presence(struct record *record, const struct census *census, size_t index)
{
    const struct tag *tag = &census->tags->tags[index];
    const struct standing *standing = &census->standings[index];
    record_begin(record, "leave");
    record_identity(record, &tag->identity);
    record_integer(record, "reads", (int64_t)standing->reads);
    record_number(record, "first_time_s", standing->arrived_s, 6);
    record_number(record, "last_time_s", tag->last.time_s, 6);
    record_number(record, "time_s", census->now_s, 6);
}

void record_census_event(struct record *record, const struct census_view *view,
                         enum census_event event, size_t index)
{
    const struct census *census = view->census;
    const struct tag *tag = &census->tags->tags[index];
    const struct standing *standing = &census->standings[index];
    if (event == CENSUS_LEAVE)
        record_presence(record, census, index);
    else if (event == CENSUS_TOTAL)
        record_tag(record, tag);
    else
        record_read(record, &tag->identity, &tag->last);
    if (event == CENSUS_ARRIVE)
        record->type = "arrive";
    if (event == CENSUS_TOTAL && census->setup.leave_after_s > 0)
        record_flag(record, "present", standing->present);
    record_place(record, view, event == CENSUS_LEAVE ? utc_now_s(census) : standing->utc_s);
    if (census->setup.expected)
        record_text(record, "status", standing->item ? "found" : "unexpected");
    record_text(record, "name", standing->item ? standing->item->name : NULL);
    record_text(record, "error", standing->error);
    if (census->setup.span && !standing->error)
        record_words(record, "data", census_words(census, index), standing->word_count);
}

static size_t missing_count(const struct census *census)
{
    const struct expected *expected = census->setup.expected;
    return expected ? expected->list.count - expected->found : 0;
}

static void record_missing(struct record *record, const struct census_view *view, size_t number)
{
    const struct expected *expected = view->census->setup.expected;
    const struct listed_epc *listed = &expected->list.epcs[expected->missing[number]];
    const struct expected_item *item = &expected->items[expected->missing[number]];
    struct bits epc = {0};
    char uri[GS1_URI_SIZE];
    bits_append_words(&epc, listed->words, listed->word_count);
    record_begin(record, "missing");
    record_bits(record, "epc", &epc);
    record_text(record, "uri", gs1_uri(&epc, uri) ? uri : NULL);
    record_place(record, view, utc_now_s(view->census));
    record_text(record, "status", "missing");
    record_text(record, "name", item->name);
    record_integer(record, "row", item->row);
}

static void describe(const void *context, size_t index, struct record *record)
{
    const struct census_view *view = context;
    size_t count = view->census->tags->count;
    if (index < count)
        record_census_event(record, view, CENSUS_TOTAL, index);
    else
        record_missing(record, view, index - count);
}

struct tag_table census_table(const struct census_view *view)
{
    return (struct tag_table){view->census->tags->count + missing_count(view->census), describe,
                              view};
}

static void say_expected(struct error *sentence, const struct census *census)
{
    const struct expected *expected = census->setup.expected;
    if (expected)
        text_append(sentence->text, sizeof sentence->text,
                    "; %zu of %zu found, %zu missing, %" PRIu64 " unexpected", expected->found,
                    expected->list.count, missing_count(census), census->counts.unexpected);
}

void record_census_counts(struct record *summary, struct error *sentence,
                          const struct census_view *view)
{
    const struct census *census = view->census;
    const struct census_counts *counts = &census->counts;
    const struct expected *expected = census->setup.expected;
    record_place(summary, view, utc_now_s(census));
    say_expected(sentence, census);
    if (expected) {
        record_integer(summary, "expected", (int64_t)expected->list.count);
        record_integer(summary, "found", (int64_t)expected->found);
        record_integer(summary, "missing", (int64_t)missing_count(census));
        record_integer(summary, "unexpected", (int64_t)counts->unexpected);
    }
    if (census->setup.leave_after_s > 0) {
        record_integer(summary, "arrivals", (int64_t)counts->arrivals);
        record_integer(summary, "departures", (int64_t)counts->departures);
    }
    if (census->setup.span)
        record_integer(summary, "read_errors", (int64_t)counts->read_errors);
    if (counts->read_errors > 0)
        text_append(sentence->text, sizeof sentence->text,
                    "; the memory of %" PRIu64 " was not read", counts->read_errors);
    if (isfinite(census->setup.least_db))
        record_integer(summary, "stray_reads", (int64_t)counts->stray_reads);
    if (counts->stray_reads > 0)
        text_append(sentence->text, sizeof sentence->text, "; %" PRIu64 " more %s below --min-rssi",
                    counts->stray_reads, counts->stray_reads == 1 ? "read" : "reads");
}

void output_live_census(struct output *output, const struct census_view *view, double time_s)
{
    const struct census *census = view->census;
    struct error footer;
    int lines = output_live_due(output);
    if (lines == 0)
        return;
    error_set(&footer, "%" PRIu64 " tags, %" PRIu64 " reads, %.1f s", census->counts.tags,
              census->tags->reads, time_s);
    say_expected(&footer, census);
    text_append(footer.text, sizeof footer.text, ". Ctrl-C stops.");
    output_live_tag_table(output, &(struct tag_table){census->tags->count, describe, view}, lines,
                          footer.text);
}
