/* What the files of the reply receiver share. */
#ifndef SDRFID_DSP_BACKSCATTER_INTERNAL_H
#define SDRFID_DSP_BACKSCATTER_INTERNAL_H

#include "dsp/backscatter.h"
#include "dsp/onset.h"
#include "dsp/refine.h"
#include "dsp/whitener.h"

struct backscatter {
    struct baseband baseband;
    struct whitened whitened;
    const struct baseband *view; /* the one of those two that the trackers follow */
    struct acquirer *acquirer;
    double cycle; /* in cells */
    bool has_axis;

    struct reply_window window;
    struct preamble preamble;
    struct search search;
    double last_start; /* of the whole window, in cells */
    bool hopping, confirming;
    bool by_onset, has_onset; /* of the hops, only the one in which a pilot begins is searched */
    struct onset onset;
    bool expects_strong; /* as the last reply was */
    enum { SEARCHING, TRACKING, GAVE_UP } phase;
    double reach;
    unsigned muddles; /* unclear replies in a row that had only the quick search */
    bool may_separate, separated;
    /* From before the separation, which keeps only one axis. */
    double complex mixed_axis, mixed_channel;
    unsigned tags; /* as separation has counted them; else 0 */

    double amplitude_noise, phase_noise, noise_count;
    struct whitener whitener;
    const struct whitening *whitening; /* for this window; NULL if it has only the plain view */
    double white_cycle; /* in samples: whitening has been found not to help around this one */
    bool hurried, true_levels;
    bool skims;
    bool was_whitened; /* the last reply that was found */

    size_t tracker_count;
    struct tracker *ranked[ACQUIRE_CANDIDATES]; /* the best first */
    struct tracker trackers[ACQUIRE_CANDIDATES];
    struct refiner refiner;
};

double backscatter_quadrature_gain(const struct backscatter *rx);

/* Whether a window with this cycle, in samples, may get a whitened view. */
bool backscatter_may_whiten(const struct backscatter *rx, double cycle);

/* The filters for the present window, or NULL if they would not help. */
const struct whitening *backscatter_whitening(struct backscatter *rx, double cycle,
                                              unsigned cycles);

/* In cells. */
double backscatter_first_edge(const struct backscatter *rx, const struct tracker *tracker);

bool backscatter_is_disturbed(const struct backscatter *rx, double signal, double residual,
                              double cycle);
double backscatter_clarity_so_far(const struct tracker *tracker);

#endif
