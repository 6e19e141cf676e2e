/* A power spectrum averaged over a stream (Welch's method, half overlapped). */
#ifndef SDRFID_DSP_SPECTRUM_H
#define SDRFID_DSP_SPECTRUM_H

#include "base/status.h"
#include "dsp/dft.h"

struct spectrum {
    double rate_hz;
    size_t size, segments;

    /* Private. */
    struct dft dft;
    size_t filled;
    float *window;
    iq *pending;
    double *sum;
};

/* After success, spectrum_release() must follow. */
enum status spectrum_init(struct spectrum *spectrum, double rate_hz, size_t size,
                          struct error *error);
void spectrum_release(struct spectrum *spectrum);

void spectrum_push(struct spectrum *spectrum, const iq *samples, size_t count);

/* What is pushed next does not follow on from what came before. */
void spectrum_break(struct spectrum *spectrum);

/* The least power of two that gives bins this narrow. */
size_t spectrum_size_for(double rate_hz, double bin_hz);

/* The strongest line between two frequencies, to a fraction of a bin. */
double spectrum_peak_hz(const struct spectrum *spectrum, double from_hz, double to_hz);

/* The mean power between two frequencies, with a bin that straddles one counted in part. */
double spectrum_power(const struct spectrum *spectrum, double from_hz, double to_hz);

#endif
