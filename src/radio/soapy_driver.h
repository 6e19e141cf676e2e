/* What is known of each SoapySDR driver. The facts are from the sources of SoapyUHD 0.4.1
 * with UHD 4.3.0, SoapyBladeRF 0.4.1 with libbladeRF 2022.11, and LimeSuite 22.09.1. None has met
 * hardware. */
#ifndef SDRFID_RADIO_SOAPY_DRIVER_H
#define SDRFID_RADIO_SOAPY_DRIVER_H

#include <SoapySDR/Types.h>

#include "radio/buffers.h"

struct soapy_driver {
    const char *name;
    const char *module; /* the end of its Debian package's name, where that is not `name` */

    /* Without one of these KEY or KEY=VALUE it searches the network. */
    const char *addresses[3];
    const char *address_help;
    const char *refusal; /* if it searches whatever it is given */

    /* The user's own arguments override both. */
    const char *device_arguments, *stream_arguments;

    /* By direction; the first that the radio has. */
    const char *antennas[2][2];
    const char *tx_gain_element;  /* NULL for the overall gain */
    const char *unlisted_dc_mode; /* the driver key of a model that corrects DC, but denies it; */
    const char *unlisted_iq_mode; /* and likewise for I/Q */
    const char *ad9361_registers; /* the interface to them, where the corrections have no switch */

    double least_rate_hz;   /* at which a packet is short enough for an ACK */
    size_t packet;          /* samples that travel together; 0 if unknown */
    const char *packet_key; /* the stream argument that asks for shorter ones */
    struct buffers usual;

    bool needs_bandwidth;  /* its analogue filters do not follow the rate */
    bool locks_later;      /* tuning returns before the synthesiser has settled */
    bool stamps;           /* its receive times count samples, so that a jump is a loss */
    bool reports_lateness; /* through a status call that does not sleep */

    /* All three are unverified, and err on the safe side. */
    double power_dbm;      /* of a full-scale sample at the greatest gain */
    double full_scale_dbm; /* as in struct radio */
    double greatest_input_dbm;
};

/* Finds the row, which for an unknown driver has careful defaults, and refuses arguments with which
 * SoapySDR or the driver would search. */
enum status soapy_driver_find(const struct soapy_driver **driver, const SoapySDRKwargs *arguments,
                              struct error *error);

#endif
