#include "radio/ad936x.h"

#include <ad9361.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

#define STATUS_REGISTER 0x80000088U
enum { TX_UNDERFLOW = 0x1, RX_OVERFLOW = 0x4 };

/* With the FIR decimating by 4. */
#define LEAST_RATE_HZ 521e3

enum status ad936x_find(struct ad936x *chip, const struct iio_context *context, struct error *error)
{
    *chip =
        (struct ad936x){.phy = iio_context_find_device(context, "ad9361-phy"),
                        .receiver = iio_context_find_device(context, "cf-ad9361-lpc"),
                        .transmitter = iio_context_find_device(context, "cf-ad9361-dds-core-lpc")};
    if (chip->phy) {
        chip->rx = iio_device_find_channel(chip->phy, "voltage0", false);
        chip->tx = iio_device_find_channel(chip->phy, "voltage0", true);
        chip->rx_lo = iio_device_find_channel(chip->phy, "altvoltage0", true);
        chip->tx_lo = iio_device_find_channel(chip->phy, "altvoltage1", true);
    }
    if (chip->receiver && chip->transmitter && chip->rx && chip->tx && chip->rx_lo && chip->tx_lo)
        return STATUS_OK;
    return FAIL(error, STATUS_RADIO,
                "not an AD936x radio: it needs the devices ad9361-phy, cf-ad9361-lpc and "
                "cf-ad9361-dds-core-lpc");
}

/* Writes the attribute, and reads it back into `found`. */
static enum status exchange(const struct iio_channel *channel, const char *attribute,
                            const char *value, char found[64], struct error *error)
{
    ssize_t result = iio_channel_attr_write(channel, attribute, value);
    if (result >= 0)
        result = iio_channel_attr_read(channel, attribute, found, 64);
    if (result >= 0)
        return STATUS_OK;
    const char *name = iio_channel_get_name(channel);
    return FAIL(error, STATUS_RADIO, "the radio %s %s = %s on %s: %s",
                result == -EINVAL ? "refused" : "did not take", attribute, value,
                name                             ? name
                : iio_channel_is_output(channel) ? "transmit"
                                                 : "receive",
                strerror((int)-result));
}

static enum status set_text(const struct iio_channel *channel, const char *attribute,
                            const char *value, struct error *error)
{
    char found[64];
    TRY(exchange(channel, attribute, value, found, error));
    if (strcmp(found, value) != 0)
        return FAIL(error, STATUS_RADIO, "the radio's %s reads %s after being set to %s", attribute,
                    found, value);
    return STATUS_OK;
}

/* `value` becomes what was read back. */
static enum status set_number(const struct iio_channel *channel, const char *attribute,
                              double *value, double tolerance, struct error *error)
{
    char text[32];
    char found[64];
    snprintf(text, sizeof text, "%.12g", *value);
    TRY(exchange(channel, attribute, text, found, error));
    if (!(fabs(strtod(found, NULL) - *value) <= tolerance))
        return FAIL(error, STATUS_RADIO, "the radio's %s reads %s after being set to %s", attribute,
                    found, text);
    *value = strtod(found, NULL);
    return STATUS_OK;
}

/* The FPGA's own divider by 8 may have been left on by another program. */
static enum status undo_divider(struct iio_device *device, bool output, double rate_hz,
                                struct error *error)
{
    const struct iio_channel *channel = iio_device_find_channel(device, "voltage0", output);
    if (!channel || !iio_channel_find_attr(channel, "sampling_frequency_available"))
        return STATUS_OK;
    return set_number(channel, "sampling_frequency", &rate_hz, 4, error);
}

static enum status set_rate(struct ad936x *chip, double *rate_hz, struct error *error)
{
    if (*rate_hz < LEAST_RATE_HZ)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RATE_TOO_LOW,
                        "an AD936x needs a sample rate of %g kHz or more", LEAST_RATE_HZ / 1e3);
    long long found = 0;
    int result = ad9361_set_bb_rate(chip->phy, (unsigned long)lround(*rate_hz));
    if (result >= 0)
        result = iio_channel_attr_read_longlong(chip->rx, "sampling_frequency", &found);
    if (result < 0)
        return FAIL(error, STATUS_RADIO, "the radio did not take a sample rate of %g Hz: %s",
                    *rate_hz, strerror(-result));
    if (fabs((double)found / *rate_hz - 1) > 1e-4)
        return FAIL(error, STATUS_RADIO, "the radio's sample rate reads %lld Hz, not %g Hz", found,
                    *rate_hz);
    *rate_hz = (double)found;
    TRY(undo_divider(chip->receiver, false, *rate_hz, error));
    return undo_divider(chip->transmitter, true, *rate_hz, error);
}

