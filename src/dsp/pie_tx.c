#include "dsp/pie_tx.h"

#include <assert.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/kernels.h"

enum { QUEUE_SIZE = 1 << 15, RENDER_SAMPLES = 128 };

/* While it commands, SSB moves the carrier down by this many cycles per Tari, which centres the
 * one sideband in the channel (Gen2 Annex G). */
#define SSB_SHIFT 0.5

struct pulse {
    const struct pie_shape *shape;
    double symbol_start, rise;
};

struct shapes {
    struct pie_format format;
    struct pie_shape symbol, delimiter, reversing_delimiter;
    struct pie_shape lows[2]; /* of one Manchester level, and of two */
};

struct pie_tx {
    const struct kernels *kernels;
    double per_us, tari; /* in samples */
    struct pie_format format;
    /* Shapes take long to make, and the gate alternates between two links. */
    struct shapes kept[2], *shapes;

    int64_t rendered;
    double complex phase;
    double shift; /* radians per sample */
    double level_from, level_to;
    int64_t ramp_start;

    uint64_t head, tail; /* they only count up; pulses[] is a ring */
    double end;
    bool inverted; /* the carrier's sign after all that is queued */
    struct pulse pulses[QUEUE_SIZE];
};

struct pie_tx *pie_tx_create(double rate_hz)
{
    struct pie_tx *tx = calloc(1, sizeof *tx);
    if (tx) {
        tx->kernels = kernels_fastest();
        tx->shapes = tx->kept;
        tx->per_us = rate_hz * 1e-6;
        pie_tx_reset(tx, 0);
    }
    return tx;
}

void pie_tx_destroy(struct pie_tx *tx)
{
    free(tx);
}

static bool suit(const struct shapes *shapes, const struct pie_format *format)
{
    return shapes->format.modulation == format->modulation &&
           shapes->format.tari_us == format->tari_us && shapes->format.shallow == format->shallow;
}

static void make_shapes(struct shapes *shapes, const struct pie_format *format)
{
    shapes->format = *format;
    pie_shape_symbol(&shapes->symbol, format->modulation);
    pie_shape_delimiter(&shapes->delimiter, format->modulation, format->tari_us, false);
    pie_shape_delimiter(&shapes->reversing_delimiter, format->modulation, format->tari_us, true);
    for (int i = 0; i < 2 && format->tari_us == 2 * MANCHESTER_LEVEL_US; i++)
        pie_shape_level(&shapes->lows[i], format->tari_us, (i + 1) * MANCHESTER_LEVEL_US,
                        format->shallow);
}

void pie_tx_set_format(struct pie_tx *tx, const struct pie_format *format)
{
    assert(tx->head == tx->tail);
    tx->format = *format;
    tx->tari = format->tari_us * tx->per_us;
    if (!suit(tx->shapes, format))
        tx->shapes = &tx->kept[tx->shapes == tx->kept];
    if (!suit(tx->shapes, format))
        make_shapes(tx->shapes, format);
}

static double level_at(const struct pie_tx *tx, int64_t sample)
{
    double progress = (double)(sample - tx->ramp_start) / (PIE_RAMP_US * tx->per_us);
    if (progress >= 1)
        return tx->level_to;
    return tx->level_from + (tx->level_to - tx->level_from) * square(sin(M_PI_2 * progress));
}

void pie_tx_ramp(struct pie_tx *tx, double level)
{
    tx->level_from = level_at(tx, tx->rendered);
    tx->level_to = level;
    tx->ramp_start = tx->rendered;
}

void pie_tx_reset(struct pie_tx *tx, int64_t sample)
{
    tx->rendered = sample;
    tx->head = tx->tail;
    tx->level_from = tx->level_to = tx->shift = 0;
    tx->phase = 1;
    tx->inverted = false;
    tx->end = (double)tx->rendered;
}

static double pulse_begin(const struct pie_tx *tx, const struct pulse *pulse)
{
    return pulse->rise - pulse->shape->lead * tx->tari;
}

struct pie_edges pie_tx_edges(const struct pie_format *format)
{
    struct pie_shape symbol;
    struct pie_shape delimiter;
    pie_shape_symbol(&symbol, format->modulation);
    pie_shape_delimiter(&delimiter, format->modulation, format->tari_us, false);
    return (struct pie_edges){(delimiter.lead - delimiter.width) * format->tari_us,
                              (symbol.lead - symbol.width) * format->tari_us,
                              symbol.width * format->tari_us};
}

double pie_tx_soonest(const struct pie_tx *tx)
{
    return (double)tx->rendered +
           (tx->shapes->delimiter.lead - tx->shapes->delimiter.width) * tx->tari;
}

static bool queue(struct pie_tx *tx, const struct pie_shape *shape, double length_us)
{
    struct pulse pulse = {shape, tx->end, tx->end + length_us * tx->per_us};
    if (pulse_begin(tx, &pulse) < (double)tx->rendered - 1)
        return false;
    assert(pie_tx_room(tx) > 0);
    tx->pulses[tx->tail++ % QUEUE_SIZE] = pulse;
    tx->end = pulse.rise;
    tx->inverted ^= shape->reverses;
    return true;
}

