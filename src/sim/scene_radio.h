/* The `radio` group of a scene: the radio, its antennas and what disturbs it. */
#ifndef SDRFID_SIM_SCENE_RADIO_H
#define SDRFID_SIM_SCENE_RADIO_H

#include <stdbool.h>
#include <stdint.h>

#include "base/cfgfile.h"

/* A level in dB at which a thing is left out. */
#define SCENE_NONE_DB (-200.0)

enum radio_model { MODEL_PLAIN, MODEL_PLUTO };

enum polarisation { POLARISATION_HORIZONTAL, POLARISATION_VERTICAL, POLARISATION_CIRCULAR };

/* The way between an emulated radio and its client. */
struct scene_link {
    double round_trip_us, jitter_us;
    double bytes_per_s; /* both ways together */
    double pause_us, pause_every_s;
};

struct scene_radio {
    enum radio_model model;
    double latency_us;
    double power_dbm;
    double antenna_gain_dbi, cable_loss_db; /* each way */
    enum polarisation polarisation;
    double turntable_deg;               /* which every dipole stands on; no file sets it */
    double ripple_db, ripple_period_hz; /* on the cable loss, against frequency */
    double isolation_db;                /* from the transmit port to the receive port */
    double noise_dbm_hz;
    double phase_noise_dbc_hz, amplitude_noise_dbc_hz; /* on the leakage, close to the carrier */
    int64_t adc_bits;
    double carrier_offset_hz, dc_dbfs;
    double drift_percent, drift_hz; /* of the leakage's level */
    double tone_hz, tone_dbm;
    double neighbour_hz, neighbour_dbm, neighbour_tari_us; /* another reader */
    double ringing_percent, ringing_hz;
    bool filters; /* the AD936x's, in the built-in radio; the emulator applies those it is given */
    double tune_us; /* for each of the two synthesisers */

    /* For the emulator. */
    double attribute_us, open_us;
    struct scene_link link;
};

/* `group` may be NULL, which gives the defaults. */
enum status scene_radio_read(const struct cfgfile *file, const config_setting_t *group,
                             struct scene_radio *radio, struct error *error);

#endif
