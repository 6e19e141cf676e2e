#include "emulator/pluto.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"
#include "radio/iio_radio.h"

/* Tracking loops and gain control are not modelled but as a high-pass, which eats the carrier. */
#define TRACKING_HZ 5e3

/* Assumed, for a correction that was learnt far from the frequency in use. */
#define UNCALIBRATED_DC_DBFS (-20.0)

#define LEAST_CARRIER 0.01F

enum { CHUNK = 1024, USUAL_BUFFERS = 4, MOST_BUFFERS = 256, MOST_QUEUED = 1 << 24 };

/* The kernel's blocks, as one ring of samples. */
struct dma {
    int16_t *ring; /* NULL while closed */
    size_t buffer_count, block, capacity, head, queued;
    bool cyclic;
    bool lent;      /* the client has a block: the transmitter's once it has pushed */
    size_t missing; /* samples still to be missed */
};

struct pluto {
    struct world *world;
    double power_dbm;
    double now_s, locked_s;
    bool lingering, ran_dry;
    struct pluto_counts counts;

    struct pluto_attributes attributes;
    struct pluto_state state;
    struct dma dma[PLUTO_DEVICES];
    iq tracked;

    iq *delay_line;
    size_t delay, delay_at;
    char xml[16384];
};

const struct scene_radio *pluto_scene(const struct pluto *pluto)
{
    return &world_scene(pluto->world)->radio;
}

/* A receiver tuned elsewhere hears nothing; the scene's own carrier offset stays as it is. */
static void apply_attributes(struct pluto *pluto)
{
    struct pluto_state state = pluto_attributes_state(&pluto->attributes);
    bool hears = state.receiving && fabs(state.rx_frequency_hz - state.tx_frequency_hz) < 100;
    bool has_dc = pluto_scene(pluto)->model == MODEL_PLUTO && !state.dc_calibrated;
    if (state.rate_hz != pluto->state.rate_hz) {
        pluto->delay = (size_t)ceil(pluto_scene(pluto)->latency_us * 1e-6 * state.rate_hz);
        pluto->delay_at = 0;
        memset(pluto->delay_line, 0, pluto->delay * sizeof(iq));
    }
    if (state.filtering != pluto->state.filtering)
        world_set_filters(pluto->world, state.filtering ? &pluto->attributes.fir : NULL);
    pluto->state = state;
    world_set_ports(pluto->world,
                    &(struct world_ports){state.rate_hz, state.tx_frequency_hz,
                                          pluto->power_dbm + state.tx_gain_db,
                                          hears ? state.rx_gain_db : SCENE_NONE_DB,
                                          has_dc ? UNCALIBRATED_DC_DBFS : SCENE_NONE_DB});
}

struct pluto *pluto_create(struct world *world, bool own_clock)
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
    pluto->world = world;
    /* The scene's power is that of the reader's carrier, as if through an amplifier. */
    pluto->power_dbm = radio->power_dbm - db_from_power(square(IIO_RADIO_HEADROOM));
    pluto->dma[PLUTO_TRANSMITTER].buffer_count = pluto->dma[PLUTO_RECEIVER].buffer_count =
        USUAL_BUFFERS;
    pluto_attributes_reset(&pluto->attributes);
    pluto_attributes_xml(pluto->xml, sizeof pluto->xml, pluto->power_dbm, own_clock);
    apply_attributes(pluto);
    return pluto;
}

void pluto_destroy(struct pluto *pluto)
{
    if (!pluto)
        return;
    for (size_t i = 0; i < PLUTO_DEVICES; i++)
        free(pluto->dma[i].ring);
    free(pluto->delay_line);
    free(pluto);
}

const char *pluto_xml(const struct pluto *pluto)
{
    return pluto->xml;
}

struct pluto_counts pluto_counts(const struct pluto *pluto)
{
    return pluto->counts;
}

double pluto_now_s(const struct pluto *pluto)
{
    return pluto->now_s;
}

int pluto_read(struct pluto *pluto, const struct pluto_address *address, char *text, size_t size)
{
    pluto->attributes.clock_s = pluto->now_s;
    return pluto_attributes_read(&pluto->attributes, address, text, size);
}

