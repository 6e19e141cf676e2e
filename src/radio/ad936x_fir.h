/* The AD936x's programmable filters. libad9361's own taps serve both directions, and sum to half of
 * what interpolating by 4 needs, which costs 6 dB of transmit power. These pass a carrier
 * unchanged. */
#ifndef SDRFID_RADIO_AD936X_FIR_H
#define SDRFID_RADIO_AD936X_FIR_H

#include <stddef.h>
#include <stdint.h>

enum { AD936X_FIR_TAPS = 128, AD936X_FIR_UNIT = 32768, AD936X_FIR_TEXT_SIZE = 2048 };

struct ad936x_taps {
    size_t count;    /* 0: the filter is bypassed */
    unsigned factor; /* of interpolation or decimation */
    int gain_db;     /* a multiple of 6, each of which is a factor of 2 */
    int16_t values[AD936X_FIR_TAPS];
};

struct ad936x_fir {
    struct ad936x_taps tx, rx;
};

void ad936x_fir_design(struct ad936x_fir *fir, double rate_hz);

/* As the driver's filter_fir_config takes it. */
void ad936x_fir_format(const struct ad936x_fir *fir, char text[AD936X_FIR_TEXT_SIZE]);

#endif
