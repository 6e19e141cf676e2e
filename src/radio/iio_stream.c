#include "radio/iio_stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/thread.h"

/* Received samples have 12 bits, low-aligned. Of a transmitted one, only the top 12 of 16 count. */
#define RX_FULL_SCALE 2048.0F
#define TX_FULL_SCALE 2047.0F
enum { TX_ALIGNMENT = 16, BUSY_RETRIES = 20, SHEDDING_ROUNDS = 2 };

#define BUSY_PAUSE_S 0.005

struct iio_stream {
    struct iio_stream_setup setup;
    struct iio_buffer *rx, *tx;

    /* Blocks on their way to the pushing thread; a ring of `queue`. */
    pthread_t pusher;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool has_pusher, closing;
    size_t staged, pushed, filled;
    int push_error;
    int16_t *received; /* a copy of one block */
    int16_t staging[];
};

static int16_t *staging_block(struct iio_stream *stream, size_t index)
{
    return stream->staging + 2 * stream->setup.block * (index % stream->setup.queue);
}

/* The buffer's address changes with every push on a local radio. */
static int push(struct iio_stream *stream, const int16_t *block)
{
    memcpy(iio_buffer_start(stream->tx), block, 2 * stream->setup.block * sizeof *block);
    ssize_t result = iio_buffer_push(stream->tx);
    return result < 0 ? (int)-result : 0;
}

static void *keep_pushing(void *argument)
{
    struct iio_stream *stream = argument;
    pthread_mutex_lock(&stream->lock);
    while (!stream->closing && !stream->push_error) {
        if (stream->pushed == stream->staged) {
            pthread_cond_wait(&stream->changed, &stream->lock);
            continue;
        }
        pthread_mutex_unlock(&stream->lock);
        int cause = push(stream, staging_block(stream, stream->pushed));
        pthread_mutex_lock(&stream->lock);
        stream->push_error = cause;
        stream->pushed++;
        pthread_cond_broadcast(&stream->changed);
    }
    pthread_mutex_unlock(&stream->lock);
    return NULL;
}

/* libiio gives EPIPE both for a stall and for a lost connection. */
static enum status broken(struct error *error, const char *direction, int cause)
{
    return FAIL(error, STATUS_RADIO, "the radio was lost, or has stalled, while %s: %s", direction,
                strerror(cause));
}

static enum status send_block(struct iio_stream *stream, struct error *error)
{
    int cause = 0;
    stream->filled = 0;
    if (stream->has_pusher) {
        pthread_mutex_lock(&stream->lock);
        stream->staged++;
        pthread_cond_broadcast(&stream->changed);
        while (stream->staged - stream->pushed == stream->setup.queue && !stream->push_error)
            pthread_cond_wait(&stream->changed, &stream->lock);
        cause = stream->push_error;
        pthread_mutex_unlock(&stream->lock);
    } else {
        cause = push(stream, staging_block(stream, stream->staged));
    }
    return cause ? broken(error, "transmitting", cause) : STATUS_OK;
}

static enum status send_silence(struct iio_stream *stream, struct error *error)
{
    memset(staging_block(stream, stream->staged), 0, 2 * stream->setup.block * sizeof(int16_t));
    return send_block(stream, error);
}

enum status iio_stream_write(struct iio_stream *stream, const iq *samples, size_t count,
                             float scale, struct error *error)
{
    const float *values = (const float *)samples;
    while (count > 0) {
        int16_t *out = staging_block(stream, stream->staged) + 2 * stream->filled;
        size_t part = min_size(count, stream->setup.block - stream->filled);
        /* The offset makes the conversion, which truncates, round. */
        for (size_t i = 0; i < 2 * part; i++)
            out[i] = (int16_t)(((int)(values[i] * (scale * TX_FULL_SCALE) + 4096.5F) - 4096) *
                               TX_ALIGNMENT);
        values += 2 * part;
        count -= part;
        stream->filled += part;
        if (stream->filled == stream->setup.block)
            TRY(send_block(stream, error));
    }
    return STATUS_OK;
}

static enum status refill(struct iio_stream *stream, struct error *error)
{
    ssize_t result = iio_buffer_refill(stream->rx);
    if (result == (ssize_t)(2 * stream->setup.block * sizeof(int16_t)))
        return STATUS_OK;
    return broken(error, "receiving", result < 0 ? (int)-result : EMSGSIZE);
}

enum status iio_stream_read_block(struct iio_stream *stream, iq *samples, struct error *error)
{
    TRY(refill(stream, error));
    /* On the board the block is uncached, and each load of a value would go to the DRAM. */
    const int16_t *in = memcpy(stream->received, iio_buffer_start(stream->rx),
                               2 * stream->setup.block * sizeof *in);
    float *values = (float *)samples;
    for (size_t i = 0; i < 2 * stream->setup.block; i++)
        values[i] = (float)in[i] * (1 / RX_FULL_SCALE);
    return STATUS_OK;
}

enum status iio_stream_idle(struct iio_stream *stream, struct error *error)
{
    TRY(send_silence(stream, error));
    return refill(stream, error);
}

