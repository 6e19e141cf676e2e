/* NXP's Calibrate (G2X data sheet, 14.12.5): the tag backscatters its user memory without end, for
 * a look at its signal. */
#ifndef SDRFID_LAB_CALIBRATE_H
#define SDRFID_LAB_CALIBRATE_H

#include "dsp/spectrum.h"
#include "reader/singulation.h"

struct calibration {
    struct sighting sighting;
    double blf_error, blf_tolerance; /* as fractions */
    size_t bit_count, bit_errors;

    struct spectrum spectrum;
    double carrier_hz, carrier_power;
    double sideband_dbc[2]; /* the lower and the upper: all from 1/4 to 7/4 of the BLF away */
    double peak_hz;         /* the strongest part of those, from the carrier */
};

/* Ends the backscatter by dropping the carrier. `calibration` starts zeroed, and spectrum_release()
 * must follow. */
enum status calibrate_run(struct singulation *singulation, struct calibration *calibration,
                          struct error *error);

#endif