void pie_tx_begin(struct pie_tx *tx, double start, bool preamble, size_t bit_count)
{
    assert(start >= pie_tx_soonest(tx) && start >= tx->end);
    tx->end = start;

    bool odd = (tx->inverted + bit_count + preamble) % 2;
    queue(tx, odd ? &tx->shapes->reversing_delimiter : &tx->shapes->delimiter, PIE_DELIMITER_US);
    queue(tx, &tx->shapes->symbol, tx->format.tari_us);
    queue(tx, &tx->shapes->symbol, tx->format.tari_us + tx->format.data1_us);
    if (preamble)
        queue(tx, &tx->shapes->symbol, tx->format.trcal_us);
}

bool pie_tx_append(struct pie_tx *tx, bool bit)
{
    return queue(tx, &tx->shapes->symbol, bit ? tx->format.data1_us : tx->format.tari_us);
}

void pie_tx_levels(struct pie_tx *tx, double start, const struct bits *levels)
{
    assert(start >= pie_tx_soonest(tx) && start >= tx->end);
    tx->end = start;
    for (size_t i = 0, risen = 0; i < levels->count; i++) {
        if (bits_get(levels, i) || (i + 1 < levels->count && !bits_get(levels, i + 1)))
            continue;
        queue(tx, &tx->shapes->lows[i > 0 && !bits_get(levels, i - 1)],
              (double)(i + 1 - risen) * MANCHESTER_LEVEL_US);
        risen = i + 1;
    }
    tx->end = start + (double)levels->count * MANCHESTER_LEVEL_US * tx->per_us;
}

double pie_tx_append_deadline(const struct pie_tx *tx)
{
    return tx->end + (1 - tx->shapes->symbol.lead) * tx->tari;
}

double pie_tx_end(const struct pie_tx *tx)
{
    return tx->end;
}

size_t pie_tx_room(const struct pie_tx *tx)
{
    return QUEUE_SIZE - (size_t)(tx->tail - tx->head);
}

static void render_carrier(const struct pie_tx *tx, iq *out, size_t count)
{
    int64_t ramp_end = tx->ramp_start + (int64_t)ceil(PIE_RAMP_US * tx->per_us);
    size_t i = 0;
    for (; i < count && tx->rendered + (int64_t)i < ramp_end; i++)
        out[i] = (iq)(tx->phase * level_at(tx, tx->rendered + (int64_t)i));
    for (iq steady = (iq)(tx->phase * tx->level_to); i < count; i++)
        out[i] = steady;
}

/* The shift glides in and out over one Tari, since a jump in frequency would splatter. */
static void render_shift(struct pie_tx *tx, iq *out, size_t count)
{
    double full = -2 * M_PI * SSB_SHIFT / tx->tari;
    double turned = 0;
    uint64_t next = tx->head;
    for (size_t i = 0; i < count; i++) {
        double now = (double)(tx->rendered + (int64_t)i);
        while (next < tx->tail && tx->pulses[next % QUEUE_SIZE].rise <= now)
            next++;
        bool commanding = next < tx->tail && tx->pulses[next % QUEUE_SIZE].symbol_start <= now;
        tx->shift = clamp(tx->shift + (commanding ? full : -full) / tx->tari, full, 0);
        turned += tx->shift;
        if (turned != 0)
            out[i] *= (iq)iq_phasor(turned);
    }
    tx->phase *= iq_phasor(turned);
}

/* True once the whole pulse has been rendered. */
static bool render_pulse(const struct pie_tx *tx, const struct pulse *pulse, iq *out, size_t count)
{
    const struct pie_shape *shape = pulse->shape;
    double begin = pulse_begin(tx, pulse) - (double)tx->rendered;
    double step = PIE_SHAPE_STEPS / tx->tari;
    size_t i = begin > 0 ? (size_t)ceil(begin) : 0;
    size_t end =
        (size_t)clamp(ceil(begin + ((double)shape->count - 1.01) / step), 0, (double)count);
    while (i < end) {
        iq factors[RENDER_SAMPLES];
        size_t part = min_size(end - i, RENDER_SAMPLES);
        tx->kernels->interpolate(shape->factor, (uint32_t)(((double)i - begin) * step * 0x10000),
                                 (uint32_t)(step * 0x10000 + 0.5), factors, part);
        for (size_t k = 0; k < part; k++)
            out[i + k] *= factors[k];
        i += part;
    }
    bool finished = i < count;
    for (; shape->reverses && i < count; i++)
        out[i] = -out[i];
    return finished;
}

void pie_tx_render(struct pie_tx *tx, iq *out, size_t count)
{
    render_carrier(tx, out, count);
    if (tx->format.modulation == MODULATION_SSB)
        render_shift(tx, out, count);
    double block_end = (double)(tx->rendered + (int64_t)count);
    for (uint64_t i = tx->head; i < tx->tail; i++) {
        const struct pulse *pulse = &tx->pulses[i % QUEUE_SIZE];
        if (pulse_begin(tx, pulse) >= block_end)
            break;
        if (render_pulse(tx, pulse, out, count) && i == tx->head) {
            tx->phase *= pulse->shape->reverses ? -1 : 1;
            tx->head++;
        }
    }
    tx->rendered += (int64_t)count;
}
