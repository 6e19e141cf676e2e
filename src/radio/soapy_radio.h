/* A USRP, bladeRF, LimeSDR or other full-duplex radio, through SoapySDR. None of this has met
 * hardware: it is tested with the real SoapySDR against a module in front of the simulator. */
#ifndef SDRFID_RADIO_SOAPY_RADIO_H
#define SDRFID_RADIO_SOAPY_RADIO_H

#include "radio/radio.h"

/* The carrier's share of full scale, which leaves room for the filters' overshoot. */
#define SOAPY_RADIO_HEADROOM 0.85

struct soapy_radio_setup {
    const char *arguments;  /* SoapySDR's */
    double rate_hz;         /* the reader's; the radio may run at a multiple */
    struct buffers given;   /* as for ladder_build() */
    double radio_power_dbm; /* of a full-scale sample at the greatest gain; NAN for a guess */
    double amplifier_gain_db;
    double full_scale_dbm; /* as in struct radio */
};

/* Leaves the transmitter silent. */
enum status soapy_radio_open(struct radio **opened, const struct soapy_radio_setup *setup,
                             struct error *error);

#endif
