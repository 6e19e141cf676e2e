/* Polar plots, for report/plot.h. */
#ifndef SDRFID_REPORT_POLAR_H
#define SDRFID_REPORT_POLAR_H

#include "report/plot.h"

/* Each draws the picture without its legend. */
void polar_text(const struct plot *plot, struct line *line);
void polar_svg(const struct plot *plot, FILE *file);

enum { POLAR_HEIGHT = 400 };

#endif
