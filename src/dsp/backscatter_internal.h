/* What the files of the reply receiver share. */
#ifndef SDRFID_DSP_BACKSCATTER_INTERNAL_H
#define SDRFID_DSP_BACKSCATTER_INTERNAL_H

#include "dsp/backscatter.h"
#include "dsp/refine.h"

struct backscatter {
    struct baseband baseband;
    struct acquirer *acquirer;
    double cycle; /* in cells */
    bool has_axis;

    struct reply_window window;
    struct preamble preamble;
    struct search search;
    double last_start; /* of the whole window, in cells */
    bool hopping, confirming;
    bool expects_strong; /* as the last reply was */
    enum { SEARCHING, TRACKING, GAVE_UP } phase;
    double reach;
    unsigned muddles; /* unclear replies in a row that had only the quick search */
    bool may_separate, separated;
    /* From before the separation, which keeps only one axis. */
    double complex mixed_axis, mixed_channel;
    unsigned tags; /* as separation has counted them; else 0 */

    double amplitude_noise, phase_noise, noise_count;

    size_t tracker_count;
    struct tracker *ranked[ACQUIRE_CANDIDATES]; /* the best first */
    struct tracker trackers[ACQUIRE_CANDIDATES];
    struct refiner refiner;
};

double backscatter_quadrature_gain(const struct backscatter *rx);

/* In cells. */
double backscatter_first_edge(const struct backscatter *rx, const struct tracker *tracker);

bool backscatter_is_disturbed(const struct backscatter *rx, double signal, double residual,
                              double cycle);
double backscatter_clarity_so_far(const struct tracker *tracker);

#endif
