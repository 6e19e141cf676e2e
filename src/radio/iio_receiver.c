#include "radio/iio_receiver.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "radio/ad936x.h"
#include "radio/iio_radio.h"

enum { TIMEOUT_MS = 3000, KERNEL_BUFFERS = 16, BLOCKS_BETWEEN_LOOKS = 8, MOST_BLOCK = 1 << 18 };

#define BLOCK_S 0.02

struct iio_receiver {
    struct receiver receiver;
    struct iio_context *context;
    struct iio_device *device;
    struct iio_channel *i, *q;
    struct iio_channel *input; /* that has the gain; NULL if none does */
    struct iio_buffer *buffer;
    size_t block, position, blocks;
    bool failed;

    bool is_ad936x;
    struct ad936x chip;
    struct ad936x_modes found;
};

static struct iio_receiver *from_receiver(struct receiver *receiver)
{
    return (struct iio_receiver *)receiver;
}

static enum status refill(struct iio_receiver *iio, struct error *error)
{
    ssize_t result = iio_buffer_refill(iio->buffer);
    if (result != (ssize_t)iio->block * iio_buffer_step(iio->buffer)) {
        iio->failed = true;
        return FAIL(error, STATUS_RADIO, "the radio was lost, or has stalled, while receiving: %s",
                    strerror(result < 0 ? (int)-result : EMSGSIZE));
    }
    iio->position = 0;
    /* The first look only clears the flag. */
    if (iio->is_ad936x && iio->blocks % BLOCKS_BETWEEN_LOOKS == 0)
        iio->receiver.overflows += ad936x_take_overflow(&iio->chip) && iio->blocks > 0;
    iio->blocks++;
    return STATUS_OK;
}

static void convert(const struct iio_receiver *iio, const struct iio_channel *channel, float *out,
                    size_t count)
{
    const struct iio_data_format *format = iio_channel_get_data_format(channel);
    size_t step = (size_t)iio_buffer_step(iio->buffer);
    const char *in = (const char *)iio_buffer_first(iio->buffer, channel) + iio->position * step;
    unsigned unused_above = 16 - format->bits - format->shift;
    uint16_t kept = (uint16_t)(0xFFFFU << (16 - format->bits));
    uint16_t sign = format->is_signed ? 0 : 0x8000;
    for (size_t k = 0; k < count; k++) {
        uint16_t word = 0;
        memcpy(&word, in + k * step, sizeof word);
        word = format->is_be ? __builtin_bswap16(word) : word;
        out[2 * k] = (float)(int16_t)((word << unused_above & kept) ^ sign) * 0x1p-15F;
    }
}

static enum status read_samples(struct receiver *receiver, iq *samples, size_t capacity,
                                size_t *count, struct error *error)
{
    struct iio_receiver *iio = from_receiver(receiver);
    *count = 0;
    if (iio->position == iio->block)
        TRY(refill(iio, error));
    *count = min_size(capacity, iio->block - iio->position);
    convert(iio, iio->i, (float *)samples, *count);
    convert(iio, iio->q, (float *)samples + 1, *count);
    iio->position += *count;
    return STATUS_OK;
}

/* `value` becomes what is read back. With NAN, it is only read. */
static enum status set(const struct iio_channel *channel, const char *attribute, double *value,
                       struct error *error)
{
    char text[64];
    snprintf(text, sizeof text, "%.12g", *value);
    ssize_t result = isnan(*value) ? 0 : iio_channel_attr_write(channel, attribute, text);
    if (result >= 0)
        result = iio_channel_attr_read(channel, attribute, text, sizeof text);
    if (result < 0)
        return FAIL(error, STATUS_RADIO, "the radio did not take %s = %.12g: %s", attribute, *value,
                    strerror((int)-result));
    *value = strtod(text, NULL);
    return STATUS_OK;
}

static enum status set_gain(struct receiver *receiver, double gain_db, struct error *error)
{
    struct iio_receiver *iio = from_receiver(receiver);
    if (gain_db < receiver->least_gain_db || gain_db > receiver->greatest_gain_db)
        return FAIL(error, STATUS_INPUT, "this radio's receive gain is %g to %g dB, not %g dB",
                    receiver->least_gain_db, receiver->greatest_gain_db, gain_db);
    receiver->gain_db = round(gain_db);
    return iio->input ? set(iio->input, "hardwaregain", &receiver->gain_db, error) : STATUS_OK;
}

