#include "radio/soapy_automatics.h"

#include <SoapySDR/Version.h>
#include <string.h>

#include "base/numeric.h"

/* SoapySDR 0.8.1's SoapySDRDevice_setIQBalanceMode() calls the wrong method: it overwrites the
 * correction's value, and leaves the mode as it is. So the right one is taken from the device's
 * table of virtual methods, whose layout is what SoapySDR's ABI version stands for. */
#define KNOWN_ABI "0.8"
enum { PLACE_IN_KNOWN_ABI = 40 };

static int set_iq_mode(SoapySDRDevice *device, int direction, size_t channel, bool automatic)
{
    typedef void (*setter)(SoapySDRDevice *, int, size_t, bool);
    if (strcmp(SoapySDR_getABIVersion(), KNOWN_ABI) != 0)
        return SoapySDRDevice_setIQBalanceMode(device, direction, channel, automatic);
    const setter *methods = *(const setter *const *)device;
    methods[PLACE_IN_KNOWN_ABI](device, direction, channel, automatic);
    return 0;
}

static bool is_model(const struct soapy_device *device, const char *driver_key)
{
    return soapy_take_equals(SoapySDRDevice_getDriverKey(device->handle), driver_key);
}

enum status soapy_automatics_turn_off(struct soapy_device *device, struct error *error)
{
    SoapySDRDevice *handle = device->handle;
    const struct {
        const char *doing;
        bool present;
        int (*set)(SoapySDRDevice *, int, size_t, bool);
        bool (*get)(const SoapySDRDevice *, int, size_t);
    } modes[] = {
        {"turn its automatic gain off", SoapySDRDevice_hasGainMode(handle, SOAPY_SDR_RX, 0),
         SoapySDRDevice_setGainMode, SoapySDRDevice_getGainMode},
        {"turn its DC correction off",
         is_model(device, device->driver->unlisted_dc_mode) ||
             SoapySDRDevice_hasDCOffsetMode(handle, SOAPY_SDR_RX, 0),
         SoapySDRDevice_setDCOffsetMode, SoapySDRDevice_getDCOffsetMode},
        {"turn its I/Q correction off",
         is_model(device, device->driver->unlisted_iq_mode) ||
             SoapySDRDevice_hasIQBalanceMode(handle, SOAPY_SDR_RX, 0),
         set_iq_mode, SoapySDRDevice_getIQBalanceMode},
    };
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        if (!modes[i].present)
            continue;
        TRY(soapy_device_check(device, modes[i].doing, modes[i].set(handle, SOAPY_SDR_RX, 0, false),
                               error));
        if (modes[i].get(handle, SOAPY_SDR_RX, 0))
            return FAIL(error, STATUS_RADIO, "%s did not %s", device->name, modes[i].doing);
    }
    return STATUS_OK;
}

/* The AD9361's own switches: baseband and RF DC tracking, and each channel's I/Q tracking. */
static const struct {
    const char *doing;
    unsigned address, bits;
} trackers[] = {
    {"turn its DC correction off", 0x18B, 0x28},
    {"turn its I/Q correction off", 0x169, 0x03},
};

enum status soapy_automatics_keep_off(struct soapy_device *device, struct error *error)
{
    SoapySDRDevice *handle = device->handle;
    const char *chip = device->driver->ad9361_registers;
    size_t count = 0;
    char **names = chip ? SoapySDRDevice_listRegisterInterfaces(handle, &count) : NULL;
    if (!soapy_take_lists(names, count, chip))
        return STATUS_OK;
    for (size_t i = 0; i < COUNT_OF(trackers); i++) {
        unsigned address = trackers[i].address;
        unsigned value = SoapySDRDevice_readRegister(handle, chip, address);
        TRY(soapy_device_check(device, trackers[i].doing, SoapySDRDevice_lastStatus(), error));
        if (!(value & trackers[i].bits))
            continue;
        TRY(soapy_device_check(
            device, trackers[i].doing,
            SoapySDRDevice_writeRegister(handle, chip, address, value & ~trackers[i].bits), error));
        if (SoapySDRDevice_readRegister(handle, chip, address) & trackers[i].bits)
            return FAIL(error, STATUS_RADIO, "%s did not %s", device->name, trackers[i].doing);
    }
    return STATUS_OK;
}
