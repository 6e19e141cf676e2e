#include "sim/scene_radio.h"

/* clang-format off */
#define RADIO(key, least, most, units) \
    {#key, SETTING_NUMBER, offsetof(struct scene_radio, key), least, most, .unit = (units)}
/* clang-format on */

static const struct setting radio_settings[] = {
    RADIO(latency_us, 0, 100e3, "us"),
    RADIO(power_dbm, -50, 40, "dBm"),
    RADIO(antenna_gain_dbi, -40, 30, "dBi"),
    RADIO(cable_loss_db, 0, 60, "dB"),
    RADIO(ripple_db, 0, 20, "dB"),
    RADIO(ripple_period_hz, 1e5, 1e10, "Hz"),
    RADIO(isolation_db, 0, 200, "dB"),
    RADIO(noise_dbm_hz, -200, -50, NULL),
    RADIO(phase_noise_dbc_hz, -200, -60, NULL),
    {"adc_bits", SETTING_INTEGER, offsetof(struct scene_radio, adc_bits), .low = 6, .high = 24},
    RADIO(carrier_offset_hz, -10e3, 10e3, "Hz"),
    RADIO(dc_dbfs, -200, 0, "dBFS"),
    RADIO(drift_percent, 0, 50, "%"),
    RADIO(drift_hz, 0, 10e3, "Hz"),
    RADIO(tone_hz, -10e6, 10e6, "Hz"),
    RADIO(tone_dbm, -200, 20, "dBm"),
    RADIO(ringing_percent, 0, 100, "%"),
    RADIO(ringing_hz, 1e3, 1e6, "Hz"),
    {0},
};

static const struct scene_radio default_radio = {
    .power_dbm = 30,
    .antenna_gain_dbi = 6,
    .ripple_period_hz = 40e6,
    .isolation_db = 50,
    .noise_dbm_hz = -150,
    .phase_noise_dbc_hz = -115,
    .adc_bits = 12,
    .dc_dbfs = -200,
    .drift_hz = 100,
    .tone_hz = 100e3,
    .tone_dbm = -200,
    .ringing_hz = 100e3,
};

enum status scene_radio_read(const struct cfgfile *file, const config_setting_t *group,
                             struct scene_radio *radio, struct error *error)
{
    *radio = default_radio;
    return group ? cfgfile_read_group(file, group, radio_settings, radio, error) : STATUS_OK;
}
