/* The two libiio buffers of a running stream. */
#ifndef SDRFID_RADIO_IIO_STREAM_H
#define SDRFID_RADIO_IIO_STREAM_H

#include "dsp/iq.h"
#include "radio/ad936x.h"

struct iio_stream_setup {
    size_t block;   /* samples; even, since the driver rounds a block down to 8 bytes */
    unsigned queue; /* blocks ahead of the transmitter, the one being sent included */
    /* Push from a second thread. Over USB or a network each call waits for a round trip, and one
     * thread cannot keep both directions going. */
    bool threaded;
};

struct iio_stream;

/* Leaves the transmit queue filled with silence and the receive queue empty. From then on, each
 * block that is written must be followed by one that is read. */
enum status iio_stream_open(struct iio_stream **opened, struct ad936x *chip,
                            const struct iio_stream_setup *setup, struct error *error);

/* `abandon` does not wait for a radio that has stopped answering. */
void iio_stream_close(struct iio_stream *stream, bool abandon);

/* `scale` multiplies the samples on their way to the converter's full scale. */
enum status iio_stream_write(struct iio_stream *stream, const iq *samples, size_t count,
                             float scale, struct error *error);
enum status iio_stream_read_block(struct iio_stream *stream, iq *samples, struct error *error);

/* Sends a block of silence and drops one that was received. */
enum status iio_stream_idle(struct iio_stream *stream, struct error *error);

#endif
