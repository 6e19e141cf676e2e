/* A radio that only receives. Nothing behind this interface opens a transmit stream, or turns a
 * transmitter on. Full scale is 1. */
#ifndef SDRFID_RADIO_RECEIVER_H
#define SDRFID_RADIO_RECEIVER_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"
#include "dsp/iq.h"

struct receiver_setup {
    const char *address; /* a libiio URI, or SoapySDR's arguments without "soapy:" */
    double frequency_hz;
    double rate_hz; /* 0: the nearest to RECEIVER_USUAL_RATE_HZ that it offers */
    double gain_db; /* NAN: the middle of its range */
};

#define RECEIVER_USUAL_RATE_HZ 2.4e6

struct receiver;

struct receiver_ops {
    /* Blocks for up to `capacity` samples. It may give none, but not for long: a receiver that has
     * stalled for some seconds is an error. Samples that were lost are counted in `overflows`. */
    enum status (*read)(struct receiver *receiver, iq *samples, size_t capacity, size_t *count,
                        struct error *error);

    /* Between two reads. Sets `gain_db` to what the radio made of it. */
    enum status (*set_gain)(struct receiver *receiver, double gain_db, struct error *error);

    void (*close)(struct receiver *receiver);
};

/* It is opened tuned and streaming, with its own gain control off: that would fight the pulses. */
struct receiver {
    const struct receiver_ops *ops;
    char name[128];
    bool simulated;
    double frequency_hz, rate_hz, gain_db; /* as read back */
    double least_gain_db, greatest_gain_db;
    unsigned overflows;
};

#endif