/* The driver may reprogram both synthesisers when either moves. */
int pluto_write(struct pluto *pluto, const struct pluto_address *address, const char *text,
                double *done_s)
{
    int result = pluto_attributes_write(&pluto->attributes, address, text);
    *done_s = pluto->now_s + (result > PLUTO_NO_EFFECT ? 1e-6 * pluto_scene(pluto)->tune_us : 0);
    if (result == PLUTO_SYNTHESISER_MOVES)
        pluto->locked_s = *done_s;
    if (result >= 0 && strcmp(address->place, "DEBUG") != 0)
        apply_attributes(pluto);
    return result < 0 ? result : 0;
}

int pluto_set_buffer_count(struct pluto *pluto, enum pluto_device device, size_t count)
{
    bool busy = pluto->dma[device].ring || pluto->lingering;
    pluto->lingering = false;
    if (busy)
        return -EBUSY;
    if (count == 0 || count > MOST_BUFFERS)
        return -EINVAL;
    pluto->dma[device].buffer_count = count;
    return 0;
}

void pluto_linger(struct pluto *pluto)
{
    pluto->lingering = true;
}

int pluto_open(struct pluto *pluto, enum pluto_device device, size_t block, bool cyclic)
{
    struct dma *dma = &pluto->dma[device];
    if (dma->ring)
        return -EBUSY;
    if (device == PLUTO_PHY || block < 2 || block > PLUTO_MAX_BLOCK)
        return -EINVAL;
    size_t capacity = block * dma->buffer_count;
    *dma = (struct dma){capacity <= MOST_QUEUED ? malloc(capacity * PLUTO_SAMPLE_BYTES) : NULL,
                        dma->buffer_count, block, capacity, .cyclic = cyclic};
    if (!dma->ring)
        return -ENOMEM;
    if (device == PLUTO_TRANSMITTER) {
        /* The converter asks for samples from now on. */
        pluto->attributes.status[device] |= PLUTO_TX_UNDERFLOW;
        pluto->counts.streams++;
    }
    return 0;
}

void pluto_close(struct pluto *pluto, enum pluto_device device)
{
    free(pluto->dma[device].ring);
    pluto->dma[device] = (struct dma){.buffer_count = pluto->dma[device].buffer_count};
    if (device == PLUTO_TRANSMITTER)
        world_rest(pluto->world, 0);
}

bool pluto_is_streaming(const struct pluto *pluto)
{
    return pluto->dma[PLUTO_TRANSMITTER].ring || pluto->dma[PLUTO_RECEIVER].ring;
}

void pluto_interrupt(struct pluto *pluto, enum pluto_device device, double length_s)
{
    struct dma *dma = &pluto->dma[device];
    dma->missing =
        length_s > 0 && dma->ring ? (size_t)(length_s * pluto->state.rate_hz) : dma->block / 2;
}

static int16_t *sample_at(const struct dma *dma, size_t index)
{
    size_t at = dma->head + index;
    return dma->ring + 2 * (at < dma->capacity ? at : at - dma->capacity);
}

int pluto_push(struct pluto *pluto, const int16_t *samples, size_t count)
{
    struct dma *dma = &pluto->dma[PLUTO_TRANSMITTER];
    if (count > dma->block || (dma->cyclic && dma->lent))
        return count > dma->block ? -EFBIG : -EBUSY;
    for (size_t i = 0; i < count - count % 2; i++)
        memcpy(sample_at(dma, dma->queued++), samples + 2 * i, PLUTO_SAMPLE_BYTES);
    pluto->counts.underflows += dma->lent && pluto->ran_dry;
    pluto->ran_dry = false;
    dma->lent = true;
    return 0;
}

void pluto_give_back(struct pluto *pluto)
{
    pluto->dma[PLUTO_RECEIVER].lent = false;
}

double pluto_block_due_s(const struct pluto *pluto, enum pluto_device device)
{
    const struct dma *dma = &pluto->dma[device];
    double short_by = device == PLUTO_RECEIVER ? (double)dma->block - (double)dma->queued
                      : dma->cyclic            ? 0
                                    : (double)(dma->queued + dma->block) - (double)dma->capacity;
    return short_by > 0
               ? world_time(pluto->world) + (short_by + (double)dma->missing) / pluto->state.rate_hz
               : pluto->now_s;
}

