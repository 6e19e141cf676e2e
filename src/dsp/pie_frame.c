#include "dsp/pie_frame.h"

#include "base/numeric.h"
#include "dsp/manchester.h"

enum { SHORTEST_COMMAND_BITS = 4, SHORTEST_CODE_BITS = 2 };

/* Noise keeps no better time than this. */
#define TIGHT_MISFIT 0.015

void dip_queue_add(void *context, const struct dip *dip)
{
    struct dip_queue *queue = context;
    if (queue->tail - queue->head == DIP_QUEUE_SIZE)
        queue->head++;
    queue->dips[queue->tail++ % DIP_QUEUE_SIZE] = *dip;
}

/* A walk along the queue from a dip that may be a delimiter. */
struct cursor {
    size_t index;
    const struct dip *dip;
    float ceiling; /* a dip that stays above this is noise or a tag, and no pulse */
    double length_us;
};

/* Moves to the pulse that ends a symbol of at most `longest_us`. */
static enum pie_verdict next_symbol(const struct dip_queue *queue, struct cursor *cursor,
                                    double shortest_us, double longest_us)
{
    double deadline = cursor->dip->rise + longest_us * queue->per_us;
    for (size_t i = cursor->index + 1; i < queue->tail; i++) {
        const struct dip *dip = dip_queue_at(queue, i);
        if (dip->endless || dip->rise > deadline)
            return PIE_NONE;
        double length_us = (dip->rise - cursor->dip->rise) / queue->per_us;
        if (dip->low < cursor->ceiling && length_us >= shortest_us) {
            *cursor = (struct cursor){i, dip, cursor->ceiling, length_us};
            return PIE_FOUND;
        }
    }
    return queue->settled > deadline ? PIE_NONE : PIE_UNDECIDED;
}

static enum pie_verdict read_frame_sync(const struct dip_queue *queue, struct cursor *cursor,
                                        struct pie_frame *frame)
{
    const struct dip *delimiter = cursor->dip;
    float depth = delimiter->high - delimiter->low;
    frame->start = delimiter->fall;
    frame->delimiter_us = (delimiter->rise - delimiter->fall) / queue->per_us;
    if (delimiter->endless || frame->delimiter_us < 5 || frame->delimiter_us > 32 ||
        depth < 7 * delimiter->noise)
        return PIE_NONE;

    frame->depth = depth / delimiter->high;
    cursor->ceiling = delimiter->high - 0.35F * depth;
    enum pie_verdict verdict = next_symbol(queue, cursor, 4, 36);
    if (verdict != PIE_FOUND)
        return verdict;
    frame->tari_us = cursor->length_us;

    cursor->ceiling = delimiter->high - 0.6F * (delimiter->high - cursor->dip->low);
    verdict = next_symbol(queue, cursor, 0, 4 * frame->tari_us);
    frame->rtcal_us = cursor->length_us;
    /* No two data symbols differ by more than a factor of 2. */
    if (verdict == PIE_FOUND && frame->rtcal_us < 2.2 * frame->tari_us)
        return PIE_NONE;
    return verdict;
}

static enum pie_verdict read_frame(const struct dip_queue *queue, struct cursor *cursor,
                                   struct pie_frame *frame)
{
    bool steady = cursor->dip->steady;
    frame->faint = false;
    frame->doubtful = !steady || cursor->dip->low > cursor->dip->high / 2;
    enum pie_verdict verdict = read_frame_sync(queue, cursor, frame);
    if (verdict != PIE_FOUND)
        return verdict;

    double rtcal_us = frame->rtcal_us;
    double longest_us = 3.6 * rtcal_us; /* the first symbol may be TRcal */
    double misfit = 0;
    double widths = 0;
    frame->trcal_us = 0;
    frame->bits.count = 0;
    while (frame->bits.count < BITS_CAPACITY &&
           (verdict = next_symbol(queue, cursor, 0.2 * rtcal_us, longest_us)) == PIE_FOUND) {
        longest_us = 0.85 * rtcal_us;
        if (cursor->length_us > longest_us) {
            frame->trcal_us = cursor->length_us;
            continue;
        }
        bool bit = cursor->length_us > rtcal_us / 2;
        bits_set(&frame->bits, frame->bits.count++, bit);
        widths += cursor->dip->rise - cursor->dip->fall;
        misfit += square(cursor->length_us - (bit ? rtcal_us - frame->tari_us : frame->tari_us));
    }
    frame->end = cursor->dip->rise;
    frame->cut_off = verdict == PIE_UNDECIDED;
    if (frame->cut_off && !queue->ended)
        return PIE_UNDECIDED;

