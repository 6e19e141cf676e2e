#include "radio/soapy_device.h"

#include <SoapySDR/Formats.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Version.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "base/thread.h"

#define RATE_TOLERANCE 0.1
#define RATE_ROUNDING 1e-6 /* of a fractional synthesiser; less than its crystal's error */
#define FREQUENCY_TOLERANCE_HZ 2e3
#define GAIN_TOLERANCE_DB 4.5 /* half of the widest step that a tuner is known to have */
#define LOCK_POLL_S 100e-6

enum { MOST_LOCK_POLLS = 2000 };

static const char *side(int direction)
{
    return direction == SOAPY_SDR_TX ? "transmit" : "receive";
}

enum status soapy_device_fail(const struct soapy_device *device, const char *doing, int code,
                              struct error *error)
{
    const char *reason = SoapySDRDevice_lastError();
    return FAIL(error, STATUS_RADIO, "%s could not %s: %s", device->name, doing,
                reason[0] ? reason : SoapySDR_errToStr(code));
}

enum status soapy_device_check(const struct soapy_device *device, const char *doing, int code,
                               struct error *error)
{
    return code == 0 ? STATUS_OK : soapy_device_fail(device, doing, code, error);
}

bool soapy_take_equals(char *text, const char *wanted)
{
    bool equal = text && wanted && strcmp(text, wanted) == 0;
    SoapySDR_free(text);
    return equal;
}

static bool lists(char **names, size_t count, const char *wanted)
{
    for (size_t i = 0; i < count && wanted; i++)
        if (strcmp(names[i], wanted) == 0)
            return true;
    return false;
}

bool soapy_take_lists(char **names, size_t count, const char *wanted)
{
    bool listed = lists(names, count, wanted);
    SoapySDRStrings_clear(&names, count);
    return listed;
}

static enum status explain_absence(const struct soapy_device *device, const char *driver,
                                   struct error *error)
{
    const char *reason = SoapySDRDevice_lastError();
    if (!strstr(reason, "make() no match"))
        return FAIL(error, STATUS_RADIO, "SoapySDR's driver %s opened no radio: %s", driver,
                    reason);
    return FAIL(error, STATUS_RADIO,
                "SoapySDR has no driver named '%s'. If that is its name, install its module, which "
                "Debian calls soapysdr%s-module-%s%s",
                driver, SoapySDR_getABIVersion(),
                device->driver->module ? device->driver->module : driver,
                device->driver->name
                    ? ""
                    : ". A USRP's driver is uhd, a bladeRF's bladerf, and a LimeSDR's lime");
}

static bool is_simulated(const struct soapy_device *device)
{
    SoapySDRKwargs info = SoapySDRDevice_getHardwareInfo(device->handle);
    bool simulated = SoapySDRKwargs_get(&info, SOAPY_SIMULATED_CLOCK) != NULL;
    SoapySDRKwargs_clear(&info);
    return simulated;
}

enum status soapy_device_open(struct soapy_device *device, const char *arguments,
                              struct error *error)
{
    device->arguments = SoapySDRKwargs_fromString(arguments);
    TRY(soapy_driver_find(&device->driver, &device->arguments, error));
    const char *usual = device->driver->device_arguments;
    SoapySDRKwargs defaults = SoapySDRKwargs_fromString(usual ? usual : "");
    for (size_t i = 0; i < defaults.size; i++)
        if (!SoapySDRKwargs_get(&device->arguments, defaults.keys[i]))
            SoapySDRKwargs_set(&device->arguments, defaults.keys[i], defaults.vals[i]);
    SoapySDRKwargs_clear(&defaults);

    if (!getenv("SOAPY_SDR_LOG_LEVEL"))
        SoapySDR_setLogLevel(SOAPY_SDR_WARNING);
    const char *driver = SoapySDRKwargs_get(&device->arguments, "driver");
    device->handle = SoapySDRDevice_make(&device->arguments);
    if (!device->handle)
        return explain_absence(device, driver, error);

    char *model = SoapySDRDevice_getHardwareKey(device->handle);
    text_append(device->name, sizeof device->name, "%s (%s)", model && model[0] ? model : "radio",
                driver);
    SoapySDR_free(model);
    device->simulated = is_simulated(device);
    if (SoapySDRDevice_getNumChannels(device->handle, SOAPY_SDR_RX) == 0)
        return FAIL(error, STATUS_INPUT, "%s has no receiver", device->name);
    return STATUS_OK;
}

void soapy_device_close(struct soapy_device *device)
{
    if (device->handle)
        SoapySDRDevice_unmake(device->handle);
    SoapySDRKwargs_clear(&device->arguments);
    *device = (struct soapy_device){0};
}

