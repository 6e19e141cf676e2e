#include "support/soapy/model.h"

#include <string.h>

#include "base/numeric.h"

#define USRP                                                                                       \
    .driver = "uhd", .family = FAMILY_UHD, .timed = true, .wired = {"TX/RX", "RX2"},               \
    .antennas = {{"CAL", "TX/RX"}, {"TX/RX", "RX2"}}, .has_dc_mode = true, .power_dbm = 18
#define SBX                                                                                        \
    .frequencies = {400e6, 4.4e9}, .gains = {{0, 31.5, 0.5}, {0, 31.5, 0.5}}, .tune_us = 100,      \
    .lock_us = 400, .round_trip_us = 150, .filters_us = 12, .full_scale_dbm = 0
#define BLADERF                                                                                    \
    .driver = "bladerf", .driver_key = "bladeRF", .family = FAMILY_BLADERF, .timed = true,         \
    .antennas = {{"TX"}, {"RX"}}, .packet = 1016, .round_trip_us = 200
#define LIME                                                                                       \
    .driver = "lime", .family = FAMILY_LIME, .timed = true, .frequencies = {0, 3.8e9},             \
    .gains = {{-12, 64}, {-12, 61}}, .has_dc_mode = true, .packet = 1020, .rate_error = -1.2e-8,   \
    .tune_us = 25000, .round_trip_us = 200, .filters_us = 11, .power_dbm = 9.5,                    \
    .full_scale_dbm = 5

static const struct model models[] = {
    {USRP, .driver_key = "b200", .hardware_key = "B200", .key = "type", .value = "b200",
     .rates = {{62.5e3, 61.44e6}}, .frequencies = {42e6, 6.008e9},
     .gains = {{0, 89.75, 0.25}, {0, 76, 1}}, .has_agc = true, .has_iq_mode = true,
     .hides_iq_mode = true, .has_ad9361 = true, .packet = 2040, .tune_us = 1500,
     .round_trip_us = 200, .filters_us = 25, .full_scale_dbm = 10},
    {USRP, SBX, .driver_key = "x300", .hardware_key = "X310", .key = "type", .value = "x300",
     .rates = {{196e3, 200e6}}, .clock_hz = 200e6, .packet = 1996, .fills_frames = true,
     .hides_dc_mode = true},
    {USRP, SBX, .driver_key = "usrp2", .hardware_key = "N210r4", .rates = {{196e3, 50e6}},
     .clock_hz = 100e6, .packet = 363},

    {BLADERF, .hardware_key = "bladerf1", .key = "model", .value = "x40", .rates = {{80e3, 40e6}},
     .frequencies = {237.5e6, 3.8e9}, .gains = {{17, 73, 1}, {-1, 60, 1}}, .tune_us = 5500,
     .filters_us = 3, .power_dbm = 6, .full_scale_dbm = 0},
    {BLADERF, .hardware_key = "bladerf2", .rates = {{520834, 61.44e6}}, .frequencies = {70e6, 6e9},
     .gains = {{-23.75, 66, 0.25}, {-16, 60, 1}}, .has_agc = true, .has_ad9361 = true,
     .has_dc_mode = true, .hides_dc_mode = true, .has_iq_mode = true, .hides_iq_mode = true,
     .rate_error = -1.25e-7, .tune_us = 15000, .filters_us = 9, .power_dbm = 8,
     .full_scale_dbm = -7},

    {LIME, .driver_key = "FT601", .hardware_key = "LimeSDR-Mini", .key = "model", .value = "mini",
     .rates = {{100e3, 30.72e6}}, .wired = {"BAND2", "LNAW"},
     .antennas = {{"NONE", "BAND1", "BAND2", "Auto"}, {"NONE", "LNAH", "LNAL_NC", "LNAW", "Auto"}}},
    {LIME, .driver_key = "FX3", .hardware_key = "LimeSDR-USB", .rates = {{100e3, 61.44e6}},
     .wired = {"BAND1", "LNAL"},
     .antennas = {{"NONE", "BAND1", "BAND2"}, {"NONE", "LNAH", "LNAL", "LNAW"}}},

    {.driver = "rtlsdr",
     .driver_key = "RTLSDR",
     .hardware_key = "R820T",
     .family = FAMILY_RTLSDR,
     .receives_only = true,
     .timed = true,
     .rates = {{225001, 300e3}, {900001, 3.2e6}},
     .frequencies = {24e6, 1764e6},
     .gains = {{0}, {0, 49.6, 1.6}},
     .antennas = {{0}, {"RX"}},
     .has_agc = true,
     .packet = 131072,
     .tune_us = 10000},
    {.driver = "hackrf",
     .driver_key = "HackRF",
     .hardware_key = "HackRF One",
     .family = FAMILY_OTHER,
     .half_duplex = true,
     .rates = {{1e6, 2e6}, {8e6, 20e6}},
     .frequencies = {0, 7.25e9},
     .gains = {{0, 61, 1}, {0, 116, 2}},
     .antennas = {{"TX/RX"}, {"TX/RX"}},
     .packet = 131072},

    /* No real one: full duplex, without times, reports or a transmit gain. */
    {.driver = "plain",
     .driver_key = "plain",
     .hardware_key = "Plain",
     .family = FAMILY_OTHER,
     .rates = {{1e6, 10e6}},
     .frequencies = {100e6, 2e9},
     .gains = {{0}, {0, 60, 1}},
     .packet = 4096,
     .tune_us = 2000,
     .round_trip_us = 1000,
     .filters_us = 20,
     .power_dbm = 10,
     .full_scale_dbm = 5},
};

const char *const model_drivers[] = {"uhd", "bladerf", "lime", "rtlsdr", "hackrf", "plain", NULL};

const struct model *model_find(const SoapySDRKwargs *arguments)
{
    const char *driver = SoapySDRKwargs_get(arguments, "driver");
    for (size_t i = 0; i < COUNT_OF(models) && driver; i++) {
        const struct model *model = &models[i];
        const char *value = model->key ? SoapySDRKwargs_get(arguments, model->key) : NULL;
        if (strcmp(model->driver, driver) == 0 &&
            (!model->key || (value && strcmp(value, model->value) == 0)))
            return model;
    }
    return NULL;
}