    /* Noise can dip in the rhythm of a short frame, but not after a level carrier and not
     * in time. */
    size_t count = frame->bits.count;
    if (count < (frame->doubtful ? SHORTEST_COMMAND_BITS : SHORTEST_CODE_BITS))
        return PIE_NONE;
    frame->pulse_us = widths / (double)count / queue->per_us;
    frame->misfit = sqrt(misfit / (double)count) / rtcal_us;
    double allowed = count < SHORTEST_COMMAND_BITS ? 2 * TIGHT_MISFIT
                     : steady                      ? 0.13
                     : count >= 16                 ? 0.08
                                                   : TIGHT_MISFIT;
    return frame->misfit <= allowed ? PIE_FOUND : PIE_NONE;
}

/* Rising edges give the levels' places, and a dip's width whether it is one level or two. */
static enum pie_verdict read_manchester(const struct dip_queue *queue, struct cursor *cursor,
                                        struct pie_frame *frame)
{
    const struct dip *first = cursor->dip;
    enum pie_verdict verdict = first->endless ? PIE_NONE : PIE_FOUND;
    cursor->ceiling = (first->high + first->low) / 2;
    for (int i = 1; i < MANCHESTER_PREAMBLE_BITS && verdict == PIE_FOUND; i++)
        if ((verdict = next_symbol(queue, cursor, 0, 2.4 * MANCHESTER_LEVEL_US)) == PIE_FOUND &&
            cursor->length_us < 1.6 * MANCHESTER_LEVEL_US)
            verdict = PIE_NONE;
    if (verdict != PIE_FOUND)
        return verdict;

    double level = (cursor->dip->rise - first->rise) / (2 * (MANCHESTER_PREAMBLE_BITS - 1));
    double one_low = first->rise - first->fall;
    struct bits levels;
    manchester_resync(&levels);
    levels.count = 2 * MANCHESTER_PREAMBLE_BITS - 1;
    while (levels.count < 2 * (size_t)MANCHESTER_MOST_BITS &&
           (verdict = next_symbol(queue, cursor, 1.4 * MANCHESTER_LEVEL_US,
                                  5.6 * MANCHESTER_LEVEL_US)) == PIE_FOUND) {
        unsigned count = (unsigned)fmax(2, round(cursor->length_us * queue->per_us / level));
        bool two_low = count > 2 && cursor->dip->rise - cursor->dip->fall > one_low + level / 2;
        bits_append(&levels, two_low ? ~3U : ~1U, count);
    }
    if (verdict == PIE_UNDECIDED && !queue->ended)
        return verdict;
    *frame = (struct pie_frame){.start = first->fall,
                                .tari_us = 2 * level / queue->per_us,
                                .cut_off = verdict == PIE_UNDECIDED,
                                .manchester = true};
    size_t length = manchester_parse(&levels, &frame->fast_reply, &frame->bits);
    frame->end = cursor->dip->rise + ((double)length - (double)levels.count) * level;
    return length > 0 ? PIE_FOUND : PIE_NONE;
}

enum pie_verdict pie_frame_read(const struct dip_queue *queue, struct pie_frame *frame)
{
    struct cursor start = {.index = queue->head, .dip = dip_queue_at(queue, queue->head)};
    struct cursor cursor = start;
    enum pie_verdict verdict = read_manchester(queue, &cursor, frame);
    if (verdict == PIE_NONE || (verdict == PIE_UNDECIDED && queue->ended)) {
        frame->manchester = false;
        verdict = read_frame(queue, &start, frame);
    }
    frame->level = dip_queue_at(queue, queue->head)->high / queue->gain;
    return verdict == PIE_UNDECIDED && queue->ended ? PIE_NONE : verdict;
}
