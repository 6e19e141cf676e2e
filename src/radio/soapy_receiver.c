#include "radio/soapy_receiver.h"

#include <stdlib.h>

#include "base/text.h"
#include "radio/soapy_automatics.h"
#include "radio/soapy_input.h"

/* A radio may begin with stale samples, and the jump after them loses nothing. */
enum { MOST_STALE_SAMPLES = 1 << 15 };

struct soapy_receiver {
    struct receiver receiver;
    struct soapy_device device;
    struct soapy_input input;
    size_t first_samples;
};

static struct soapy_receiver *from_receiver(struct receiver *receiver)
{
    return (struct soapy_receiver *)receiver;
}

static enum status read_samples(struct receiver *receiver, iq *samples, size_t capacity,
                                size_t *count, struct error *error)
{
    struct soapy_receiver *soapy = from_receiver(receiver);
    enum status status = soapy_input_read(&soapy->input, samples, capacity, count, error);
    if (soapy->input.stamped && soapy->first_samples < MOST_STALE_SAMPLES) {
        soapy->first_samples += *count;
        soapy->input.losses = 0;
    }
    receiver->overflows = soapy->input.losses;
    return status;
}

static enum status set_gain(struct receiver *receiver, double gain_db, struct error *error)
{
    if (gain_db < receiver->least_gain_db || gain_db > receiver->greatest_gain_db)
        return FAIL(error, STATUS_INPUT, "this radio's receive gain is %g to %g dB, not %g dB",
                    receiver->least_gain_db, receiver->greatest_gain_db, gain_db);
    TRY(soapy_device_set_gain(&from_receiver(receiver)->device, SOAPY_SDR_RX, &gain_db, error));
    receiver->gain_db = gain_db;
    return STATUS_OK;
}

static void close_receiver(struct receiver *receiver)
{
    struct soapy_receiver *soapy = from_receiver(receiver);
    soapy_input_close(&soapy->input);
    soapy_device_close(&soapy->device);
    free(soapy);
}

static enum status set_up(struct soapy_receiver *soapy, const struct receiver_setup *setup,
                          struct error *error)
{
    static const struct receiver_ops ops = {read_samples, set_gain, close_receiver};
    struct soapy_device *device = &soapy->device;
    TRY(soapy_device_open(device, setup->address, error));
    double rate_hz = setup->rate_hz > 0
                         ? setup->rate_hz
                         : soapy_device_nearest_rate(device, SOAPY_SDR_RX, RECEIVER_USUAL_RATE_HZ);
    TRY(soapy_device_set_up(device, SOAPY_SDR_RX, &rate_hz, error));
    TRY(soapy_automatics_turn_off(device, error));
    TRY(soapy_device_tune(device, SOAPY_SDR_RX, setup->frequency_hz, error));
    TRY(soapy_automatics_keep_off(device, error));

    SoapySDRRange gains = soapy_device_gains(device, SOAPY_SDR_RX);
    soapy->receiver = (struct receiver){
        .ops = &ops,
        .simulated = device->simulated,
        .frequency_hz = SoapySDRDevice_getFrequency(device->handle, SOAPY_SDR_RX, 0),
        .rate_hz = rate_hz,
        .least_gain_db = gains.minimum,
        .greatest_gain_db = gains.maximum,
    };
    text_append(soapy->receiver.name, sizeof soapy->receiver.name, "%s", device->name);

    /* An RTL-SDR's times run twice too fast, so those of an unknown driver are ignored. */
    soapy->input = (struct soapy_input){
        .device = device, .rate_hz = rate_hz, .stamped = device->driver->stamps};
    TRY(soapy_input_open(&soapy->input, 0, error));
    TRY(set_gain(&soapy->receiver,
                 isnan(setup->gain_db) ? (gains.minimum + gains.maximum) / 2 : setup->gain_db,
                 error));
    return soapy_input_start(&soapy->input, error);
}

enum status soapy_receiver_open(struct receiver **opened, const struct receiver_setup *setup,
                                struct error *error)
{
    struct soapy_receiver *soapy = calloc(1, sizeof *soapy);
    if (!soapy)
        return FAIL_MEMORY(error);
    enum status status = set_up(soapy, setup, error);
    if (status == STATUS_OK)
        *opened = &soapy->receiver;
    else
        close_receiver(&soapy->receiver);
    return status;
}
