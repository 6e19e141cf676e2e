/* A SoapySDR receive stream, and its losses: one driver returns a code for them, and with another
 * only the time jumps. */
#ifndef SDRFID_RADIO_SOAPY_INPUT_H
#define SDRFID_RADIO_SOAPY_INPUT_H

#include "dsp/iq.h"
#include "radio/soapy_device.h"

struct soapy_input {
    struct soapy_device *device;
    double rate_hz;
    bool stamped; /* whether to go by the driver's times */

    SoapySDRStream *stream;
    unsigned losses;
    bool has_time;
    long long next_ns; /* the radio's time of the next sample */

    /* Private. */
    bool losing;
    double silent_since_s; /* 0 while samples come */
};

/* The first three members must be set, and the rest zero. */
enum status soapy_input_open(struct soapy_input *input, size_t packet, struct error *error);
enum status soapy_input_start(struct soapy_input *input, struct error *error);
void soapy_input_close(struct soapy_input *input);

/* Waits a tenth of a second at most, and may then give none. A stall is an error. */
enum status soapy_input_read(struct soapy_input *input, iq *samples, size_t capacity, size_t *count,
                             struct error *error);

static inline long long soapy_input_ns_in(const struct soapy_input *input, double samples)
{
    return llround(samples * 1e9 / input->rate_hz);
}

#endif
