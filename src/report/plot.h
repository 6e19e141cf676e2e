/* Line and polar plots, in characters for a terminal and in SVG for a page. */
#ifndef SDRFID_REPORT_PLOT_H
#define SDRFID_REPORT_PLOT_H

#include <stdio.h>

#include "report/render.h"

enum { PLOT_MAX_SERIES = 24 };

/* Values lie `stride` bytes apart, and a NAN leaves a gap. */
struct series {
    const char *label;
    size_t count, stride;
    const double *x, *y;
    unsigned colour; /* the same in every plot of a page */
    bool is_limit;
    bool wraps;    /* an angle in degrees */
    bool unmarked; /* its points are only the corners of a line */
    bool filled;   /* and of an area */
    bool closed;   /* in a polar plot, its last point leads to its first */
};

struct plot {
    const char *title, *x_label, *y_label;
    double x_scale; /* from the values to the label's unit */
    bool polar;     /* x is in degrees, clockwise from the top */
    bool inverted;  /* in a polar plot, the least y lies outermost */
    bool counts;    /* y is in whole numbers */
    size_t series_count;
    struct series series[PLOT_MAX_SERIES];
};

/* Leaves out a series that has no values. */
void plot_add(struct plot *plot, struct series series);

/* Whether there is anything but limits. */
bool plot_has_data(const struct plot *plot);

void plot_text(const struct plot *plot, struct line *line);
void plot_svg(const struct plot *plot, FILE *file);

/* Text as HTML. */
void plot_escape(const char *text, FILE *file);

#endif
