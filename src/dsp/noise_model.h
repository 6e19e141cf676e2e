/* The spectrum of the noise on either axis, learnt from spans without a reply.
 *
 * A carrier's phase noise lies across the leakage and its amplitude noise along it, unless the
 * receiver's DC has moved the leakage. So the axes are taken from the noise itself. */
#ifndef SDRFID_DSP_NOISE_MODEL_H
#define SDRFID_DSP_NOISE_MODEL_H

#include "dsp/baseband.h"

enum { NOISE_ORDER = 12, NOISE_LAGS = NOISE_ORDER + 1 };

/* Starts zeroed, but for the decimation of the windows that it is to learn from. */
struct noise_model {
    size_t decimation;
    double cells;     /* that the estimate rests on */
    double all_cells; /* that were ever taken in */
    unsigned spans;
    /* Autocorrelations of the cells, against the leakage; `cross` is between the two. */
    double along[NOISE_LAGS], across[NOISE_LAGS], cross[NOISE_LAGS];
};

/* Once the model is settled, it passes over most short spans. */
void noise_model_learn(struct noise_model *model, const struct baseband *baseband,
                       size_t first_cell, size_t count);

bool noise_model_is_known(const struct noise_model *model, const struct baseband *baseband);

/* The autocorrelations on the two axes that share no noise. Returns what turns those from the
 * leakage's onto the real and the imaginary axis. */
double complex noise_model_axes(const struct noise_model *model, double axes[2][NOISE_LAGS]);

/* The autocorrelation of the filter that makes such noise white and of unit power, when
 * `added_floor` has been added to it. Its transform is the inverse of the noise's spectrum. */
void noise_model_invert(const double autocorrelation[NOISE_LAGS], double added_floor,
                        double inverse[NOISE_LAGS]);

#endif
