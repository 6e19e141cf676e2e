/* How often values fall into each of a few round intervals. */
#ifndef SDRFID_REPORT_HISTOGRAM_H
#define SDRFID_REPORT_HISTOGRAM_H

#include "report/plot.h"

enum { HISTOGRAM_MAX_BINS = 24, HISTOGRAM_MAX_LIMITS = 2 };

struct histogram {
    double low, width;
    size_t bin_count, counts[HISTOGRAM_MAX_BINS];
    double limits[HISTOGRAM_MAX_LIMITS]; /* NAN where there is none */

    /* Private. */
    double outline[2 * HISTOGRAM_MAX_BINS + 4][2], limit_lines[HISTOGRAM_MAX_LIMITS][2][2];
};

/* For `count` values from `least` to `most`, in bins of at least `least_width`. */
void histogram_begin(struct histogram *histogram, size_t count, double least, double most,
                     double least_width);

/* A NAN is not counted. */
void histogram_add(struct histogram *histogram, double value);

/* A bar for each bin, for a terminal. */
void histogram_text(const struct histogram *histogram, struct line *line);

/* The plot borrows from the histogram. */
void histogram_plot(struct histogram *histogram, struct plot *plot, unsigned colour);

#endif
