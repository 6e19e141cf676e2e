#include "cli/lab_report.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "report/advice.h"

enum status lab_report_begin(struct page **page, const struct options *options, const char *title,
                             struct error *error)
{
    if (options->report[0])
        TRY(options_check_output(options, options->report, error));
    if (!(*page = calloc(1, sizeof **page)))
        return FAIL_MEMORY(error);
    (*page)->title = title;
    (*page)->subtitle = options->label[0] ? options->label : NULL;
    record_begin(&(*page)->findings, "findings");
    record_begin(&(*page)->setup, "setup");
    return STATUS_OK;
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
    record_text(&page->setup, "radio", reader->opened.radio->name);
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

enum status lab_report_save(const struct page *page, const struct options *options,
                            struct output *output, enum status status, struct error *error)
{
    struct error problem;
    if (!options->report[0] || page_save(page, options->report, &problem) == STATUS_OK)
        return status;
    if (status != STATUS_OK)
        output_note(output, "%s", advice_for(error).text);
    *error = problem;
    return status > STATUS_INPUT ? status : STATUS_INPUT;
}
