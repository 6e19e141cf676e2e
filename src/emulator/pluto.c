#include "emulator/pluto.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "base/thread.h"
#include "emulator/attributes.h"
#include "radio/iio_radio.h"

/* How long the radio waits for a client before it runs on by itself. */
#define PATIENCE_S 0.5
#define STALL_S 3.0

/* Tracking loops and gain control are not modelled but as a high-pass, which eats the carrier. */
#define TRACKING_HZ 5e3

enum { CHUNK = 1024, MOST_BUFFERS = 256, MOST_QUEUED = 1 << 24 };

struct dma {
    bool open, cyclic;
    size_t block, buffer_count;
};

struct pluto {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool shutting_down;
    struct world *world;
    double power_dbm;
    struct faults faults;
    bool paced;
    double clock_offset_s, last_capture_s;

    struct pluto_attributes attributes;
    struct pluto_state state;
    struct dma dma[PLUTO_DEVICES];
    int16_t *queue; /* transmit samples; a ring */
    size_t capacity, head, queued;
    bool sending;
    size_t starved; /* samples still to go out as zeros */
    iq tracked;

    iq *delay_line;
    size_t delay, delay_at;
    char xml[16384];
};

enum status faults_parse(struct faults *faults, const char *text, struct error *error)
{
    static const char *const names[] = {"underflow", "overflow", "stall", "disconnect", NULL};
    const char *at = strchr(text, '@');
    if (!at || faults->count == PLUTO_MAX_FAULTS)
        return FAIL(error, STATUS_INPUT,
                    "a fault is KIND@SECONDS, as in underflow@0.5, and at most %d are taken",
                    PLUTO_MAX_FAULTS);
    char name[32];
    int kind = 0;
    snprintf(name, sizeof name, "%.*s", (int)(at - text), text);
    TRY(text_to_choice(name, names, &kind, error));
    TRY(text_to_number(at + 1, "s", &faults->items[faults->count].time_s, error));
    faults->items[faults->count++].kind = (enum fault_kind)kind;
    return STATUS_OK;
}

/* A receiver tuned elsewhere hears nothing; the scene's own carrier offset stays as it is. */
static void apply_attributes(struct pluto *pluto)
{
    struct pluto_state state = pluto_attributes_state(&pluto->attributes);
    bool hears = state.receiving && fabs(state.rx_frequency_hz - state.tx_frequency_hz) < 100;
    if (state.rate_hz != pluto->state.rate_hz) {
        pluto->delay =
            (size_t)ceil(world_scene(pluto->world)->radio.latency_us * 1e-6 * state.rate_hz);
        pluto->delay_at = 0;
        memset(pluto->delay_line, 0, pluto->delay * sizeof(iq));
    }
    pluto->state = state;
    world_set_ports(pluto->world, &(struct world_ports){state.rate_hz, state.tx_frequency_hz,
                                                        pluto->power_dbm + state.tx_gain_db,
                                                        hears ? state.rx_gain_db : -200});
}

struct pluto *pluto_create(struct world *world, const struct faults *faults, bool paced)
{
    struct pluto *pluto = calloc(1, sizeof *pluto);
    if (!pluto)
        return NULL;
    const struct scene_radio *radio = &world_scene(world)->radio;
    pluto->delay_line = calloc((size_t)(radio->latency_us * 1e-6 * 61.44e6) + 2, sizeof(iq));
    if (!pluto->delay_line) {
        free(pluto);
        return NULL;
    }
    pthread_mutex_init(&pluto->lock, NULL);
    thread_condition_init(&pluto->changed);
    pluto->world = world;
    pluto->faults = *faults;
    pluto->paced = paced;
    /* The scene's power is that of the reader's carrier, as if through an amplifier. */
    pluto->power_dbm = radio->power_dbm - db_from_power(square(IIO_RADIO_HEADROOM));
    pluto->dma[PLUTO_TRANSMITTER].buffer_count = pluto->dma[PLUTO_RECEIVER].buffer_count = 4;
    pluto_attributes_reset(&pluto->attributes);
    pluto_attributes_xml(pluto->xml, sizeof pluto->xml, pluto->power_dbm);
    apply_attributes(pluto);
    return pluto;
}

void pluto_destroy(struct pluto *pluto)
{
    if (!pluto)
        return;
    pthread_cond_destroy(&pluto->changed);
    pthread_mutex_destroy(&pluto->lock);
    free(pluto->queue);
    free(pluto->delay_line);
    free(pluto);
}

