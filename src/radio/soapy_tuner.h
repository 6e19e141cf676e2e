/* Sets a SoapySDR radio's frequency and gains. That takes up to 50 ms, so while the streams run it
 * is done on a thread. */
#ifndef SDRFID_RADIO_SOAPY_TUNER_H
#define SDRFID_RADIO_SOAPY_TUNER_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "radio/soapy_device.h"

struct soapy_tuning {
    double frequency_hz, rx_gain_db;
    double attenuation_db; /* of the carrier, from the radio's greatest power */
};

struct soapy_tuner {
    struct soapy_device *device;
    SoapySDRRange tx_gains;
    _Atomic float scale; /* for the samples: the attenuation that the gain's steps left over */
    atomic_bool busy, failed;
    struct error error; /* once `failed` */

    /* Private. */
    struct soapy_tuning wanted;
    double frequency_hz;
    bool running;
    atomic_bool finishing;
    pthread_t thread;
    sem_t asked;
};

/* Leaves the transmitter at its least gain, as soapy_tuner_mute() does. */
enum status soapy_tuner_init(struct soapy_tuner *tuner, struct soapy_device *device,
                             struct error *error);
enum status soapy_tuner_mute(struct soapy_tuner *tuner, struct error *error);

/* With the thread running, this returns at once, and must not be called again while `busy`. Without
 * it, the gains wait for soapy_tuner_start(). */
enum status soapy_tuner_tune(struct soapy_tuner *tuner, const struct soapy_tuning *tuning,
                             struct error *error);

/* Sets the gains, and starts the thread. The streams must be open by now, since opening them makes
 * a B2xx calibrate its transmitter with a tone. */
enum status soapy_tuner_start(struct soapy_tuner *tuner, struct error *error);
void soapy_tuner_stop(struct soapy_tuner *tuner);

#endif
