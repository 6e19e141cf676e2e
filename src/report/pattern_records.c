#include "report/pattern_records.h"

#include "base/numeric.h"
#include "base/text.h"

/* clang-format off */
#define PLACE_COLUMNS {"angle_deg", "Angle", 6}, {"frequency_mhz", "MHz", 8}
#define THRESHOLD_COLUMNS \
    {"threshold_dbm", "Threshold dBm", 13}, {"uncertainty_db", "+- dB", 5}, \
    {"sensitivity_dbm", "On tag dBm", 10}, {"range_m", "Range m", 7}, {"field_v_m", "V/m", 6}

const struct column pattern_columns[] = {PLACE_COLUMNS, THRESHOLD_COLUMNS, {"note", "", 0}, {0}};

static const struct column page_columns[] = {
    PLACE_COLUMNS, {"pattern_db", "Against the best dB", 6}, THRESHOLD_COLUMNS,
    {"backscatter_dbm", "From tag dBm", 12}, {"backscatter_uncertainty_db", "+- dB", 5},
    {"encoding", "Code", -4}, {"note", "", 0}, {0},
};
/* clang-format on */

void pattern_view_init(struct pattern_view *view, const struct curve *pattern,
                       const struct curve *limits)
{
    *view = (struct pattern_view){.curve = pattern, .limits = limits};
    for (size_t first = 0; first < pattern->count && view->count < PATTERN_MAX_FREQUENCIES;
         first += view->lobes[view->count++].count) {
        view->lobes[view->count] = lobes_of(pattern, first);
        snprintf(view->names[view->count], sizeof *view->names, "%.6g MHz",
                 curve_frequency(pattern, first) / 1e6);
    }
}

void record_lobes(struct record *record, const struct lobes *lobes)
{
    record_begin(record, "pattern");
    record_number(record, "frequency_hz", lobes->points->value[QUANTITY_FREQUENCY], 0);
    record_integer(record, "angles", (int64_t)lobes->count);
    record_integer(record, "angles_measured", (int64_t)lobes->measured);
    if (!lobes->best)
        return;
    record_number(record, "best_angle_deg", lobes->best->value[QUANTITY_ANGLE], 1);
    record_number(record, "best_sensitivity_dbm", lobes->best->value[QUANTITY_SENSITIVITY], 2);
    record_number(record, "best_range_m", lobes->best->value[QUANTITY_RANGE], 2);
    record_number(record, "beamwidth_deg", lobes->beamwidth_deg, 1);
    record_number(record, "depth_db", -lobes_level_db(lobes, lobes->worst), 2);
}

void pattern_describe(const struct pattern_view *view, size_t index, char *text, size_t size)
{
    const struct lobes *lobes = &view->lobes[index];
    size_t gaps = lobes->count - lobes->measured;
    snprintf(text, size, "%s: ", view->names[index]);
    if (!lobes->best) {
        text_append(text, size, "no threshold at any angle");
        return;
    }
    text_append(text, size, "best %.1f dBm at %g degrees", lobes->best->value[QUANTITY_SENSITIVITY],
                round(lobes->best->value[QUANTITY_ANGLE]) + 0.0);
    if (!isnan(lobes->beamwidth_deg))
        text_append(text, size, ", %.0f wide", lobes->beamwidth_deg);
    text_append(text, size, ", %.1f dB deep", 0.0 - lobes_level_db(lobes, lobes->worst));
    if (gaps > 0)
        text_append(text, size, "; %zu %s", gaps, text_by_count(gaps, "gap", "gaps"));
}

static void add_plot(struct page *page, const struct pattern_view *view, const char *title,
                     enum quantity y)
{
    struct plot *plot = page_plot(page, title, quantities[y].unit, "degrees", 1);
    plot->polar = true;
    plot->inverted = y == QUANTITY_SENSITIVITY;
    for (unsigned i = 0; i < view->count; i++) {
        const struct lobes *lobes = &view->lobes[i];
        plot_add(plot, (struct series){view->names[i], lobes->count, sizeof *lobes->points,
                                       &lobes->points->value[QUANTITY_ANGLE],
                                       &lobes->points->value[y], i, .closed = lobes->closed});
    }
}

static void table_row(const void *context, size_t index, struct record *record)
{
    const struct pattern_view *view = context;
    const struct lobes *lobes = view->lobes;
    while (index >= lobes->count)
        index -= lobes++->count;
    record_point(record, view->curve, &lobes->points[index], view->limits, true);
    record_number(record, "pattern_db", lobes_level_db(lobes, &lobes->points[index]), 2);
}

static void put_findings(const void *context, FILE *file)
{
    const struct pattern_view *view = context;
    fputs("<ul>", file);
    for (size_t i = 0; i < view->count; i++) {
        char text[ERROR_TEXT_SIZE];
        pattern_describe(view, i, text, sizeof text);
        fprintf(file, "<li>%s</li>", text);
    }
    fputs("</ul>\n", file);
}

void pattern_fill_page(struct page *page, const struct pattern_view *view)
{
    add_plot(page, view, "Sensitivity: power on tag at the threshold", QUANTITY_SENSITIVITY);
    add_plot(page, view, "Theoretical read range", QUANTITY_RANGE);
    page->sections = put_findings;
    page->columns = page_columns;
    page->row = table_row;
    page->row_count = view->curve->count;
    page->context = view;
}
