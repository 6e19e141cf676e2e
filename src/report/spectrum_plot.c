#include "report/spectrum_plot.h"

#include "base/numeric.h"

#define FLOOR_DB (-120.0)

static void add_point(struct trace *trace, double x, double y)
{
    trace->x[trace->count] = x;
    trace->y[trace->count++] = y < FLOOR_DB ? FLOOR_DB : y;
}

void trace_spectrum(struct trace *trace, const struct spectrum *spectrum, double centre_hz,
                    double span_hz, double width_hz, double reference)
{
    span_hz = fmin(span_hz, spectrum->rate_hz - 2 * fabs(centre_hz) - width_hz);
    size_t steps = (size_t)clamp(2 * round(span_hz / width_hz), 2, TRACE_MAX_POINTS - 2);
    trace->count = 0;
    for (size_t i = 0; i <= steps; i++) {
        double offset_hz = span_hz * ((double)i / (double)steps - 0.5);
        double from_hz = centre_hz + offset_hz - width_hz / 2;
        add_point(trace, offset_hz,
                  db_from_power(spectrum_power(spectrum, from_hz, from_hz + width_hz) / reference));
    }
}

static void add_step(struct trace *trace, int offset, double band_hz, double level_db)
{
    add_point(trace, (offset - 0.5) * band_hz, level_db);
    add_point(trace, (offset + 0.5) * band_hz, level_db);
}

void trace_mask(struct trace *trace, const struct mask_result *result, double band_hz, bool limits)
{
    trace->count = 0;
    for (size_t i = 0; i < result->band_count; i++) {
        const struct mask_band *band = &result->bands[i];
        if (band->offset == 1)
            add_step(trace, 0, band_hz, 0);
        add_step(trace, band->offset, band_hz, limits ? band->limit_db : band->level_db);
    }
}

void trace_add(struct plot *plot, const struct trace *trace, struct series series)
{
    series.count = trace->count;
    series.stride = sizeof *trace->x;
    series.x = trace->x;
    series.y = trace->y;
    plot_add(plot, series);
}