/* The carrier sits at 0 Hz, where each of the tracking loops would fight it. */
enum status ad936x_set_up(struct ad936x *chip, double *rate_hz, struct error *error)
{
    static const char *const loops[] = {"bb_dc_offset_tracking_en", "rf_dc_offset_tracking_en",
                                        "quadrature_tracking_en"};
    TRY(ad936x_silence(chip, error));
    ssize_t result = iio_device_attr_write(chip->phy, "ensm_mode", "fdd");
    if (result < 0)
        return FAIL(error, STATUS_RADIO, "the radio will not send and receive at once: %s",
                    strerror((int)-result));
    /* A change of rate or bandwidth calibrates the transmitter, which needs its LO. */
    TRY(set_text(chip->tx_lo, "powerdown", "0", error));
    TRY(set_rate(chip, rate_hz, error));
    TRY(set_number(chip->rx, "rf_bandwidth", &(double){*rate_hz}, 0.01 * *rate_hz, error));
    TRY(set_number(chip->tx, "rf_bandwidth", &(double){*rate_hz}, 0.01 * *rate_hz, error));
    TRY(set_text(chip->rx, "gain_control_mode", "manual", error));
    for (size_t i = 0; i < COUNT_OF(loops); i++)
        TRY(set_text(chip->rx, loops[i], "0", error));
    return set_text(chip->rx_lo, "powerdown", "0", error);
}

/* Both synthesisers round alike, so the carrier comes back without an offset. */
enum status ad936x_tune(struct ad936x *chip, double frequency_hz, struct error *error)
{
    TRY(set_number(chip->rx_lo, "frequency", &(double){round(frequency_hz)}, 100, error));
    return set_number(chip->tx_lo, "frequency", &(double){round(frequency_hz)}, 100, error);
}

enum status ad936x_set_rx_gain(struct ad936x *chip, double gain_db, struct error *error)
{
    return set_number(chip->rx, "hardwaregain", &(double){round(gain_db)}, 0.1, error);
}

enum status ad936x_set_tx_gain(struct ad936x *chip, double gain_db, struct error *error)
{
    return set_number(chip->tx, "hardwaregain", &gain_db, 0.1, error);
}

/* Closing the transmit buffer hands over to the tone generators, whatever they are set to. */
enum status ad936x_silence(struct ad936x *chip, struct error *error)
{
    struct error later;
    enum status status = ad936x_set_tx_gain(chip, AD936X_LEAST_TX_GAIN_DB, error);
    for (unsigned i = 0; i < iio_device_get_channels_count(chip->transmitter); i++) {
        const struct iio_channel *channel = iio_device_get_channel(chip->transmitter, i);
        if (status == STATUS_OK && strncmp(iio_channel_get_id(channel), "altvoltage", 10) == 0)
            status = set_number(channel, "scale", &(double){0}, 1e-6, error);
    }
    enum status powered_down =
        set_text(chip->tx_lo, "powerdown", "1", status == STATUS_OK ? error : &later);
    return status != STATUS_OK ? status : powered_down;
}

static bool take_flag(struct iio_device *device, uint32_t flag, bool *set)
{
    uint32_t value = 0;
    if (iio_device_reg_read(device, STATUS_REGISTER, &value) != 0)
        return false;
    *set = value & flag;
    return !*set || iio_device_reg_write(device, STATUS_REGISTER, flag) == 0;
}

bool ad936x_take_breaks(struct ad936x *chip, bool *underflow, bool *overflow)
{
    *underflow = *overflow = false;
    return take_flag(chip->transmitter, TX_UNDERFLOW, underflow) &&
           take_flag(chip->receiver, RX_OVERFLOW, overflow);
}
