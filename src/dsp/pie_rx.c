#include "dsp/pie_rx.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/dips.h"
#include "dsp/manchester.h"

enum { QUEUE_SIZE = 1 << 13, SHORTEST_COMMAND_BITS = 4 };

struct pie_rx {
    double rate_hz, per_us;
    struct pie_listener listener;
    struct dips dips;
    bool ended;
    size_t head, tail;
    struct dip queue[QUEUE_SIZE];
    struct pie_frame frame;
};

enum verdict { VERDICT_FOUND, VERDICT_NONE, VERDICT_UNDECIDED };

/* A walk along the queue from a dip that may be a delimiter. */
struct cursor {
    size_t index;
    const struct dip *dip;
    float ceiling; /* a dip that stays above this is noise or a tag, and no pulse */
    double length_us;
};

/* Moves to the pulse that ends a symbol of at most `longest_us`. */
static enum verdict next_symbol(const struct pie_rx *rx, struct cursor *cursor, double shortest_us,
                                double longest_us)
{
    double deadline = cursor->dip->rise + longest_us * rx->per_us;
    for (size_t i = cursor->index + 1; i < rx->tail; i++) {
        const struct dip *dip = &rx->queue[i % QUEUE_SIZE];
        if (dip->endless || dip->rise > deadline)
            return VERDICT_NONE;
        double length_us = (dip->rise - cursor->dip->rise) / rx->per_us;
        if (dip->low < cursor->ceiling && length_us >= shortest_us) {
            *cursor = (struct cursor){i, dip, cursor->ceiling, length_us};
            return VERDICT_FOUND;
        }
    }
    return rx->dips.settled > deadline ? VERDICT_NONE : VERDICT_UNDECIDED;
}

static enum verdict read_frame_sync(const struct pie_rx *rx, struct cursor *cursor,
                                    struct pie_frame *frame)
{
    const struct dip *delimiter = cursor->dip;
    float depth = delimiter->high - delimiter->low;
    frame->start = delimiter->fall;
    frame->delimiter_us = (delimiter->rise - delimiter->fall) / rx->per_us;
    if (delimiter->endless || frame->delimiter_us < 5 || frame->delimiter_us > 32 ||
        depth < 7 * delimiter->noise)
        return VERDICT_NONE;

    cursor->ceiling = delimiter->high - 0.35F * depth;
    enum verdict verdict = next_symbol(rx, cursor, 4, 36);
    if (verdict != VERDICT_FOUND)
        return verdict;
    frame->tari_us = cursor->length_us;

    cursor->ceiling = delimiter->high - 0.6F * (delimiter->high - cursor->dip->low);
    verdict = next_symbol(rx, cursor, 0, 4 * frame->tari_us);
    frame->rtcal_us = cursor->length_us;
    /* No two data symbols differ by more than a factor of 2. */
    if (verdict == VERDICT_FOUND && frame->rtcal_us < 2.2 * frame->tari_us)
        return VERDICT_NONE;
    return verdict;
}

static enum verdict read_frame(const struct pie_rx *rx, struct cursor *cursor,
                               struct pie_frame *frame)
{
    bool steady = cursor->dip->steady;
    frame->doubtful = !steady || cursor->dip->low > cursor->dip->high / 2;
    enum verdict verdict = read_frame_sync(rx, cursor, frame);
    if (verdict != VERDICT_FOUND)
        return verdict;

    double rtcal_us = frame->rtcal_us;
    double longest_us = 3.6 * rtcal_us; /* the first symbol may be TRcal */
    double misfit = 0;
    frame->trcal_us = 0;
    frame->bits.count = 0;
    while (frame->bits.count < BITS_CAPACITY &&
           (verdict = next_symbol(rx, cursor, 0.2 * rtcal_us, longest_us)) == VERDICT_FOUND) {
        longest_us = 0.85 * rtcal_us;
        if (cursor->length_us > longest_us) {
            frame->trcal_us = cursor->length_us;
            continue;
        }
        bool bit = cursor->length_us > rtcal_us / 2;
        bits_append(&frame->bits, bit, 1);
        misfit += square(cursor->length_us - (bit ? rtcal_us - frame->tari_us : frame->tari_us));
    }
    frame->end = cursor->dip->rise;
    frame->cut_off = verdict == VERDICT_UNDECIDED;
    if (frame->cut_off && !rx->ended)
        return VERDICT_UNDECIDED;

    /* Noise can dip in the rhythm of a short frame, but not after a level carrier and not
     * in time. */
    double count = (double)frame->bits.count;
    double allowed = steady ? 0.13 : count >= 16 ? 0.08 : 0.015;
    bool in_time = misfit <= count * square(allowed * rtcal_us);
    return count >= SHORTEST_COMMAND_BITS && in_time ? VERDICT_FOUND : VERDICT_NONE;
}

