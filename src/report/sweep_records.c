#include "report/sweep_records.h"

#include "base/numeric.h"

#define BAND_DB 3.0

/* clang-format off */
const struct column sweep_csv_columns[] = {
    {.key = "type"}, {.key = "frequency_hz"}, {.key = "status"}, {.key = "threshold_dbm"},
    {.key = "sensitivity_dbm"}, {.key = "range_m"}, {.key = "uncertainty_db"},
    {.key = "range_uncertainty_m"}, {.key = "spread_db"}, {.key = "backscatter_dbm"},
    {.key = "delta_rcs_dbsm"}, {.key = "reverse_range_m"}, {.key = "rssi_dbfs"}, {.key = "rssi_dbm"},
    {.key = "gain_db"}, {.key = "phase_deg"}, {.key = "snr_db"}, {.key = "blf_hz"},
    {.key = "path_loss_db"}, {.key = "power_dbm"}, {.key = "incident_dbm"}, {.key = "trials"},
    {.key = "calibrated"}, {.key = "simulated"}, {.key = "pass"}, {.key = "failure"},
    {.key = "label"}, {.key = "backscatter_uncertainty_db"}, {.key = "field_v_m"}, {.key = "tari_us"},
    {.key = "encoding"}, {.key = "angle_deg"}, {0},
};

#define SIGNAL_COLUMNS \
    {"backscatter_dbm", "From tag dBm", 12}, {"backscatter_uncertainty_db", "+- dB", 5}
#define FURTHER_COLUMNS \
    {"field_v_m", "V/m", 6}, {"delta_rcs_dbsm", "dRCS dBsm", 9}, {"phase_deg", "Phase", 6}, \
    {"blf_hz", "BLF Hz", 6}, {"encoding", "Code", -4}
#define LAST_COLUMNS {"run", "", 0}, {"note", "", 0}, {0}
#define THRESHOLD_COLUMNS \
    {"frequency_mhz", "MHz", 8}, {"threshold_dbm", "Threshold dBm", 13}, {"uncertainty_db", "+- dB", 5}, \
    {"sensitivity_dbm", "On tag dBm", 10}, {"range_m", "Range m", 7}

const struct column sweep_columns[] = {THRESHOLD_COLUMNS, SIGNAL_COLUMNS, LAST_COLUMNS};

static const struct column page_columns[] = {
    THRESHOLD_COLUMNS, SIGNAL_COLUMNS, FURTHER_COLUMNS, LAST_COLUMNS,
};

const struct column sweep_power_columns[] = {
    {"frequency_mhz", "MHz", 8}, {"power_dbm", "Power dBm", 9}, {"incident_dbm", "On tag dBm", 10},
    SIGNAL_COLUMNS, {"delta_rcs_dbsm", "dRCS dBsm", 9}, {"phase_deg", "Phase", 6}, LAST_COLUMNS,
};
/* clang-format on */

void record_point(struct record *record, const struct curve *curve, const struct point *point,
                  const struct curve *limits, bool for_people)
{
    struct error why;
    enum grade grade = limits ? budget_grade(limits, point, &why) : GRADE_UNLIMITED;
    record_begin(record, "point");
    for (size_t q = 0; q < QUANTITY_RECEIVE_OFFSET; q++)
        record_number(record, quantities[q].key, point->value[q], quantities[q].decimals);
    record_text(record, "status", point_status_names[point->status]);
    record_text(record, "encoding", point->encoding);
    record_flag(record, "calibrated", !curve->uncalibrated);
    record_flag(record, "simulated", curve->simulated);
    if (grade != GRADE_UNLIMITED)
        record_flag(record, "pass", grade == GRADE_PASS);
    record_text(record, "failure", grade == GRADE_FAIL ? why.text : NULL);
    record_text(record, "label", curve->label[0] ? curve->label : NULL);
    if (!for_people)
        return;
    record_number(record, "frequency_mhz", point->value[QUANTITY_FREQUENCY] / 1e6, 2);
    if (grade == GRADE_FAIL)
        error_prefix(&why, "FAIL");
    record_text(record, "note",
                point_status_words[point->status] ? point_status_words[point->status]
                : grade == GRADE_FAIL             ? why.text
                                                  : NULL);
}

static double value_of(const struct curve *curve, size_t index, enum quantity quantity)
{
    return index < curve->count ? curve->points[index].value[quantity] : NAN;
}

