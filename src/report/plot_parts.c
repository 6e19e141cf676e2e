#include "report/plot_parts.h"

#include "base/numeric.h"

static double value_at(const struct series *series, const double *values, size_t index)
{
    return *(const double *)(const void *)((const char *)values + index * series->stride);
}

bool plot_point(const struct plot *plot, const struct series *series, size_t index, double *x,
                double *y)
{
    *x = value_at(series, series->x, index) * plot->x_scale;
    *y = value_at(series, series->y, index);
    return isfinite(*x) && isfinite(*y);
}

struct axis plot_axis(double low, double high, double least_span, bool rounded)
{
    double spare = fmax(0, fmax(least_span, 1e-6 * fabs(high)) - (high - low)) / 2;
    double span = high - low + 2 * spare;
    double decade = pow(10, floor(log10(span / 6)));
    double step = decade * (span / decade > 35   ? 10
                            : span / decade > 14 ? 5
                            : span / decade > 7  ? 2
                                                 : 1);
    if (!rounded)
        return (struct axis){low - spare, high + spare, step};
    double bottom = floor((low - spare) / step - 0.02) * step;
    return (struct axis){low >= 0 ? fmax(0, bottom) : bottom,
                         ceil((high + spare) / step + 0.02) * step, step};
}

char plot_mark(const struct series *series)
{
    return (char)(series->is_limit ? '-' : "*ox+#@%="[series->colour % 8]);
}

/* Okabe and Ito's colours, which colour-blind readers can tell apart. */
const char *plot_colour(const struct series *series)
{
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#555",    "#8c6d1f"};
    return series->is_limit ? "#b00020" : colours[series->colour % COUNT_OF(colours)];
}