static void close_receiver(struct receiver *receiver)
{
    struct iio_receiver *iio = from_receiver(receiver);
    if (iio->buffer && iio->failed)
        iio_buffer_cancel(iio->buffer);
    if (iio->buffer)
        iio_buffer_destroy(iio->buffer);
    if (iio->is_ad936x && !iio->failed)
        ad936x_restore(&iio->chip, &iio->found);
    if (iio->context)
        iio_context_destroy(iio->context);
    free(iio);
}

/* The first that has the attribute: an input, or else a receiver's oscillator. */
static struct iio_channel *find_setting(const struct iio_context *context, const char *attribute,
                                        bool of_oscillator)
{
    for (unsigned d = 0; d < iio_context_get_devices_count(context); d++) {
        const struct iio_device *device = iio_context_get_device(context, d);
        for (unsigned c = 0; c < iio_device_get_channels_count(device); c++) {
            struct iio_channel *channel = iio_device_get_channel(device, c);
            const char *name = iio_channel_get_name(channel);
            bool fits = of_oscillator
                            ? name && strstr(name, "RX") && strstr(name, "_LO")
                            : !iio_channel_is_output(channel) &&
                                  strncmp(iio_channel_get_id(channel), "voltage0", 8) == 0;
            if (fits && iio_channel_find_attr(channel, attribute))
                return channel;
        }
    }
    return NULL;
}

static bool is_sample_input(const struct iio_channel *channel)
{
    const struct iio_data_format *format = channel ? iio_channel_get_data_format(channel) : NULL;
    return format && iio_channel_is_scan_element(channel) && format->length == 16 &&
           format->bits > 0 && format->bits + format->shift <= 16;
}

static enum status find_stream(struct iio_receiver *iio, struct error *error)
{
    static const char *const pairs[][2] = {{"voltage0_i", "voltage0_q"}, {"voltage0", "voltage1"}};
    for (unsigned d = 0; d < iio_context_get_devices_count(iio->context); d++) {
        iio->device = iio->is_ad936x ? iio->chip.receiver : iio_context_get_device(iio->context, d);
        for (size_t i = 0; i < COUNT_OF(pairs); i++) {
            iio->i = iio_device_find_channel(iio->device, pairs[i][0], false);
            iio->q = iio_device_find_channel(iio->device, pairs[i][1], false);
            if (is_sample_input(iio->i) && is_sample_input(iio->q))
                return STATUS_OK;
        }
    }
    return FAIL(error, STATUS_RADIO,
                "not a receiver: no device has I and Q inputs of up to 16 bits");
}

/* Other chips than the AD936x get their rates from a profile, and may refuse any other. */
static enum status set_rate(struct iio_receiver *iio, double rate_hz, struct error *error)
{
    double *actual_hz = &iio->receiver.rate_hz;
    if (iio->is_ad936x) {
        *actual_hz = rate_hz > 0 ? rate_hz : RECEIVER_USUAL_RATE_HZ;
        return ad936x_set_up_receiver(&iio->chip, actual_hz, &iio->found, error);
    }
    const struct iio_channel *channel =
        iio_channel_find_attr(iio->i, "sampling_frequency")
            ? iio->i
            : find_setting(iio->context, "sampling_frequency", false);
    if (!channel)
        return FAIL(error, STATUS_RADIO, "the radio does not tell its sample rate");
    *actual_hz = rate_hz > 0 ? round(rate_hz) : NAN;
    return set(channel, "sampling_frequency", actual_hz, error);
}

static enum status tune(struct iio_receiver *iio, double frequency_hz, struct error *error)
{
    const struct iio_channel *oscillator = find_setting(iio->context, "frequency", true);
    if (!oscillator)
        return FAIL(error, STATUS_RADIO, "not a receiver that can be tuned: it has no RX_LO");
    iio->receiver.frequency_hz = round(frequency_hz);
    TRY(set(oscillator, "frequency", &iio->receiver.frequency_hz, error));
    if (iio->is_ad936x)
        ad936x_calibrate_dc(&iio->chip, frequency_hz);
    return STATUS_OK;
}