static int unlock(struct pluto *pluto, int result)
{
    pthread_cond_broadcast(&pluto->changed);
    pthread_mutex_unlock(&pluto->lock);
    return result;
}

void pluto_shut_down(struct pluto *pluto)
{
    pthread_mutex_lock(&pluto->lock);
    pluto->shutting_down = true;
    unlock(pluto, 0);
}

const char *pluto_xml(const struct pluto *pluto)
{
    return pluto->xml;
}

int pluto_read(struct pluto *pluto, const struct pluto_address *address, char *text, size_t size)
{
    pthread_mutex_lock(&pluto->lock);
    return unlock(pluto, pluto_attributes_read(&pluto->attributes, address, text, size));
}

int pluto_write(struct pluto *pluto, const struct pluto_address *address, const char *text)
{
    pthread_mutex_lock(&pluto->lock);
    int result = pluto_attributes_write(&pluto->attributes, address, text);
    if (result == 0 && strcmp(address->place, "DEBUG") != 0)
        apply_attributes(pluto);
    return unlock(pluto, result);
}

int pluto_set_buffer_count(struct pluto *pluto, enum pluto_device device, size_t count)
{
    pthread_mutex_lock(&pluto->lock);
    if (pluto->dma[device].open)
        return unlock(pluto, -EBUSY);
    if (count == 0 || count > MOST_BUFFERS)
        return unlock(pluto, -EINVAL);
    pluto->dma[device].buffer_count = count;
    return unlock(pluto, 0);
}

int pluto_open(struct pluto *pluto, enum pluto_device device, size_t block, bool cyclic)
{
    pthread_mutex_lock(&pluto->lock);
    struct dma *dma = &pluto->dma[device];
    if (dma->open)
        return unlock(pluto, -EBUSY);
    if (device == PLUTO_PHY || block < 2 || block > PLUTO_MAX_BLOCK)
        return unlock(pluto, -EINVAL);
    if (device == PLUTO_TRANSMITTER) {
        pluto->capacity = block * dma->buffer_count;
        pluto->queue =
            pluto->capacity <= MOST_QUEUED ? malloc(pluto->capacity * PLUTO_SAMPLE_BYTES) : NULL;
        if (!pluto->queue)
            return unlock(pluto, -ENOMEM);
        /* The converter asks for samples from now on. */
        pluto->attributes.status[PLUTO_TRANSMITTER] |= PLUTO_TX_UNDERFLOW;
    }
    *dma = (struct dma){true, cyclic, block, dma->buffer_count};
    pluto->last_capture_s = thread_clock_s();
    pluto->clock_offset_s = pluto->last_capture_s - world_time(pluto->world);
    return unlock(pluto, 0);
}

void pluto_close(struct pluto *pluto, enum pluto_device device)
{
    pthread_mutex_lock(&pluto->lock);
    pluto->dma[device].open = false;
    if (device == PLUTO_TRANSMITTER) {
        free(pluto->queue);
        pluto->queue = NULL;
        pluto->head = pluto->queued = pluto->starved = 0;
        pluto->sending = false;
        world_drop_carrier(pluto->world);
    }
    unlock(pluto, 0);
}

/* Of 16 bits, the converter takes the top 12. */
static iq next_sent(struct pluto *pluto)
{
    const struct dma *dma = &pluto->dma[PLUTO_TRANSMITTER];
    if (!dma->open)
        return (float)pluto->state.tone_level;
    if (pluto->queued == 0 || pluto->starved > 0) {
        pluto->starved -= pluto->starved > 0;
        pluto->attributes.status[PLUTO_TRANSMITTER] |= PLUTO_TX_UNDERFLOW;
        return 0;
    }
    const int16_t *pair = pluto->queue + 2 * pluto->head;
    pluto->head = (pluto->head + 1) % (dma->cyclic ? pluto->queued : pluto->capacity);
    pluto->queued -= !dma->cyclic;
    return ((float)(pair[0] >> 4) + (float)(pair[1] >> 4) * I) / 2047;
}

static iq pass_on(struct pluto *pluto, iq sample)
{
    if (pluto->state.tracking) {
        pluto->tracked +=
            (sample - pluto->tracked) * (float)(2 * M_PI * TRACKING_HZ / pluto->state.rate_hz);
        sample -= pluto->tracked;
    }
    if (pluto->delay == 0)
        return sample;
    iq delayed = pluto->delay_line[pluto->delay_at];
    pluto->delay_line[pluto->delay_at] = sample;
    pluto->delay_at = (pluto->delay_at + 1) % pluto->delay;
    return delayed;
}

