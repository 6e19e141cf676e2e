/* A Pluto or another AD936x board, through libiio. None of this has met hardware: it is tested
 * with the real libiio against the emulator. */
#ifndef SDRFID_RADIO_IIO_RADIO_H
#define SDRFID_RADIO_IIO_RADIO_H

#include "radio/radio.h"

/* Context attributes by which the emulator makes itself known, and gives its calibration. */
#define IIO_RADIO_SIMULATED_POWER "sdrfid_simulated_power_dbm"
#define IIO_RADIO_SIMULATED_FULL_SCALE "sdrfid_simulated_full_scale_dbm"

/* Where the emulator's time is not the host's, this debug attribute of the chip is its clock. */
#define IIO_RADIO_SIMULATED_CLOCK "sdrfid_simulated_clock_s"

/* The carrier's share of full scale, which leaves room for the FIR's overshoot. */
#define IIO_RADIO_HEADROOM 0.85

struct iio_radio_setup {
    const char *uri;
    double rate_hz;
    struct buffers given, usual; /* as for ladder_build() */
    bool remote;                 /* behind USB or a network, and not on this processor */
    bool urgent;                 /* lock the process into memory, and give it real-time priority */
    double radio_power_dbm;      /* of a full-scale sample without attenuation; NAN for a Pluto's */
    double amplifier_gain_db;
    double full_scale_dbm; /* as in struct radio */
};

/* Leaves the transmitter silent. SIGPIPE must be ignored, or a lost radio kills the process. */
enum status iio_radio_open(struct radio **opened, const struct iio_radio_setup *setup,
                           struct error *error);

#endif