/* NAN if the curve ends, or has a gap, before it is that much worse. */
static double band_edge_hz(const struct curve *curve, size_t best, size_t direction)
{
    double edge_dbm = value_of(curve, best, QUANTITY_SENSITIVITY) + BAND_DB;
    size_t inside = best;
    while (value_of(curve, inside + direction, QUANTITY_SENSITIVITY) < edge_dbm)
        inside += direction;
    double inside_dbm = value_of(curve, inside, QUANTITY_SENSITIVITY);
    double inside_hz = value_of(curve, inside, QUANTITY_FREQUENCY);
    return inside_hz + (value_of(curve, inside + direction, QUANTITY_FREQUENCY) - inside_hz) *
                           (edge_dbm - inside_dbm) /
                           (value_of(curve, inside + direction, QUANTITY_SENSITIVITY) - inside_dbm);
}

void record_best(struct record *record, const struct curve *curve)
{
    size_t best = SIZE_MAX;
    for (size_t i = 0; i < curve->count; i++)
        if (!isnan(value_of(curve, i, QUANTITY_SENSITIVITY)) &&
            !(value_of(curve, best, QUANTITY_SENSITIVITY) <=
              value_of(curve, i, QUANTITY_SENSITIVITY)))
            best = i;
    if (best == SIZE_MAX)
        return;
    record_number(record, "best_frequency_hz", value_of(curve, best, QUANTITY_FREQUENCY), 0);
    record_number(record, "best_sensitivity_dbm", value_of(curve, best, QUANTITY_SENSITIVITY), 2);
    record_number(record, "best_range_m", value_of(curve, best, QUANTITY_RANGE), 2);
    record_number(
        record, "bandwidth_hz",
        1e5 * round((band_edge_hz(curve, best, 1) - band_edge_hz(curve, best, SIZE_MAX)) / 1e5), 0);
}

static void add_curve(struct plot *plot, const struct curve *curve, enum quantity x,
                      enum quantity y, struct series series)
{
    if (curve->count == 0)
        return;
    series.count = curve->count;
    series.stride = sizeof *curve->points;
    series.x = &curve->points->value[x];
    series.y = &curve->points->value[y];
    plot_add(plot, series);
}

static void add_plot(struct page *page, const struct sweep_runs *runs, const char *title,
                     bool by_power, enum quantity y)
{
    struct plot *plot = by_power
                            ? page_plot(page, title, quantities[y].unit, "power on tag, dBm", 1)
                            : page_plot(page, title, quantities[y].unit, "MHz", 1e-6);
    for (unsigned i = 0; i < runs->count; i++)
        if (curve_has(&runs->curves[i], QUANTITY_POWER) == by_power)
            add_curve(plot, &runs->curves[i], by_power ? QUANTITY_INCIDENT : QUANTITY_FREQUENCY, y,
                      (struct series){runs->curves[i].label[0] ? runs->curves[i].label : "this run",
                                      .colour = i, .wraps = y == QUANTITY_PHASE});
    for (const struct limit *row = budget_limits; runs->limits && !by_power && row->sign != 0;
         row++)
        if (row->quantity == y)
            add_curve(
                plot, runs->limits, QUANTITY_FREQUENCY, row->limit,
                (struct series){row->sign > 0 ? "upper limit" : "lower limit", .is_limit = true});
}

static void table_row(const void *context, size_t index, struct record *record)
{
    const struct sweep_runs *runs = context;
    const struct curve *curve = runs->curves;
    while (index >= curve->count)
        index -= curve++->count;
    record_point(record, curve, &curve->points[index], runs->limits, true);
    if (runs->count > 1)
        record_text(record, "run", curve->label[0] ? curve->label : "this run");
}

void sweep_fill_page(struct page *page, const struct sweep_runs *runs)
{
    bool by_power = curve_has(&runs->curves[0], QUANTITY_POWER);
    if (!by_power) {
        add_plot(page, runs, "Sensitivity: power on tag at the threshold", false,
                 QUANTITY_SENSITIVITY);
        add_plot(page, runs, "Theoretical read range", false, QUANTITY_RANGE);
    }
    add_plot(page, runs, "Backscatter: power from the tag", by_power, QUANTITY_BACKSCATTER);
    add_plot(page, runs, "Delta RCS", by_power, QUANTITY_DELTA_RCS);
    if (by_power)
        add_plot(page, runs, "Received level", true, QUANTITY_RSSI_DBM);
    else
        add_plot(page, runs, "Threshold at the transmit port", false, QUANTITY_THRESHOLD);
    add_plot(page, runs, "Backscatter phase, against the leakage", by_power, QUANTITY_PHASE);

    page->columns = by_power ? sweep_power_columns : page_columns;
    page->row = table_row;
    page->context = runs;
    for (size_t i = 0; i < runs->count; i++) {
        page->row_count += runs->curves[i].count;
        page->simulated |= runs->curves[i].simulated;
    }
}
