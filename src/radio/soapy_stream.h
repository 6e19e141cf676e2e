/* Both streams of a SoapySDR radio, in step: each block that is written is due on the air a fixed
 * time after the block that is read next. */
#ifndef SDRFID_RADIO_SOAPY_STREAM_H
#define SDRFID_RADIO_SOAPY_STREAM_H

#include "radio/radio.h"
#include "radio/soapy_input.h"

/* In the radio's own samples. */
struct soapy_stream_setup {
    double rate_hz;
    size_t packet, block;
    size_t advance; /* whole blocks */
};

struct soapy_stream {
    struct soapy_stream_setup setup;
    struct soapy_input input;
    SoapySDRStream *output;
    struct radio_breaks *breaks; /* counted on */
    bool timed;                  /* else the queue is filled with silence, and must never run dry */
    bool sending;
    long long ahead; /* of the next sample to write, over the next one to read */
    iq *scratch;
};

/* Closing must follow, even after a failure. */
enum status soapy_stream_open(struct soapy_stream *stream, struct soapy_device *device,
                              const struct soapy_stream_setup *setup, struct radio_breaks *breaks,
                              struct error *error);

/* Leaves both running, with silence queued. */
enum status soapy_stream_start(struct soapy_stream *stream, struct error *error);

/* False if the driver could not close the transmit stream. */
bool soapy_stream_close(struct soapy_stream *stream);

/* One block each. */
enum status soapy_stream_write(struct soapy_stream *stream, const iq *samples, struct error *error);
enum status soapy_stream_read(struct soapy_stream *stream, iq *samples, struct error *error);

/* Counts an underflow if the driver has word of any since the last look. It does not block. */
void soapy_stream_look(struct soapy_stream *stream);

#endif
