/* What the kinds of plot share. */
#ifndef SDRFID_REPORT_PLOT_PARTS_H
#define SDRFID_REPORT_PLOT_PARTS_H

#include "report/plot.h"

enum { PLOT_WIDTH = 560, PLOT_MOST_MARKERS = 45 };

struct axis {
    double low, high, step;
};

/* In steps of 1, 2 or 5, over at least `least_span`. */
struct axis plot_axis(double low, double high, double least_span, bool rounded);

static inline double axis_share(const struct axis *axis, double value)
{
    return (value - axis->low) / (axis->high - axis->low);
}

/* False for a gap. */
bool plot_point(const struct plot *plot, const struct series *series, size_t index, double *x,
                double *y);

char plot_mark(const struct series *series);
const char *plot_colour(const struct series *series);

#endif