/* The range reads "[least step greatest]", and depends on the frequency. */
static enum status find_gains(struct iio_receiver *iio, struct error *error)
{
    struct receiver *receiver = &iio->receiver;
    char text[64] = "";
    if (!(iio->input = find_setting(iio->context, "hardwaregain", false)))
        return STATUS_OK;
    if (iio_channel_find_attr(iio->input, "gain_control_mode"))
        iio_channel_attr_write(iio->input, "gain_control_mode", "manual");
    if (iio_channel_attr_read(iio->input, "hardwaregain_available", text, sizeof text) > 0 &&
        strrchr(text, ' ')) {
        receiver->least_gain_db = strtod(text + 1, NULL);
        receiver->greatest_gain_db = strtod(strrchr(text, ' '), NULL);
        return STATUS_OK;
    }
    receiver->greatest_gain_db = NAN;
    TRY(set(iio->input, "hardwaregain", &receiver->greatest_gain_db, error));
    receiver->greatest_gain_db = fmax(0, receiver->greatest_gain_db);
    return STATUS_OK;
}

static enum status start(struct iio_receiver *iio, struct error *error)
{
    iio_channel_enable(iio->i);
    iio_channel_enable(iio->q);
    iio->position = iio->block =
        2 * (size_t)clamp(BLOCK_S * iio->receiver.rate_hz / 2, 512, MOST_BLOCK / 2.0);
    if ((iio->buffer = iio_device_create_buffer(iio->device, iio->block, false)) != NULL)
        return STATUS_OK;
    return FAIL(error, STATUS_RADIO, "the radio's receive stream did not open: %s%s",
                strerror(errno), errno == EBUSY ? "; another program is using it" : "");
}

/* It comes first, so that a radio that another program is streaming from keeps its settings. */
static enum status claim(const struct iio_receiver *iio, struct error *error)
{
    return iio_device_set_kernel_buffers_count(iio->device, KERNEL_BUFFERS) == -EBUSY
               ? FAIL(error, STATUS_RADIO, "another program is using the radio")
               : STATUS_OK;
}

static enum status set_up(struct iio_receiver *iio, const struct receiver_setup *setup,
                          struct error *error)
{
    static const struct receiver_ops ops = {read_samples, set_gain, close_receiver};
    struct receiver *receiver = &iio->receiver;
    /* libiio 0.24 overwrites the colon before a port. */
    char uri[256];
    if (snprintf(uri, sizeof uri, "%s", setup->address) >= (int)sizeof uri)
        return FAIL(error, STATUS_INPUT, "the radio's URI is too long");
    if (!(iio->context = iio_create_context_from_uri(uri)))
        return FAIL(error, STATUS_RADIO, "no radio answers at %s: %s", setup->address,
                    strerror(errno));
    iio_context_set_timeout(iio->context, TIMEOUT_MS);
    const char *model = iio_context_get_attr_value(iio->context, "hw_model");
    receiver->ops = &ops;
    receiver->simulated = iio_context_get_attr_value(iio->context, IIO_RADIO_SIMULATED_POWER);
    text_append(receiver->name, sizeof receiver->name, "%s", model ? model : "libiio receiver");
    iio->is_ad936x = ad936x_find(&iio->chip, iio->context, &(struct error){0}) == STATUS_OK;

    TRY(find_stream(iio, error));
    TRY(claim(iio, error));
    TRY(set_rate(iio, setup->rate_hz, error));
    TRY(tune(iio, setup->frequency_hz, error));
    TRY(find_gains(iio, error));
    TRY(set_gain(receiver,
                 isnan(setup->gain_db) ? (receiver->least_gain_db + receiver->greatest_gain_db) / 2
                                       : setup->gain_db,
                 error));
    return start(iio, error);
}

enum status iio_receiver_open(struct receiver **opened, const struct receiver_setup *setup,
                              struct error *error)
{
    struct iio_receiver *iio = calloc(1, sizeof *iio);
    if (!iio)
        return FAIL_MEMORY(error);
    enum status status = set_up(iio, setup, error);
    if (status == STATUS_OK)
        *opened = &iio->receiver;
    else
        close_receiver(&iio->receiver);
    return status;
}
