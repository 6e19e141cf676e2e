/* The `radio` group of a scene: the radio, its antennas and what disturbs it. */
#ifndef SDRFID_SIM_SCENE_RADIO_H
#define SDRFID_SIM_SCENE_RADIO_H

#include <stdint.h>

#include "base/cfgfile.h"

struct scene_radio {
    double latency_us;
    double power_dbm;
    double antenna_gain_dbi, cable_loss_db; /* each way */
    double ripple_db, ripple_period_hz;     /* on the cable loss, against frequency */
    double isolation_db;                    /* from the transmit port to the receive port */
    double noise_dbm_hz;
    double phase_noise_dbc_hz; /* on the leakage, within the synthesiser's bandwidth */
    int64_t adc_bits;
    double carrier_offset_hz, dc_dbfs;
    double drift_percent, drift_hz; /* of the leakage's level */
    double tone_hz, tone_dbm;
    double ringing_percent, ringing_hz;
};

/* `group` may be NULL, which gives the defaults. */
enum status scene_radio_read(const struct cfgfile *file, const config_setting_t *group,
                             struct scene_radio *radio, struct error *error);

#endif