void pluto_take(struct pluto *pluto, int16_t *samples)
{
    struct dma *dma = &pluto->dma[PLUTO_RECEIVER];
    memcpy(samples, sample_at(dma, 0), dma->block * PLUTO_SAMPLE_BYTES);
    dma->head = (dma->head + dma->block) % dma->capacity;
    dma->queued -= dma->block;
    dma->lent = true;
}

static void run_dry(struct pluto *pluto)
{
    pluto->attributes.status[PLUTO_TRANSMITTER] |= PLUTO_TX_UNDERFLOW;
    pluto->ran_dry = true;
}

/* Of 16 bits, the converter takes the top 12. */
static iq next_sent(struct pluto *pluto)
{
    struct dma *dma = &pluto->dma[PLUTO_TRANSMITTER];
    if (!dma->ring)
        return (float)pluto->state.tone_level;
    if (dma->queued == 0 || dma->missing > 0) {
        dma->missing -= dma->missing > 0;
        run_dry(pluto);
        return 0;
    }
    const int16_t *pair = sample_at(dma, 0);
    dma->head = dma->head + 1 < (dma->cyclic ? dma->queued : dma->capacity) ? dma->head + 1 : 0;
    dma->queued -= !dma->cyclic;
    return CMPLXF((float)(pair[0] >> 4), (float)(pair[1] >> 4)) * (1.0F / 2047);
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

static bool has_room(const struct dma *receiver)
{
    return receiver->queued + receiver->lent * receiver->block < receiver->capacity;
}

static void capture(struct pluto *pluto, iq sample)
{
    struct dma *dma = &pluto->dma[PLUTO_RECEIVER];
    if (!dma->ring)
        return;
    if (dma->missing > 0 || !has_room(dma)) {
        dma->missing -= dma->missing > 0;
        pluto->attributes.status[PLUTO_RECEIVER] |= PLUTO_RX_OVERFLOW;
        return;
    }
    int16_t *pair = sample_at(dma, dma->queued++);
    pair[0] = to_12_bits(crealf(sample));
    pair[1] = to_12_bits(cimagf(sample));
}

/* A carrier from a synthesiser that is on its way is somewhere else in the band. */
static void run_chunk(struct pluto *pluto, size_t count)
{
    iq sent[CHUNK];
    iq received[CHUNK];
    bool unlocked = world_time(pluto->world) + 1 / pluto->state.rate_hz < pluto->locked_s;
    for (size_t i = 0; i < count; i++)
        sent[i] = next_sent(pluto) * pluto->state.transmitting;
    if (unlocked) {
        if (kernels_fastest()->peak(sent, count) > LEAST_CARRIER)
            pluto->counts.untuned_s += (double)count / pluto->state.rate_hz;
        memset(sent, 0, count * sizeof *sent);
    }
    world_run(pluto->world, sent, received, count);
    for (size_t i = 0; i < count; i++)
        capture(pluto, pass_on(pluto, received[i]));
}

/* With nothing to send and nowhere to put what comes, no samples need be made; at the rate that a
 * Pluto starts with, they could not be made in time. The tone generators then power no tag. */
static void rest(struct pluto *pluto, double duration_s)
{
    if (pluto->dma[PLUTO_TRANSMITTER].ring)
        run_dry(pluto);
    if (pluto->dma[PLUTO_RECEIVER].ring)
        pluto->attributes.status[PLUTO_RECEIVER] |= PLUTO_RX_OVERFLOW;
    world_rest(pluto->world, duration_s);
}

void pluto_run_to(struct pluto *pluto, double time_s)
{
    pluto->now_s = fmax(pluto->now_s, time_s);
    for (;;) {
        double left_s = pluto->now_s - world_time(pluto->world);
        double samples = floor(left_s * pluto->state.rate_hz + 0.01);
        if (samples < 1)
            return;
        if (pluto->dma[PLUTO_TRANSMITTER].queued > 0 || has_room(&pluto->dma[PLUTO_RECEIVER]))
            run_chunk(pluto, (size_t)fmin(samples, CHUNK));
        else
            rest(pluto, left_s);
    }
}
