#include "sim/scene_radio.h"

#include <math.h>

/* clang-format off */
#define RADIO(key, least, most, units) \
    {#key, SETTING_NUMBER, offsetof(struct scene_radio, key), least, most, .unit = (units)}
#define LINK(key, least, most, units) \
    {#key, SETTING_NUMBER, offsetof(struct scene_radio, link.key), least, most, .unit = (units)}
/* clang-format on */

static const char *const model_names[] = {"plain", "pluto", NULL};
static const char *const polarisation_names[] = {"horizontal", "vertical", "circular", NULL};

static const struct setting radio_settings[] = {
    {"model", SETTING_CHOICE, offsetof(struct scene_radio, model), .choices = model_names},
    RADIO(latency_us, 0, 100e3, "us"),
    RADIO(power_dbm, -50, 40, "dBm"),
    RADIO(antenna_gain_dbi, -40, 30, "dBi"),
    {"polarisation", SETTING_CHOICE, offsetof(struct scene_radio, polarisation),
     .choices = polarisation_names},
    RADIO(cable_loss_db, 0, 60, "dB"),
    RADIO(ripple_db, 0, 20, "dB"),
    RADIO(ripple_period_hz, 1e5, 1e10, "Hz"),
    RADIO(isolation_db, 0, 200, "dB"),
    RADIO(noise_dbm_hz, -200, -50, NULL),
    RADIO(phase_noise_dbc_hz, -200, -60, NULL),
    RADIO(amplitude_noise_dbc_hz, -200, -60, NULL),
    {"adc_bits", SETTING_INTEGER, offsetof(struct scene_radio, adc_bits), .low = 6, .high = 24},
    RADIO(carrier_offset_hz, -10e3, 10e3, "Hz"),
    RADIO(dc_dbfs, -200, 0, "dBFS"),
    RADIO(drift_percent, 0, 50, "%"),
    RADIO(drift_hz, 0, 10e3, "Hz"),
    RADIO(tone_hz, -10e6, 10e6, "Hz"),
    RADIO(tone_dbm, -200, 20, "dBm"),
    RADIO(neighbour_hz, -10e6, 10e6, "Hz"),
    RADIO(neighbour_dbm, -200, 20, "dBm"),
    RADIO(neighbour_tari_us, 6.25, 25, "us"),
    RADIO(ringing_percent, 0, 100, "%"),
    RADIO(ringing_hz, 1e3, 1e6, "Hz"),
    {"filters", SETTING_FLAG, .offset = offsetof(struct scene_radio, filters)},
    RADIO(tune_us, 0, 100e3, "us"),
    RADIO(attribute_us, 0, 100e3, "us"),
    RADIO(open_us, 0, 500e3, "us"),
    LINK(round_trip_us, 0, 100e3, "us"),
    LINK(jitter_us, 0, 100e3, "us"),
    LINK(bytes_per_s, 1e5, 1e12, NULL),
    LINK(pause_us, 0, 1e6, "us"),
    LINK(pause_every_s, 1e-3, 1e6, "s"),
    {0},
};

static const struct scene_radio default_radio = {
    .power_dbm = 30,
    .antenna_gain_dbi = 6,
    .ripple_period_hz = 40e6,
    .isolation_db = 50,
    .noise_dbm_hz = -150,
    .phase_noise_dbc_hz = -115,
    .amplitude_noise_dbc_hz = SCENE_NONE_DB,
    .adc_bits = 12,
    .dc_dbfs = SCENE_NONE_DB,
    .drift_hz = 100,
    .tone_hz = 100e3,
    .tone_dbm = SCENE_NONE_DB,
    .neighbour_hz = 500e3,
    .neighbour_dbm = SCENE_NONE_DB,
    .neighbour_tari_us = 25,
    .ringing_hz = 100e3,
    .link = {.bytes_per_s = INFINITY, .pause_every_s = 1.5},
};

/* The noise is that of other radios' recordings. The times and the link are assumed: none has been
 * measured on a Pluto. */
static void take_pluto_defaults(struct scene_radio *radio)
{
    radio->isolation_db = 35;
    radio->phase_noise_dbc_hz = -91.5;
    radio->amplitude_noise_dbc_hz = -110.5;
    radio->filters = true;
    radio->tune_us = 4000;
    radio->attribute_us = 1000;
    radio->open_us = 5000;
    radio->link = (struct scene_link){300, 50, 22e6, 12000, 1.5};
}

/* Other keys override the model wherever they stand, so the group is read twice. */
enum status scene_radio_read(const struct cfgfile *file, const config_setting_t *group,
                             struct scene_radio *radio, struct error *error)
{
    *radio = default_radio;
    if (!group)
        return STATUS_OK;
    TRY(cfgfile_read_group(file, group, radio_settings, radio, error));
    if (radio->model == MODEL_PLUTO)
        take_pluto_defaults(radio);
    return cfgfile_read_group(file, group, radio_settings, radio, error);
}
