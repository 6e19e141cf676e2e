/* The phase and amplitude noise on the reader's own carrier, as it reaches the receiver. */
#ifndef SDRFID_SIM_CARRIER_NOISE_H
#define SDRFID_SIM_CARRIER_NOISE_H

#include "base/gaussian.h"
#include "dsp/iq.h"
#include "sim/scene_radio.h"

enum { CARRIER_NOISE_MAX_SAMPLES = 2048 };

/* White noise through two poles and two zeros. */
struct noise_shaper {
    double forward[3], back[2], state[2];
};

/* Starts zeroed. */
struct carrier_noise {
    struct noise_shaper phase, amplitude;
};

void carrier_noise_configure(struct carrier_noise *noise, const struct scene_radio *radio,
                             double rate_hz);

/* What the carrier is multiplied by. */
void carrier_noise_fill(struct carrier_noise *noise, struct gaussian *gaussian, iq *factors,
                        size_t count);

#endif
