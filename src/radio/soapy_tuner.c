#include "radio/soapy_tuner.h"

#include "base/numeric.h"
#include "base/thread.h"
#include "radio/soapy_automatics.h"

enum { WIDEST_GAIN_STEP_DB = 4 };

enum status soapy_tuner_mute(struct soapy_tuner *tuner, struct error *error)
{
    return soapy_device_set_gain(tuner->device, SOAPY_SDR_TX, &(double){tuner->tx_gains.minimum},
                                 error);
}

enum status soapy_tuner_init(struct soapy_tuner *tuner, struct soapy_device *device,
                             struct error *error)
{
    tuner->device = device;
    tuner->tx_gains = soapy_device_gains(device, SOAPY_SDR_TX);
    /* A bladeRF 2.0 rounds its least gain down, and then cannot unmute itself. */
    tuner->tx_gains.minimum = fmin(ceil(tuner->tx_gains.minimum), tuner->tx_gains.maximum);
    return soapy_tuner_mute(tuner, error);
}

/* Takes the least step that is enough, and leaves the rest to the samples. */
static enum status set_power(struct soapy_tuner *tuner, double attenuation_db, struct error *error)
{
    const SoapySDRRange *gains = &tuner->tx_gains;
    double wanted_db = gains->maximum - attenuation_db;
    double gain_db = -INFINITY;
    for (int more_db = 0; more_db < WIDEST_GAIN_STEP_DB && gain_db < wanted_db - 1e-3; more_db++) {
        gain_db = clamp(ceil(wanted_db - 1e-3) + more_db, gains->minimum, gains->maximum);
        TRY(soapy_device_set_gain(tuner->device, SOAPY_SDR_TX, &gain_db, error));
    }
    tuner->scale = (float)amplitude_from_db(fmin(0, wanted_db - gain_db));
    return STATUS_OK;
}

/* The oscillator leaks even without samples, so it moves at the least gain. With the transmitter
 * first, a LimeSDR's receiver merely joins it. */
static enum status set_frequency(struct soapy_tuner *tuner, struct error *error)
{
    double frequency_hz = tuner->wanted.frequency_hz;
    if (frequency_hz == tuner->frequency_hz)
        return STATUS_OK;
    tuner->frequency_hz = 0;
    TRY(soapy_tuner_mute(tuner, error));
    TRY(soapy_device_tune(tuner->device, SOAPY_SDR_TX, frequency_hz, error));
    TRY(soapy_device_tune(tuner->device, SOAPY_SDR_RX, frequency_hz, error));
    TRY(soapy_automatics_keep_off(tuner->device, error));
    tuner->frequency_hz = frequency_hz;
    return STATUS_OK;
}

static enum status set_gains(struct soapy_tuner *tuner, struct error *error)
{
    TRY(soapy_device_set_gain(tuner->device, SOAPY_SDR_RX, &(double){tuner->wanted.rx_gain_db},
                              error));
    return set_power(tuner, tuner->wanted.attenuation_db, error);
}

enum status soapy_tuner_tune(struct soapy_tuner *tuner, const struct soapy_tuning *tuning,
                             struct error *error)
{
    tuner->wanted = *tuning;
    if (!tuner->running)
        return set_frequency(tuner, error);
    tuner->busy = true;
    sem_post(&tuner->asked);
    return STATUS_OK;
}

/* After a failure it stays busy, so that no carrier follows. */
static void *serve(void *argument)
{
    struct soapy_tuner *tuner = argument;
    while (sem_wait(&tuner->asked), !tuner->finishing) {
        if (!tuner->busy || tuner->failed)
            continue;
        if (set_frequency(tuner, &tuner->error) == STATUS_OK &&
            set_gains(tuner, &tuner->error) == STATUS_OK)
            tuner->busy = false;
        else
            tuner->failed = true;
    }
    return NULL;
}

enum status soapy_tuner_start(struct soapy_tuner *tuner, struct error *error)
{
    TRY(set_gains(tuner, error));
    tuner->failed = tuner->finishing = false;
    sem_init(&tuner->asked, 0, 0);
    tuner->running = thread_start(&tuner->thread, serve, tuner);
    return tuner->running ? STATUS_OK : FAIL_MEMORY(error);
}

void soapy_tuner_stop(struct soapy_tuner *tuner)
{
    if (!tuner->running)
        return;
    tuner->finishing = true;
    sem_post(&tuner->asked);
    pthread_join(tuner->thread, NULL);
    sem_destroy(&tuner->asked);
    tuner->busy = false;
    tuner->running = false;
}
