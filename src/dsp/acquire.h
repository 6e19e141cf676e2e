/* Searches a window for a preamble, over start time and the tag's clock. */
#ifndef SDRFID_DSP_ACQUIRE_H
#define SDRFID_DSP_ACQUIRE_H

#include "dsp/baseband.h"
#include "dsp/linecode.h"

enum { ACQUIRE_CANDIDATES = 6, ACQUIRE_WIDEST_CYCLES = 24 };

/* In cells. The reply's first edge is at most ACQUIRE_WIDEST_CYCLES later than `earliest`. */
struct search {
    double earliest, latest;
    double cycle;
    double tolerance;    /* of the tag's frequency, as a fraction */
    double least_energy; /* of a candidate */
    bool quick;          /* tries fewer clocks, which is enough for a strong reply */
};

struct candidate {
    double start; /* of the first symbol in struct preamble */
    double cycle;
    double skew; /* how much later the falling edges are than the rising ones */
    double complex channel;
    double energy;
};

struct acquirer;

struct acquirer *acquirer_create(void);
void acquirer_destroy(struct acquirer *acquirer);

/* The spacing of the clocks that are tried, as a fraction. */
double acquire_clock_step(const struct baseband *baseband, const struct preamble *preamble);

/* The same for the skews, in cycles; 0 if the view is too blunt to tell them apart. */
double acquire_skew_step(const struct baseband *baseband);

/* The cell up to which the search reads; `look_ahead` is as baseband_look_ahead() gives it. */
double acquire_reach(const struct preamble *preamble, const struct search *search,
                     double look_ahead);

/* The best matches, strongest first. Returns how many there are. */
size_t acquire(struct acquirer *acquirer, const struct baseband *baseband,
               const struct preamble *preamble, const struct search *search,
               struct candidate candidates[ACQUIRE_CANDIDATES]);

#endif
