/* Tunes the chip and looks for breaks while the stream runs, from a thread of its own: over USB,
 * either takes longer than a block lasts. libiio reports no underflow or overflow; they show only
 * in a register. Asking never blocks. */
#ifndef SDRFID_RADIO_IIO_CONTROL_H
#define SDRFID_RADIO_IIO_CONTROL_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "radio/ad936x.h"

/* Starts zeroed; the counts add up over every start. */
struct iio_control {
    atomic_uint underflows, overflows;
    atomic_bool blind;  /* the register could not be read */
    atomic_bool failed; /* tuning has, and `error` says why */
    struct error error;

    /* Private. */
    struct ad936x *chip;
    pthread_t thread;
    sem_t asked;
    struct ad936x_tuning tuning;
    atomic_bool tuning_wanted, finishing;
    atomic_uint looks_wanted, looks_taken;
    bool running;
};

/* The first look only clears the flags. */
bool iio_control_start(struct iio_control *control, struct ad936x *chip);

/* Waits for the request that is under way. Safe when not running. */
void iio_control_stop(struct iio_control *control);

/* No earlier tuning may be under way. */
void iio_control_tune(struct iio_control *control, const struct ad936x_tuning *tuning);
void iio_control_look(struct iio_control *control);
bool iio_control_is_busy(const struct iio_control *control);

#endif
