#include "report/lot_records.h"

#include "base/numeric.h"
#include "base/text.h"
#include "report/tag_records.h"

#define NARROWEST_BIN_DB 0.2

static const enum quantity shown[LOT_QUANTITIES] = {QUANTITY_SENSITIVITY, QUANTITY_UNCERTAINTY,
                                                    QUANTITY_THRESHOLD, QUANTITY_BACKSCATTER};

/* clang-format off */
const struct column lot_first_columns[] = {
    {.key = "type"}, {.key = "number"}, {.key = "epc"}, {.key = "tid"}, {.key = "chip"},
    {.key = "pass"}, {.key = "failure"}, {.key = "time_s"}, {.key = "calibrated"},
    {.key = "simulated"}, {.key = "label"}, {0},
};
/* clang-format on */

void lot_view_init(struct lot_view *view, const struct lot *lot, const struct curve *run)
{
    *view = (struct lot_view){lot, run, .columns = {{"number", "No.", 5}, {"epc", "EPC", -24}}};
    struct column *csv = view->csv_columns;
    struct column *table = view->columns + 2;
    for (const struct column *first = lot_first_columns; first->key; first++)
        *csv++ = *first;
    for (size_t f = 0; f < lot->frequencies->count; f++) {
        double mhz = curve_frequency(lot->frequencies, f) / 1e6;
        for (size_t q = 0; q < LOT_QUANTITIES; q++) {
            snprintf(view->keys[f][q], LOT_NAME_SIZE, "%s_%.10g", quantities[shown[q]].key, mhz);
            csv++->key = view->keys[f][q];
        }
        int width = snprintf(view->names[f], LOT_NAME_SIZE, "%.6g MHz", mhz);
        snprintf(view->titles[f], sizeof *view->titles, "Sensitivity at %.6g MHz", mhz);
        *table++ = (struct column){view->keys[f][0], view->names[f], width};
    }
    *table = (struct column){"verdict", "", 0};
}

void record_label(struct record *record, const struct lot_view *view, size_t index)
{
    const struct lot *lot = view->lot;
    const struct label *label = &lot->labels[index];
    struct error why;
    bool passes = lot_passes(lot, label, &why);
    record_begin(record, "label");
    record_integer(record, "number", (int64_t)index + 1);
    if (label->named) {
        static const char *const keys[] = {"epc", "tid", "chip"};
        struct record tag;
        record_begin(&tag, "tag");
        record_identity(&tag, &label->identity);
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            record_text(record, keys[i],
                        record_find(&tag, keys[i]) ? record_find(&tag, keys[i])->text : NULL);
    }
    record_flag(record, "pass", passes);
    record_text(record, "failure", passes ? NULL : why.text);
    record_number(record, "time_s", label->time_s, 3);
    record_number(record, "took_s", label->took_s, 3);
    for (size_t f = 0; f < lot->frequencies->count; f++)
        for (size_t q = 0; q < LOT_QUANTITIES; q++)
            record_number(record, view->keys[f][q], lot_value(lot, index, f, shown[q]), 2);
    record_flag(record, "calibrated", !view->run->uncalibrated);
    record_flag(record, "simulated", view->run->simulated);
    record_text(record, "label", view->run->label[0] ? view->run->label : NULL);
}

void record_label_for_people(struct record *record, const struct lot_view *view, size_t index)
{
    struct error why;
    bool passes = lot_passes(view->lot, &view->lot->labels[index], &why);
    record_label(record, view, index);
    if (!passes)
        error_prefix(&why, "FAIL");
    record_text(record, "verdict", !passes ? why.text : view->lot->limits ? "pass" : NULL);
}

void record_spread(struct record *record, const struct lot *lot, size_t frequency)
{
    struct spread forward = lot_spread(lot, frequency, QUANTITY_SENSITIVITY);
    struct spread reverse = lot_spread(lot, frequency, QUANTITY_BACKSCATTER);
    record_begin(record, "spread");
    record_number(record, "frequency_hz", curve_frequency(lot->frequencies, frequency), 0);
    record_integer(record, "labels_measured", (int64_t)forward.count);
    record_number(record, "mean_sensitivity_dbm", forward.mean, 2);
    record_number(record, "sensitivity_deviation_db", forward.deviation, 2);
    record_number(record, "best_sensitivity_dbm", forward.least, 2);
    record_number(record, "worst_sensitivity_dbm", forward.most, 2);
    record_number(record, "mean_backscatter_dbm", reverse.mean, 2);
    record_number(record, "backscatter_deviation_db", reverse.deviation, 2);
}

static void describe_spread(const struct lot_view *view, size_t frequency, char *text, size_t size)
{
    struct spread spread = lot_spread(view->lot, frequency, QUANTITY_SENSITIVITY);
    snprintf(text, size, "%s: ", view->names[frequency]);
    if (spread.count == 0)
        text_append(text, size, "no label has a threshold");
    else
        text_append(text, size, "mean %.2f dBm", spread.mean);
    if (spread.count > 1)
        text_append(text, size, ", standard deviation %.2f dB, from %.2f to %.2f", spread.deviation,
                    spread.least, spread.most);
}

void lot_text(const struct lot_view *view, struct line *line)
{
    for (size_t f = 0; f < view->lot->frequencies->count; f++) {
        char text[ERROR_TEXT_SIZE];
        describe_spread(view, f, text, sizeof text);
        line_append(line, "\n%s\n", text);
        if (view->histograms[f].bin_count > 0)
            histogram_text(&view->histograms[f], line);
    }
    line_append(line, "\n");
}

static void put_spreads(const void *context, FILE *file)
{
    const struct lot_view *view = context;
    fputs("<ul>", file);
    for (size_t f = 0; f < view->lot->frequencies->count; f++) {
        char text[ERROR_TEXT_SIZE];
        describe_spread(view, f, text, sizeof text);
        fprintf(file, "<li>%s</li>", text);
    }
    fputs("</ul>\n", file);
}

static void table_row(const void *context, size_t index, struct record *record)
{
    record_label_for_people(record, context, index);
}

static double limit_at(const struct lot *lot, size_t frequency, enum quantity limit)
{
    return lot->limits ? curve_at(lot->limits, limit, curve_frequency(lot->frequencies, frequency))
                       : NAN;
}

void lot_fill_page(struct page *page, struct lot_view *view)
{
    const struct lot *lot = view->lot;
    for (unsigned f = 0; f < lot->frequencies->count; f++) {
        struct histogram *histogram = &view->histograms[f];
        struct spread spread = lot_spread(lot, f, QUANTITY_SENSITIVITY);
        if (spread.count == 0)
            continue;
        histogram_begin(histogram, spread.count, spread.least, spread.most, NARROWEST_BIN_DB);
        for (size_t i = 0; i < lot->count; i++)
            histogram_add(histogram, lot_value(lot, i, f, QUANTITY_SENSITIVITY));
        histogram->limits[0] = limit_at(lot, f, QUANTITY_MIN_SENSITIVITY);
        histogram->limits[1] = limit_at(lot, f, QUANTITY_MAX_SENSITIVITY);
        histogram_plot(histogram,
                       page_plot(page, view->titles[f], "labels", "power on tag, dBm", 1), f);
    }
    page->sections = put_spreads;
    page->columns = view->columns;
    page->row = table_row;
    page->row_count = lot->count;
    page->context = view;
}