static enum status create_buffer(struct iio_device *device, bool output,
                                 const struct iio_stream_setup *setup, struct iio_buffer **buffer,
                                 struct error *error)
{
    for (unsigned i = 0; i < iio_device_get_channels_count(device); i++) {
        struct iio_channel *channel = iio_device_get_channel(device, i);
        const char *id = iio_channel_get_id(channel);
        if (strcmp(id, "voltage0") == 0 || strcmp(id, "voltage1") == 0)
            iio_channel_enable(channel);
        else
            iio_channel_disable(channel);
    }
    int result = iio_device_set_kernel_buffers_count(device, setup->queue + 1);
    /* iiod may answer a close before the device is free, and its older versions do not wait. */
    for (int i = 0; i < BUSY_RETRIES && result == -EBUSY; i++) {
        thread_sleep_until(thread_clock_s() + BUSY_PAUSE_S);
        result = iio_device_set_kernel_buffers_count(device, setup->queue + 1);
    }
    if (result >= 0) {
        *buffer = iio_device_create_buffer(device, setup->block, false);
        result = *buffer ? 0 : -errno;
    }
    if (*buffer && iio_buffer_step(*buffer) == 2 * sizeof(int16_t))
        return STATUS_OK;
    return FAIL(error, STATUS_RADIO, "the radio's %s stream did not open: %s%s",
                output ? "transmit" : "receive",
                result < 0 ? strerror(-result) : "its samples are not pairs of 16 bits",
                result == -EBUSY ? "; another program is using it" : "");
}

static size_t backlog(struct iio_stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    size_t waiting = stream->staged - stream->pushed;
    pthread_mutex_unlock(&stream->lock);
    return waiting;
}

/* A pause before the queue has filled stays in the latency for the stream's life. It shows as
 * blocks that keep waiting for room in the kernel, and reading without sending takes those out. A
 * later pause makes blocks wait too, but not for long. */
static enum status shed_backlog(struct iio_stream *stream, struct error *error)
{
    for (int round = 0; round < SHEDDING_ROUNDS; round++) {
        size_t least = backlog(stream);
        for (unsigned i = 0; i < 3 * stream->setup.queue && least > 1; i++) {
            TRY(iio_stream_idle(stream, error));
            least = min_size(least, backlog(stream));
        }
        for (; least > 1; least--)
            TRY(refill(stream, error));
    }
    return STATUS_OK;
}

/* Capture starts when its buffer is made, and what piles up before the first push would stay in
 * the queue as latency. So as much as the queue can hold is thrown away first.
 *
 * Transmission starts with the first block, and the queue then fills only by the time that each
 * push has to spare. So silence is sent until it has had time to. */
static enum status begin(struct iio_stream *stream, struct ad936x *chip, struct error *error)
{
    const struct iio_stream_setup *setup = &stream->setup;
    TRY(create_buffer(chip->transmitter, true, setup, &stream->tx, error));
    TRY(create_buffer(chip->receiver, false, setup, &stream->rx, error));
    if (setup->threaded) {
        stream->has_pusher = thread_start(&stream->pusher, keep_pushing, stream);
        if (!stream->has_pusher)
            return FAIL_MEMORY(error);
    }
    for (unsigned i = 0; i <= setup->queue; i++)
        TRY(refill(stream, error));
    for (unsigned i = 1; i < setup->queue; i++)
        TRY(send_silence(stream, error));

    for (unsigned i = 0; i < 2 * setup->queue; i++)
        TRY(iio_stream_idle(stream, error));
    return shed_backlog(stream, error);
}

enum status iio_stream_open(struct iio_stream **opened, struct ad936x *chip,
                            const struct iio_stream_setup *setup, struct error *error)
{
    struct iio_stream *stream =
        calloc(1, sizeof *stream + 2 * setup->block * (setup->queue + 1) * sizeof(int16_t));
    if (!stream)
        return FAIL_MEMORY(error);
    stream->setup = *setup;
    stream->received = stream->staging + 2 * setup->block * setup->queue;
    pthread_mutex_init(&stream->lock, NULL);
    pthread_cond_init(&stream->changed, NULL);
    enum status status = begin(stream, chip, error);
    if (status == STATUS_OK)
        *opened = stream;
    else
        iio_stream_close(stream, true);
    return status;
}

void iio_stream_close(struct iio_stream *stream, bool abandon)
{
    if (abandon && stream->tx)
        iio_buffer_cancel(stream->tx);
    if (abandon && stream->rx)
        iio_buffer_cancel(stream->rx);
    if (stream->has_pusher) {
        pthread_mutex_lock(&stream->lock);
        stream->closing = true;
        pthread_cond_broadcast(&stream->changed);
        pthread_mutex_unlock(&stream->lock);
        pthread_join(stream->pusher, NULL);
    }
    if (stream->tx)
        iio_buffer_destroy(stream->tx);
    if (stream->rx)
        iio_buffer_destroy(stream->rx);
    pthread_cond_destroy(&stream->changed);
    pthread_mutex_destroy(&stream->lock);
    free(stream);
}
