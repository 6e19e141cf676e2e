#include "cli/lab_report.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "base/thread.h"
#include "report/advice.h"

#define OPTIONS_STRUCT struct report_options
static const struct option_row rows[] = {
    {"report", "FILE.html", OPTION_TEXT(NULL, path), "a page with plots and the set-up"},
    {"label", "TEXT", OPTION_TEXT(NULL, label), "what is being measured"},
    {0},
};

const struct option_group report_option_group = {
    .rows = rows,
    .size = sizeof(struct report_options),
};

enum status lab_report_begin(struct page **page, const struct invocation *invocation,
                             const struct report_options *options, const char *title,
                             struct error *error)
{
    if (options->path[0])
        TRY(invocation_check_output(invocation, options->path, NULL, error));
    if (!(*page = calloc(1, sizeof **page)))
        return FAIL_MEMORY(error);
    (*page)->title = title;
    (*page)->subtitle = options->label[0] ? options->label : NULL;
    record_begin(&(*page)->findings, "findings");
    record_begin(&(*page)->setup, "setup");
    return STATUS_OK;
}

void lab_report_stamp(struct record *record, const struct reader *reader)
{
    record_time(record, "time_utc", thread_utc_s());
    record_text(record, "radio", reader->opened.radio->name);
}

void lab_report_describe_reader(struct page *page, const struct reader *reader)
{
    static const char *const keys[] = {"region",     "power_dbm",  "air",       "depth_percent",
                                       "modulation", "tari_us",    "encoding",  "blf_hz",
                                       "rate_hz",    "latency_us", "air_time_s"};
    struct record run;
    record_begin(&run, "summary");
    reader_describe(reader, &run);
    page->simulated = reader->opened.radio->simulated;
    lab_report_stamp(&page->setup, reader);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct value *value = record_find(&run, keys[i]);
        record_text(&page->setup, keys[i], value ? value->text : NULL);
    }
}

void lab_report_show_plot(const struct plot *plot, struct output *output)
{
    if (output->format != FORMAT_TABLE)
        return;
    output_live_clear(output);
    plot_text(plot, output_line(output));
    output_send(output);
}

void lab_report_show(const struct page *page, struct output *output)
{
    size_t first = 0;
    while (first + 1 < page->plot_count && !plot_has_data(&page->plots[first]))
        first++;
    lab_report_show_plot(&page->plots[first], output);
}

enum status lab_report_save(const struct page *page, const struct report_options *options,
                            struct output *output, enum status status, struct error *error)
{
    struct error problem;
    if (!options->path[0] || page_save(page, options->path, &problem) == STATUS_OK)
        return status;
    if (status != STATUS_OK)
        output_note(output, "%s", advice_for(error).text);
    *error = problem;
    return status > STATUS_INPUT ? status : STATUS_INPUT;
}
