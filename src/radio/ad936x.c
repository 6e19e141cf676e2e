#include "radio/ad936x.h"

#include <ad9361.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "radio/ad936x_fir.h"

#define STATUS_REGISTER 0x80000088U
enum { TX_UNDERFLOW = 0x1, RX_OVERFLOW = 0x4 };

/* With the FIR decimating by 4. */
#define LEAST_RATE_HZ 521e3

/* A rate at which the FIR can be turned off, loaded with any number of taps, and turned on. */
#define RATE_FOR_LOADING_HZ 3000000

/* How far a correction of the receiver's DC is relied on; unverified. */
#define DC_CALIBRATION_SPAN_HZ 50e6

/* The carrier sits at 0 Hz, where each of the tracking loops would fight it. */
static const char *const receiver_modes[AD936X_RECEIVER_MODES][2] = {
    {"gain_control_mode", "manual"},
    {"bb_dc_offset_tracking_en", "0"},
    {"rf_dc_offset_tracking_en", "0"},
    {"quadrature_tracking_en", "0"},
};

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

/* Writes the attribute, and reads it back into `found` unless that is NULL. */
static enum status exchange(const struct iio_channel *channel, const char *attribute,
                            const char *value, char *found, struct error *error)
{
    ssize_t result = iio_channel_attr_write(channel, attribute, value);
    if (result >= 0 && found)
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

static int load_fir(struct ad936x *chip, double rate_hz)
{
    struct ad936x_fir fir;
    char text[AD936X_FIR_TEXT_SIZE];
    ad936x_fir_design(&fir, rate_hz);
    ad936x_fir_format(&fir, text);
    int result =
        iio_channel_attr_write_longlong(chip->tx, "sampling_frequency", RATE_FOR_LOADING_HZ);
    if (result >= 0)
        result = ad9361_set_trx_fir_enable(chip->phy, false);
    if (result >= 0)
        result = (int)iio_device_attr_write_raw(chip->phy, "filter_fir_config", text, strlen(text));
    return result < 0 ? result : ad9361_set_trx_fir_enable(chip->phy, true);
}

static enum status set_rate(struct ad936x *chip, double *rate_hz, struct error *error)
{
    if (*rate_hz < LEAST_RATE_HZ)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RATE_TOO_LOW,
                        "an AD936x needs a sample rate of %g kHz or more", LEAST_RATE_HZ / 1e3);
    long long found = 0;
    int result = load_fir(chip, *rate_hz);
    if (result >= 0)
        result = iio_channel_attr_write_longlong(chip->tx, "sampling_frequency", llround(*rate_hz));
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

/* Closing the transmit buffer hands over to the tone generators, whatever they are set to. */
static enum status stop_tones(struct ad936x *chip, struct error *error)
{
    for (unsigned i = 0; i < iio_device_get_channels_count(chip->transmitter); i++) {
        const struct iio_channel *channel = iio_device_get_channel(chip->transmitter, i);
        if (strncmp(iio_channel_get_id(channel), "altvoltage", 10) == 0)
            TRY(set_number(channel, "scale", &(double){0}, 1e-6, error));
    }
    return STATUS_OK;
}

enum status ad936x_attenuate(struct ad936x *chip, struct error *error)
{
    chip->tuning.tx_gain_db = NAN;
    return set_number(chip->tx, "hardwaregain", &(double){AD936X_LEAST_TX_GAIN_DB}, 0.1, error);
}

enum status ad936x_silence(struct ad936x *chip, struct error *error)
{
    struct error later;
    enum status status = ad936x_attenuate(chip, error);
    if (status == STATUS_OK)
        status = stop_tones(chip, error);
    enum status powered_down =
        set_text(chip->tx_lo, "powerdown", "1", status == STATUS_OK ? error : &later);
    return status != STATUS_OK ? status : powered_down;
}

/* A chip that another program has put to sleep refuses all else until it is woken. */
static enum status wake(struct ad936x *chip, struct error *error)
{
    chip->tuning = (struct ad936x_tuning){NAN, NAN, NAN};
    chip->dc_calibrated_hz = NAN;
    TRY(stop_tones(chip, error));
    ssize_t result = iio_device_attr_write(chip->phy, "ensm_mode", "fdd");
    if (result < 0)
        return FAIL(error, STATUS_RADIO, "the radio will not send and receive at once: %s",
                    strerror((int)-result));
    return ad936x_attenuate(chip, error);
}

static enum status set_receiver(struct ad936x *chip, double *rate_hz, struct ad936x_modes *found,
                                struct error *error)
{
    TRY(set_text(chip->rx_lo, "powerdown", "0", error));
    TRY(set_rate(chip, rate_hz, error));
    TRY(set_number(chip->rx, "rf_bandwidth", &(double){*rate_hz}, 0.01 * *rate_hz, error));
    for (size_t i = 0; i < AD936X_RECEIVER_MODES; i++) {
        if (iio_channel_attr_read(chip->rx, receiver_modes[i][0], found->values[i],
                                  sizeof found->values[i]) < 0)
            found->values[i][0] = '\0';
        TRY(set_text(chip->rx, receiver_modes[i][0], receiver_modes[i][1], error));
    }
    return STATUS_OK;
}

enum status ad936x_set_up(struct ad936x *chip, double *rate_hz, struct ad936x_modes *found,
                          struct error *error)
{
    TRY(wake(chip, error));
    /* A change of rate or bandwidth calibrates the transmitter, which needs its LO. */
    TRY(set_text(chip->tx_lo, "powerdown", "0", error));
    TRY(set_receiver(chip, rate_hz, found, error));
    return set_number(chip->tx, "rf_bandwidth", &(double){*rate_hz}, 0.01 * *rate_hz, error);
}

/* The transmitter's calibration sends a tone, so it is put off until the next change of rate. The
 * LO goes off before the chip is woken, and again after, in case it was refused in its sleep. */
enum status ad936x_set_up_receiver(struct ad936x *chip, double *rate_hz, struct ad936x_modes *found,
                                   struct error *error)
{
    iio_channel_attr_write(chip->tx_lo, "powerdown", "1");
    TRY(wake(chip, error));
    TRY(set_text(chip->tx_lo, "powerdown", "1", error));
    if (iio_device_attr_read(chip->phy, "calib_mode", found->calibration,
                             sizeof found->calibration) < 0)
        found->calibration[0] = '\0';
    ssize_t result = iio_device_attr_write(chip->phy, "calib_mode", "manual_tx_quad");
    if (result < 0)
        return FAIL(
            error, STATUS_RADIO,
            "the radio will not leave out its transmitter's calibration, which sends a tone: %s",
            strerror((int)-result));
    return set_receiver(chip, rate_hz, found, error);
}

void ad936x_restore(struct ad936x *chip, const struct ad936x_modes *found)
{
    for (size_t i = 0; i < AD936X_RECEIVER_MODES; i++)
        if (found->values[i][0])
            iio_channel_attr_write(chip->rx, receiver_modes[i][0], found->values[i]);
    if (found->calibration[0])
        iio_device_attr_write(chip->phy, "calib_mode", found->calibration);
}

static enum status change(const struct iio_channel *channel, const char *attribute, double before,
                          double value, double tolerance, struct error *error)
{
    char text[32];
    snprintf(text, sizeof text, "%.12g", value);
    if (value == before)
        return STATUS_OK;
    return isnan(before) ? set_number(channel, attribute, &value, tolerance, error)
                         : exchange(channel, attribute, text, NULL, error);
}

/* With tracking off, the DC's correction is whatever was last learnt, at first at 2.4 GHz. A driver
 * that cannot renew it leaves a DC, which the receiver can live with. */
void ad936x_calibrate_dc(struct ad936x *chip, double frequency_hz)
{
    if (fabs(frequency_hz - chip->dc_calibrated_hz) <= DC_CALIBRATION_SPAN_HZ)
        return;
    iio_device_attr_write(chip->phy, "calib_mode", "rf_dc_offs");
    chip->dc_calibrated_hz = frequency_hz;
}

/* Both synthesisers round alike, so the carrier comes back without an offset. */
enum status ad936x_tune(struct ad936x *chip, const struct ad936x_tuning *tuning,
                        struct error *error)
{
    struct ad936x_tuning before = chip->tuning;
    double frequency_hz = round(tuning->frequency_hz);
    chip->tuning =
        (struct ad936x_tuning){frequency_hz, round(tuning->rx_gain_db), tuning->tx_gain_db};
    TRY(change(chip->rx_lo, "frequency", before.frequency_hz, frequency_hz, 100, error));
    TRY(change(chip->tx_lo, "frequency", before.frequency_hz, frequency_hz, 100, error));
    ad936x_calibrate_dc(chip, frequency_hz);
    TRY(change(chip->rx, "hardwaregain", before.rx_gain_db, chip->tuning.rx_gain_db, 0.1, error));
    return change(chip->tx, "hardwaregain", before.tx_gain_db, tuning->tx_gain_db, 0.1, error);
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

bool ad936x_take_overflow(struct ad936x *chip)
{
    bool overflow = false;
    return take_flag(chip->receiver, RX_OVERFLOW, &overflow) && overflow;
}