double soapy_device_clock_s(const struct soapy_device *device)
{
    char *text = device->simulated
                     ? SoapySDRDevice_readSetting(device->handle, SOAPY_SIMULATED_CLOCK)
                     : NULL;
    double clock_s = text ? strtod(text, NULL) : thread_clock_s();
    SoapySDR_free(text);
    return clock_s;
}

/* Frees the ranges. If there are none, anything may be tried. */
static double take_nearest(SoapySDRRange *ranges, size_t count, double wanted)
{
    double nearest = count > 0 ? INFINITY : wanted;
    for (size_t i = 0; i < count; i++) {
        double offered = clamp(wanted, ranges[i].minimum, ranges[i].maximum);
        if (fabs(offered - wanted) < fabs(nearest - wanted))
            nearest = offered;
    }
    SoapySDR_free(ranges);
    return nearest;
}

double soapy_device_nearest_rate(const struct soapy_device *device, int direction, double rate_hz)
{
    size_t count = 0;
    SoapySDRRange *ranges = SoapySDRDevice_getSampleRateRange(device->handle, direction, 0, &count);
    return take_nearest(ranges, count, rate_hz);
}

static enum status set_rate(struct soapy_device *device, int direction, double *rate_hz,
                            struct error *error)
{
    double wanted_hz = *rate_hz;
    double nearest_hz = soapy_device_nearest_rate(device, direction, wanted_hz);
    if (fabs(nearest_hz / wanted_hz - 1) > RATE_TOLERANCE)
        return FAIL(error, STATUS_INPUT, "%s cannot %s at %g MS/s; its nearest rate is %g MS/s",
                    device->name, side(direction), wanted_hz / 1e6, nearest_hz / 1e6);
    TRY(soapy_device_check(device, "set its sample rate",
                           SoapySDRDevice_setSampleRate(device->handle, direction, 0, nearest_hz),
                           error));
    *rate_hz = SoapySDRDevice_getSampleRate(device->handle, direction, 0);
    if (!(fabs(*rate_hz / wanted_hz - 1) <= RATE_TOLERANCE))
        return FAIL(error, STATUS_RADIO, "%s was told to %s at %g MS/s, but reports %g MS/s",
                    device->name, side(direction), nearest_hz / 1e6, *rate_hz / 1e6);
    if (fabs(*rate_hz / nearest_hz - 1) < RATE_ROUNDING)
        *rate_hz = nearest_hz;
    if (!device->driver->needs_bandwidth)
        return STATUS_OK;

    size_t count = 0;
    SoapySDRRange *ranges = SoapySDRDevice_getBandwidthRange(device->handle, direction, 0, &count);
    double bandwidth_hz = take_nearest(ranges, count, 0.8 * *rate_hz);
    return soapy_device_check(
        device, "set its filter",
        SoapySDRDevice_setBandwidth(device->handle, direction, 0, bandwidth_hz), error);
}

/* `name` stays NULL where the driver's own choice is to stand. */
static enum status choose_antenna(const struct soapy_device *device, int direction,
                                  const char **name, struct error *error)
{
    const char *key = direction == SOAPY_SDR_TX ? "tx_antenna" : "rx_antenna";
    const char *const *usual = device->driver->antennas[direction];
    size_t count = 0;
    char **names = SoapySDRDevice_listAntennas(device->handle, direction, 0, &count);
    *name = SoapySDRKwargs_get(&device->arguments, key);
    bool known = !*name || lists(names, count, *name);
    if (!known) {
        error_set(error, "%s has no %s antenna '%s'; %s= takes:", device->name, side(direction),
                  *name, key);
        for (size_t i = 0; i < count; i++)
            text_append(error->text, sizeof error->text, " %s", names[i]);
    }
    for (size_t i = 0; i < COUNT_OF(device->driver->antennas[0]) && !*name; i++)
        *name = lists(names, count, usual[i]) ? usual[i] : NULL;
    SoapySDRStrings_clear(&names, count);
    return known ? STATUS_OK : STATUS_INPUT;
}

static enum status set_antenna(struct soapy_device *device, int direction, struct error *error)
{
    const char *name = NULL;
    TRY(choose_antenna(device, direction, &name, error));
    if (!name)
        return STATUS_OK;
    TRY(soapy_device_check(device, "choose its antenna",
                           SoapySDRDevice_setAntenna(device->handle, direction, 0, name), error));
    /* A LimeSDR Mini answers with the port that it has picked. */
    if (strcmp(name, "Auto") != 0 &&
        !soapy_take_equals(SoapySDRDevice_getAntenna(device->handle, direction, 0), name))
        return FAIL(error, STATUS_RADIO, "%s did not change to its %s antenna %s", device->name,
                    side(direction), name);
    return STATUS_OK;
}

enum status soapy_device_set_up(struct soapy_device *device, int direction, double *rate_hz,
                                struct error *error)
{
    TRY(set_rate(device, direction, rate_hz, error));
    return set_antenna(device, direction, error);
}

