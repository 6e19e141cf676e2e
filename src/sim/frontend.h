/* The simulated receiver: leakage with its drift, ringing and noise, then a tone, another reader, a
 * carrier offset, the filter, noise, DC, and a converter that clips and quantises. */
#ifndef SDRFID_SIM_FRONTEND_H
#define SDRFID_SIM_FRONTEND_H

#include "sim/carrier_noise.h"
#include "sim/fir.h"
#include "sim/neighbour.h"

/* The input that reads 0 dBFS at a gain of 0 dB. */
#define FRONTEND_FULL_SCALE_DBM 10.0

enum { FRONTEND_MAX_SAMPLES = FIR_MAX_SAMPLES };
_Static_assert((int)FRONTEND_MAX_SAMPLES <= (int)CARRIER_NOISE_MAX_SAMPLES, "one step has room");

/* Amplitudes are in square-root milliwatts at the ports. */
struct frontend {
    const struct scene_radio *radio;
    struct gaussian gaussian;
    double period, gain;
    double complex leakage;

    float noise; /* on each axis */
    struct carrier_noise carrier_noise;
    struct neighbour neighbour;
    struct fir fir;
    double frequency_hz;
    iq turn; /* between the two synthesisers */
    float drift, tone, dc, steps;
    iq previous, ring[2];
    float ring_feedback[2], ring_input;
};

void frontend_init(struct frontend *frontend, const struct scene_radio *radio, struct rng rng);
void frontend_configure(struct frontend *frontend, double rate_hz, double frequency_hz,
                        double power_dbm, double gain_db, double dc_dbfs);

/* `samples` holds what the tags reflect of a full-scale carrier, and becomes what is received. */
void frontend_receive(struct frontend *frontend, const iq *sent, iq *samples, size_t count,
                      double time);

#endif
