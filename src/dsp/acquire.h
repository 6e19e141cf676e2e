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
    double tolerance; /* of the tag's frequency, as a fraction */
    bool quick;       /* tries fewer clocks, which is enough for a strong reply */
};

struct candidate {
    double start; /* of the first symbol in struct preamble */
    double cycle;
    double complex channel;
    double energy;
};

struct acquirer;

struct acquirer *acquirer_create(void);
void acquirer_destroy(struct acquirer *acquirer);

/* The spacing of the clocks that are tried, as a fraction. */
double acquire_clock_step(const struct preamble *preamble);

/* The cell up to which the search reads. */
double acquire_reach(const struct preamble *preamble, const struct search *search);

/* The best matches, strongest first, however poor they are. Returns how many there are. */
size_t acquire(struct acquirer *acquirer, const struct baseband *baseband,
               const struct preamble *preamble, const struct search *search,
               struct candidate candidates[ACQUIRE_CANDIDATES]);

#endif