/* Rising edges give the levels' places, and a dip's width whether it is one level or two. */
static enum verdict read_manchester(const struct pie_rx *rx, struct cursor *cursor,
                                    struct pie_frame *frame)
{
    const struct dip *first = cursor->dip;
    enum verdict verdict = first->endless ? VERDICT_NONE : VERDICT_FOUND;
    cursor->ceiling = (first->high + first->low) / 2;
    for (int i = 1; i < MANCHESTER_PREAMBLE_BITS && verdict == VERDICT_FOUND; i++)
        if ((verdict = next_symbol(rx, cursor, 0, 2.4 * MANCHESTER_LEVEL_US)) == VERDICT_FOUND &&
            cursor->length_us < 1.6 * MANCHESTER_LEVEL_US)
            verdict = VERDICT_NONE;
    if (verdict != VERDICT_FOUND)
        return verdict;

    double level = (cursor->dip->rise - first->rise) / (2 * (MANCHESTER_PREAMBLE_BITS - 1));
    double one_low = first->rise - first->fall;
    struct bits levels;
    manchester_resync(&levels);
    levels.count = 2 * MANCHESTER_PREAMBLE_BITS - 1;
    while (levels.count < 2 * (size_t)MANCHESTER_MOST_BITS &&
           (verdict = next_symbol(rx, cursor, 1.4 * MANCHESTER_LEVEL_US,
                                  5.6 * MANCHESTER_LEVEL_US)) == VERDICT_FOUND) {
        unsigned count = (unsigned)fmax(2, round(cursor->length_us * rx->per_us / level));
        bool two_low = count > 2 && cursor->dip->rise - cursor->dip->fall > one_low + level / 2;
        bits_append(&levels, two_low ? ~3U : ~1U, count);
    }
    if (verdict == VERDICT_UNDECIDED && !rx->ended)
        return verdict;
    *frame = (struct pie_frame){.start = first->fall,
                                .tari_us = 2 * level / rx->per_us,
                                .cut_off = verdict == VERDICT_UNDECIDED,
                                .manchester = true};
    size_t length = manchester_parse(&levels, &frame->fast_reply, &frame->bits);
    frame->end = cursor->dip->rise + ((double)length - (double)levels.count) * level;
    return length > 0 ? VERDICT_FOUND : VERDICT_NONE;
}

static void read_frames(struct pie_rx *rx)
{
    while (rx->head < rx->tail) {
        const struct dip *first = &rx->queue[rx->head % QUEUE_SIZE];
        struct cursor cursor = {.index = rx->head, .dip = first};
        enum verdict verdict = read_manchester(rx, &cursor, &rx->frame);
        if (verdict == VERDICT_NONE || (verdict == VERDICT_UNDECIDED && rx->ended)) {
            cursor = (struct cursor){.index = rx->head, .dip = first};
            rx->frame.manchester = false;
            verdict = read_frame(rx, &cursor, &rx->frame);
        }
        if (verdict == VERDICT_UNDECIDED && !rx->ended)
            return;
        if (verdict == VERDICT_FOUND && rx->listener.frame(rx->listener.context, &rx->frame))
            rx->head = cursor.index;
        else if (first->endless && rx->listener.carrier_off)
            rx->listener.carrier_off(rx->listener.context, first->fall);
        rx->head++;
    }
}

static void queue_dip(void *context, const struct dip *dip)
{
    struct pie_rx *rx = context;
    if (rx->tail - rx->head == QUEUE_SIZE)
        rx->head++;
    rx->queue[rx->tail++ % QUEUE_SIZE] = *dip;
}

struct pie_rx *pie_rx_create(double rate_hz, struct pie_listener listener)
{
    struct pie_rx *rx = calloc(1, sizeof *rx);
    if (rx) {
        rx->rate_hz = rate_hz;
        rx->per_us = rate_hz * 1e-6;
        rx->listener = listener;
        pie_rx_reset(rx, 0);
    }
    return rx;
}

void pie_rx_destroy(struct pie_rx *rx)
{
    free(rx);
}

void pie_rx_reset(struct pie_rx *rx, int64_t first_sample)
{
    dips_init(&rx->dips, rx->rate_hz, first_sample, queue_dip, rx);
    rx->head = rx->tail = 0;
    rx->ended = false;
}

void pie_rx_push(struct pie_rx *rx, const iq *samples, size_t count)
{
    for (size_t done = 0; done < count; done += QUEUE_SIZE / 2) {
        dips_push(&rx->dips, samples + done, min_size(count - done, QUEUE_SIZE / 2));
        read_frames(rx);
    }
}

void pie_rx_flush(struct pie_rx *rx)
{
    dips_flush(&rx->dips);
    rx->ended = true;
    read_frames(rx);
}

double pie_rx_settled(const struct pie_rx *rx)
{
    return rx->head < rx->tail ? rx->queue[rx->head % QUEUE_SIZE].fall : rx->dips.settled;
}
