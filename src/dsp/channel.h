/* Takes one channel out of a band. liquid-dsp designs the filters, and the kernels run them. */
#ifndef SDRFID_DSP_CHANNEL_H
#define SDRFID_DSP_CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

#include "dsp/kernels.h"

enum { LOWPASS_MOST_HALF = 400, CHANNEL_HALF_TAPS = 10, CHANNEL_CHUNK = 256 };

/* Zero-initialised, it passes everything. */
struct lowpass {
    size_t half; /* the samples that it needs on either side */
    double pass, stop;
    float taps[2 * LOWPASS_MOST_HALF + 1];
};

/* The edges are fractions of the sample rate. Where the taps would be too many, the passband's
 * gives way. Edges that have hardly moved keep the taps. */
void lowpass_design(struct lowpass *lowpass, double pass, double stop, double attenuation_db);

/* Without delay: out[i] is centred on in[i]. */
void lowpass_run(const struct lowpass *lowpass, const iq *in, iq *out, size_t count);

/* Brings a carrier to 0 Hz, and keeps every `decimation`th sample: output n is centred on input
 * n x decimation. */
struct channel {
    iq dc; /* is taken off first; it may be changed at any time */

    /* Private. */
    size_t decimation, filled;
    double omega;
    int64_t position;
    iq table[CHANNEL_CHUNK];
    float *taps;
    iq *held;
};

/* The most that leaves the fastest tag its third harmonic. */
size_t channel_decimation(double rate_hz);

/* channel_release() is safe after a failure, and on a zeroed structure. */
bool channel_init(struct channel *channel, size_t decimation);
void channel_release(struct channel *channel);

/* `omega` is the carrier's offset, in radians per sample. Returns the number of the first output,
 * given that of the first input. */
int64_t channel_start(struct channel *channel, double omega, int64_t first_sample);

/* Returns the number of outputs, which is at most `count`. */
size_t channel_run(struct channel *channel, const iq *in, size_t count, iq *out);

#endif
