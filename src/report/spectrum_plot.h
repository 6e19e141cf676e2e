/* A spectrum as the series of a plot. */
#ifndef SDRFID_REPORT_SPECTRUM_PLOT_H
#define SDRFID_REPORT_SPECTRUM_PLOT_H

#include "dsp/mask.h"
#include "report/plot.h"

enum { TRACE_MAX_POINTS = 1024 };

struct trace {
    size_t count;
    double x[TRACE_MAX_POINTS], y[TRACE_MAX_POINTS];
};

/* The power in `width_hz` around each offset from `centre_hz`, in dB over `reference`. */
void trace_spectrum(struct trace *trace, const struct spectrum *spectrum, double centre_hz,
                    double span_hz, double width_hz, double reference);

/* A mask's limits, or the levels measured against them, as steps. */
void trace_mask(struct trace *trace, const struct mask_result *result, double band_hz, bool limits);

/* The trace is borrowed. */
void trace_add(struct plot *plot, const struct trace *trace, struct series series);

#endif