static enum status await_lock(struct soapy_device *device, int direction, struct error *error)
{
    static const char sensor[] = "lo_locked";
    size_t count = 0;
    char **names = SoapySDRDevice_listChannelSensors(device->handle, direction, 0, &count);
    bool has_sensor = soapy_take_lists(names, count, sensor);
    for (int polls = 0; has_sensor; polls++) {
        char *locked = SoapySDRDevice_readChannelSensor(device->handle, direction, 0, sensor);
        if (!locked)
            return soapy_device_fail(device, "tune", 0, error);
        if (soapy_take_equals(locked, SOAPY_SDR_TRUE))
            break;
        if (polls == MOST_LOCK_POLLS)
            return FAIL(error, STATUS_RADIO, "the %s synthesiser of %s does not lock",
                        side(direction), device->name);
        thread_sleep_until(thread_clock_s() + LOCK_POLL_S);
    }
    return STATUS_OK;
}

/* The overall setter, as only that gives a LimeSDR one oscillator for both directions. */
enum status soapy_device_tune(struct soapy_device *device, int direction, double frequency_hz,
                              struct error *error)
{
    TRY(soapy_device_check(
        device, "tune",
        SoapySDRDevice_setFrequency(device->handle, direction, 0, frequency_hz, NULL), error));
    double tuned_hz = SoapySDRDevice_getFrequency(device->handle, direction, 0);
    if (isnan(tuned_hz))
        return soapy_device_fail(device, "tune", 0, error);
    if (fabs(tuned_hz - frequency_hz) > FREQUENCY_TOLERANCE_HZ)
        return FAIL(error, STATUS_RADIO, "%s cannot %s at %.3f MHz: it went to %.3f MHz",
                    device->name, side(direction), frequency_hz / 1e6, tuned_hz / 1e6);
    return device->driver->locks_later ? await_lock(device, direction, error) : STATUS_OK;
}

static const char *gain_element(const struct soapy_device *device, int direction)
{
    return direction == SOAPY_SDR_TX ? device->driver->tx_gain_element : NULL;
}

SoapySDRRange soapy_device_gains(const struct soapy_device *device, int direction)
{
    const char *element = gain_element(device, direction);
    return element ? SoapySDRDevice_getGainElementRange(device->handle, direction, 0, element)
                   : SoapySDRDevice_getGainRange(device->handle, direction, 0);
}

enum status soapy_device_set_gain(struct soapy_device *device, int direction, double *gain_db,
                                  struct error *error)
{
    SoapySDRDevice *handle = device->handle;
    const char *element = gain_element(device, direction);
    double wanted_db = *gain_db;
    TRY(soapy_device_check(
        device, "set its gain",
        element ? SoapySDRDevice_setGainElement(handle, direction, 0, element, wanted_db)
                : SoapySDRDevice_setGain(handle, direction, 0, wanted_db),
        error));
    *gain_db = element ? SoapySDRDevice_getGainElement(handle, direction, 0, element)
                       : SoapySDRDevice_getGain(handle, direction, 0);
    if (isnan(*gain_db))
        return soapy_device_fail(device, "set its gain", 0, error);
    if (fabs(*gain_db - wanted_db) > GAIN_TOLERANCE_DB)
        return FAIL(error, STATUS_RADIO, "%s was given a %s gain of %g dB, but reports %g dB",
                    device->name, side(direction), wanted_db, *gain_db);
    return STATUS_OK;
}

enum status soapy_device_open_stream(struct soapy_device *device, int direction, size_t packet,
                                     SoapySDRStream **stream, struct error *error)
{
    const struct soapy_driver *driver = device->driver;
    SoapySDRKwargs arguments =
        SoapySDRKwargs_fromString(driver->stream_arguments ? driver->stream_arguments : "");
    if (driver->packet_key && packet > 0 && direction == SOAPY_SDR_RX) {
        char number[24];
        snprintf(number, sizeof number, "%zu", packet);
        SoapySDRKwargs_set(&arguments, driver->packet_key, number);
    }
    const SoapySDRKwargs *given = &device->arguments;
    for (size_t i = 0; i < given->size; i++)
        if (SoapySDRKwargs_get(&arguments, given->keys[i]))
            SoapySDRKwargs_set(&arguments, given->keys[i], given->vals[i]);
    *stream = SoapySDRDevice_setupStream(device->handle, direction, SOAPY_SDR_CF32, &(size_t){0}, 1,
                                         &arguments);
    enum status status = *stream ? STATUS_OK : soapy_device_fail(device, "open a stream", 0, error);
    SoapySDRKwargs_clear(&arguments);
    return status;
}

bool soapy_device_close_stream(struct soapy_device *device, SoapySDRStream *stream)
{
    if (!stream)
        return true;
    SoapySDRDevice_deactivateStream(device->handle, stream, 0, 0);
    return SoapySDRDevice_closeStream(device->handle, stream) == 0;
}
