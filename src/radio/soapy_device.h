/* Channel 0 of a SoapySDR device. A setter that a driver lacks succeeds all the same, and others
 * round or clip in silence, so every setting is read back. `direction` is SoapySDR's. */
#ifndef SDRFID_RADIO_SOAPY_DEVICE_H
#define SDRFID_RADIO_SOAPY_DEVICE_H

#include <SoapySDR/Device.h>

#include "radio/soapy_driver.h"

/* A simulated device has this key in its hardware information, and as a setting, which is its time
 * in seconds. */
#define SOAPY_SIMULATED_CLOCK "sdrfid_simulated_clock_s"

#define SOAPY_STALL_S 2.0

struct soapy_device {
    SoapySDRDevice *handle;
    const struct soapy_driver *driver;
    SoapySDRKwargs arguments;
    char name[128];
    bool simulated;
};

/* `device` starts zeroed, and closing is safe whether or not opening succeeded. */
enum status soapy_device_open(struct soapy_device *device, const char *arguments,
                              struct error *error);
void soapy_device_close(struct soapy_device *device);

/* "NAME could not DOING", with the reason that this thread's last call gave. */
enum status soapy_device_fail(const struct soapy_device *device, const char *doing, int code,
                              struct error *error);

/* That, unless `code` is 0. */
enum status soapy_device_check(const struct soapy_device *device, const char *doing, int code,
                               struct error *error);

/* Both free what SoapySDR gave, and are false for a NULL on either side. */
bool soapy_take_equals(char *text, const char *wanted);
bool soapy_take_lists(char **names, size_t count, const char *wanted);

double soapy_device_clock_s(const struct soapy_device *device);

double soapy_device_nearest_rate(const struct soapy_device *device, int direction, double rate_hz);

/* Sets the rate, filter and antenna. `rate_hz` becomes what the radio made of it. */
enum status soapy_device_set_up(struct soapy_device *device, int direction, double *rate_hz,
                                struct error *error);

/* Returns once the synthesiser has settled. */
enum status soapy_device_tune(struct soapy_device *device, int direction, double frequency_hz,
                              struct error *error);

SoapySDRRange soapy_device_gains(const struct soapy_device *device, int direction);

/* `gain_db` becomes what the radio made of it. The receiver's needs its stream to be open: until
 * then, a bladeRF 2.0 reports the gain that it had before. */
enum status soapy_device_set_gain(struct soapy_device *device, int direction, double *gain_db,
                                  struct error *error);

/* Of complex floats, and not yet active. `packet` is a wish, in samples, or 0. */
enum status soapy_device_open_stream(struct soapy_device *device, int direction, size_t packet,
                                     SoapySDRStream **stream, struct error *error);

/* Takes NULL too. False if the driver failed. */
bool soapy_device_close_stream(struct soapy_device *device, SoapySDRStream *stream);

#endif
