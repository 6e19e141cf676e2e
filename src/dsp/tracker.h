/* Follows one candidate reply symbol by symbol: its clock with a Kalman filter, its channel with a
 * running mean. Time is in baseband cells. */
#ifndef SDRFID_DSP_TRACKER_H
#define SDRFID_DSP_TRACKER_H

#include "dsp/acquire.h"

enum { TRACKER_HISTORY = 1280 };

/* As a matrix, its updates would be vectorised into loads that wait for the stores before them. */
struct clock_covariance {
    double centre, length, drift;
    double centre_length, centre_drift, length_drift;
};

struct tracker {
    unsigned cycles_per_symbol;
    double first_start; /* of the preamble's first symbol */

    /* The next symbol's centre and length, the change of length per symbol, their covariance. */
    double centre, length, drift;
    struct clock_covariance covariance;
    double length_noise, drift_noise, edge_noise;

    double complex channel, first_channel;
    double complex direction; /* turns the channel onto the real axis */
    double last_sign;
    unsigned coasting;
    bool skims; /* set after the start, for a reply that counts only if it is strong */

    /* In a whitened view: the two axes' pulses as the channel mixes them, and the last symbol,
     * which is settled only when the next is known. */
    struct axis_pulse pulse;
    double complex unsettled;
    double look_ahead; /* in symbols */

    /* In a sharp view: how much later the falling edges are, and what that leaves of a symbol. */
    double skew, skew_variance, coherence;

    /* Sums over all symbols, the preamble's too, along the channel's direction. */
    double matched, weight, power, observations;

    /* The symbols after the preamble, turned so that the channel is real. */
    size_t count, tracked;
    iq symbols[LINECODE_MAX_SYMBOLS];
    double centres[TRACKER_HISTORY]; /* of the first `tracked` symbols, from the preamble's first */
};

/* Runs through the preamble. The reply's expected length sets how fast its clock may drift. */
void tracker_start(struct tracker *tracker, const struct baseband *baseband,
                   const struct preamble *preamble, const struct candidate *candidate,
                   size_t expected_symbols);

/* Reads at least one symbol, and at most `most`. */
void tracker_step(struct tracker *tracker, const struct baseband *baseband, size_t most);

struct symbol_span {
    double start, length;
};

struct symbol_reading tracker_read(const struct tracker *tracker, const struct baseband *baseband,
                                   struct symbol_span span);

/* A reading without what neighbours of these signs have added to it in a whitened view. */
double complex tracker_isolate(const struct tracker *tracker, const struct symbol_reading *reading,
                               double complex channel, double before, double after);

/* How far a symbol's edges are from where they were expected, in cells. */
struct lateness {
    double value, skew;
    double variance; /* of `value`, at an Es/N0 of 1 */
};

/* `before` is the sign of the symbol before, or 0. `gate` is for a plain view. */
struct lateness tracker_lateness(const struct tracker *tracker, const struct baseband *baseband,
                                 const struct symbol_reading *reading, struct symbol_span span,
                                 double before, double sign, double complex channel, double gate);

/* Where data symbol `index` starts, by the present clock. */
static inline double tracker_symbol_start(const struct tracker *tracker, double index)
{
    return tracker->centre + (index - (double)tracker->count - 0.5) * tracker->length;
}

/* The cell up to which the baseband is read to get `count` data symbols. */
static inline double tracker_reach(const struct tracker *tracker, size_t count)
{
    return tracker_symbol_start(tracker, (double)count) + tracker->look_ahead * tracker->length;
}

/* The energy that the decisions explain, and that which is left per symbol. Their ratio is a
 * log-likelihood against noise alone. */
double tracker_explained(const struct tracker *tracker);
double tracker_residual(const struct tracker *tracker);

#endif
