/* What is in the received signal besides the tag: the carrier, receiver DC, and steady tones. */
#ifndef SDRFID_DSP_CARRIER_H
#define SDRFID_DSP_CARRIER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "dsp/iq.h"

enum { CARRIER_MAX_TONES = 4 };

struct tone {
    double omega;             /* radians per sample */
    double complex amplitude; /* at the carrier's `tone_epoch` */

    /* Of the latest fits, each taken alone. */
    double mean_omega;
    unsigned fits;
};

/* Zero-initialised, it is a clean carrier at 0 Hz. */
struct carrier {
    double complex dc;
    double omega; /* the carrier's offset, in radians per sample */
    double level; /* its magnitude */
    size_t tone_count;
    double tone_epoch;
    struct tone tones[CARRIER_MAX_TONES];
};

/* Estimates offset, level and DC from samples without a command in them; DC shows only while the
 * carrier turns around it; otherwise it is left as it was. False if the fit is poor, as it is over
 * a reply that rivals the carrier. */
bool carrier_fit(struct carrier *carrier, const iq *samples, size_t count, double rate_hz);

/* For a DC too strong for carrier_fit() or for the envelope to show pulses. True only if the
 * samples clearly circle a centre that far from zero. */
bool carrier_find_strong_dc(const iq *samples, size_t count, double rate_hz, iq *dc);

#endif