static int16_t to_12_bits(float value)
{
    return (int16_t)lrint(clamp(value * 2048, -2048, 2047));
}

/* `captured` is NULL where nobody takes the samples. */
static void run(struct pluto *pluto, int16_t *captured, size_t count)
{
    if (!captured && pluto->dma[PLUTO_RECEIVER].open)
        pluto->attributes.status[PLUTO_RECEIVER] |= PLUTO_RX_OVERFLOW;
    for (size_t done = 0; done < count; done += CHUNK) {
        iq sent[CHUNK];
        iq received[CHUNK];
        size_t part = min_size(count - done, CHUNK);
        for (size_t i = 0; i < part; i++)
            sent[i] = next_sent(pluto) * pluto->state.transmitting;
        world_run(pluto->world, sent, received, part);
        for (size_t i = 0; i < part; i++) {
            iq sample = pass_on(pluto, received[i]);
            if (captured) {
                captured[2 * (done + i)] = to_12_bits(crealf(sample));
                captured[2 * (done + i) + 1] = to_12_bits(cimagf(sample));
            }
        }
    }
}

/* False once the time is up, or the emulator is shutting down. */
static bool wait_until(struct pluto *pluto, double deadline_s)
{
    return !pluto->shutting_down && thread_wait(&pluto->changed, &pluto->lock, deadline_s);
}

int pluto_push(struct pluto *pluto, const int16_t *samples, size_t count)
{
    pthread_mutex_lock(&pluto->lock);
    const struct dma *dma = &pluto->dma[PLUTO_TRANSMITTER];
    if (count > dma->block || (dma->cyclic && pluto->sending))
        return unlock(pluto, count > dma->block ? -EFBIG : -EBUSY);
    count -= count % 2;

    double deadline_s = thread_clock_s() + PATIENCE_S;
    while (pluto->queued + count > pluto->capacity && pluto->dma[PLUTO_RECEIVER].open &&
           wait_until(pluto, deadline_s))
        ;
    if (pluto->queued + count > pluto->capacity)
        run(pluto, NULL, pluto->queued + count - pluto->capacity);
    for (size_t i = 0; i < count; i++)
        memcpy(pluto->queue + 2 * ((pluto->head + pluto->queued++) % pluto->capacity),
               samples + 2 * i, PLUTO_SAMPLE_BYTES);
    pluto->sending = true;
    return unlock(pluto, 0);
}

/* An underflow sends half a block of zeros and an overflow drops as much, which is what moves the
 * delay. */
static int inject_faults(struct pluto *pluto, size_t block)
{
    for (size_t i = 0; i < pluto->faults.count; i++) {
        if (world_time(pluto->world) < pluto->faults.items[i].time_s)
            continue;
        pluto->faults.items[i].time_s = INFINITY;
        enum fault_kind kind = pluto->faults.items[i].kind;
        if (kind == FAULT_DISCONNECT)
            return -ECONNRESET;
        if (kind == FAULT_UNDERFLOW)
            pluto->starved = block / 2;
        if (kind == FAULT_OVERFLOW)
            run(pluto, NULL, min_size(block / 2, pluto->queued));
        for (double end_s = thread_clock_s() + STALL_S;
             kind == FAULT_STALL && wait_until(pluto, end_s);)
            ;
    }
    return 0;
}

int pluto_capture(struct pluto *pluto, int16_t *samples, size_t count)
{
    pthread_mutex_lock(&pluto->lock);
    const struct dma *transmitter = &pluto->dma[PLUTO_TRANSMITTER];
    if (pluto->sending && thread_clock_s() - pluto->last_capture_s > PATIENCE_S)
        run(pluto, NULL, pluto->queued + count);
    int result = inject_faults(pluto, count);
    if (result < 0)
        return unlock(pluto, result);

    double deadline_s = thread_clock_s() + PATIENCE_S;
    while (pluto->sending && !transmitter->cyclic && pluto->queued < count &&
           wait_until(pluto, deadline_s))
        ;
    run(pluto, samples, count);
    while (pluto->paced && wait_until(pluto, world_time(pluto->world) + pluto->clock_offset_s))
        ;
    pluto->last_capture_s = thread_clock_s();
    return unlock(pluto, pluto->shutting_down ? -ESHUTDOWN : 0);
}
