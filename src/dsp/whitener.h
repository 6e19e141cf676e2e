/* The receiver for noise that is not white, as a second view of a listening window.
 *
 * Each axis is filtered with the inverse of its noise's spectrum, after which the correlation with
 * a square wave is the matched filter again. A carrier's noise falls faster than a square wave's
 * harmonics, so most of what is left of a reply is its edges:
 *
 *   plain      __|""""|____|""""|__      The clock must then be known more exactly, and a symbol
 *   whitened   --\/\---/\/--\/\---/\/-   reads a little of its neighbours, with which it shares an
 *                                        edge. struct pulse_shape tells how much. */
#ifndef SDRFID_DSP_WHITENER_H
#define SDRFID_DSP_WHITENER_H

#include "dsp/noise_model.h"

/* The view is this many cells behind the window. */
enum { WHITENER_LAG = NOISE_ORDER + 3, WHITENER_TAPS = 2 * WHITENER_LAG + 1 };

/* The filters for one length of symbol. */
struct whitening {
    double cycle;     /* in cells */
    double all_cells; /* the noise model's, when they were designed */
    bool helps;       /* the view hears more than the window; else the rest means nothing */
    double
        noise[2]; /* the white noise that does as much harm, as backscatter_noise_axes() gives it */
    double complex tilt;
    struct pulse_shape shape;
    float taps[2][WHITENER_TAPS];
};

/* Starts zeroed. */
struct whitener {
    struct noise_model model;
    struct whitening designs[SYMBOL_MAX_CYCLES / 2 + 1];
};

/* Takes cells without a reply into the noise model. */
void whitener_learn(struct whitener *whitener, const struct baseband *window, size_t first_cell,
                    size_t count);

/* NULL until enough of the noise is known. The filters are designed anew as more is learnt, which
 * takes about as long as reading a reply. */
const struct whitening *whitener_design(struct whitener *whitener, const struct baseband *window,
                                        double cycle, unsigned cycles);

struct whitened {
    struct baseband baseband;
    struct whitening whitening;
    double complex leakage, turn;
};

/* Starts a view whose noise is round and has the density `noise`, in the units of
 * backscatter_noise(). The window must have its first two cycles. */
void whitener_begin(struct whitened *view, const struct whitening *whitening,
                    const struct baseband *window, double noise);

/* Takes the view as far as the window allows. */
void whitener_catch_up(struct whitened *view, const struct baseband *window);

#endif
