#include "dsp/pie_rx.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/reslice.h"

/* A valid frame that keeps time this well, with pulses this far over the noise, is read rightly. */
#define CLEAN_MISFIT 0.025
#define CLEAN_DEPTH_OVER_NOISE 16.0F

#define STRAY_LEVEL 0.4F
#define STRAY_DEPTH_OVER_NOISE 7.0F

struct pie_rx {
    double rate_hz;
    struct pie_listener listener;
    struct pie_judge judge;
    size_t last_way; /* that gave the best reading */
    struct pie_frame frame, other;
    struct dips dips;
    struct dip_queue queue, resliced;
};

static bool is_clean(const struct pie_rx *rx, const struct dip *delimiter)
{
    return rx->frame.manchester ||
           (rx->frame.misfit < CLEAN_MISFIT && rx->dips.smoothing == 1 &&
            delimiter->high - delimiter->low > CLEAN_DEPTH_OVER_NOISE * delimiter->noise &&
            rx->judge.is_valid(rx->listener.context, &rx->frame));
}

/* The shorter of two readings has lost a pulse, unless it is valid and not much shorter. */
static double merit(const struct pie_rx *rx, const struct pie_frame *frame, bool *valid)
{
    *valid = rx->judge.is_valid(rx->listener.context, frame);
    return (*valid ? 2 : 1) * (double)frame->bits.count + 1 - frame->misfit;
}

/* `verdict` and the frame are those of the first slicing. */
static enum pie_verdict read_again(struct pie_rx *rx, const struct dip *hint,
                                   enum pie_verdict verdict)
{
    struct onset onset;
    enum pie_verdict found = reslice_find_onset(&rx->dips, hint, rx->queue.ended, &onset);
    if (found != PIE_FOUND)
        return found == PIE_NONE ? verdict : found;
    bool valid = false;
    double best = verdict == PIE_FOUND ? merit(rx, &rx->frame, &valid) : 0;
    size_t first_way = rx->last_way;
    for (size_t i = 0; i < RESLICE_WAYS; i++) {
        size_t way = (first_way + i) % RESLICE_WAYS;
        found = reslice_frame(&rx->dips, &onset, way, rx->queue.ended, &rx->resliced, &rx->other);
        if (found == PIE_UNDECIDED)
            return found;
        double value = found == PIE_FOUND ? merit(rx, &rx->other, &valid) : 0;
        if (value <= best)
            continue;
        best = value;
        rx->frame = rx->other;
        rx->frame.doubtful |= rx->frame.misfit > 2 * CLEAN_MISFIT;
        rx->last_way = valid ? way : rx->last_way;
        if (valid && rx->frame.misfit < CLEAN_MISFIT)
            break;
    }
    return best > 0 ? PIE_FOUND : PIE_NONE;
}

static void pass_over(struct pie_rx *rx, const struct dip *dip)
{
    if (dip->endless && rx->listener.carrier_off)
        rx->listener.carrier_off(rx->listener.context, dip->fall);
    else if (!dip->endless && rx->judge.stray && dip->low < STRAY_LEVEL * dip->high &&
             dip->high - dip->low > STRAY_DEPTH_OVER_NOISE * dip->noise)
        rx->judge.stray(rx->listener.context, dip);
}

static void read_frames(struct pie_rx *rx)
{
    struct dip_queue *queue = &rx->queue;
    queue->settled = rx->dips.settled;
    while (queue->head < queue->tail) {
        const struct dip *first = dip_queue_at(queue, queue->head);
        enum pie_verdict verdict = pie_frame_read(queue, &rx->frame);
        if (rx->judge.is_valid &&
            (verdict == PIE_NONE || (verdict == PIE_FOUND && !is_clean(rx, first))))
            verdict = read_again(rx, first, verdict);
        if (verdict == PIE_UNDECIDED)
            return;
        /* An average over the stream's first cells can place an edge before them. */
        rx->frame.start = fmax(rx->frame.start, 0);
        bool taken = verdict == PIE_FOUND && rx->listener.frame(rx->listener.context, &rx->frame);
        if (!taken)
            pass_over(rx, first);
        /* The last edge may chatter too. */
        double end = rx->frame.end + rx->frame.tari_us / 3 * queue->per_us;
        queue->head++;
        while (taken && queue->head < queue->tail && dip_queue_at(queue, queue->head)->fall < end &&
               !dip_queue_at(queue, queue->head)->endless)
            queue->head++;
    }
    /* Starting over keeps the queue in the cache. */
    queue->head = queue->tail = 0;
}

struct pie_rx *pie_rx_create(double rate_hz, struct pie_listener listener)
{
    struct pie_rx *rx = calloc(1, sizeof *rx);
    if (rx) {
        rx->rate_hz = rate_hz;
        rx->queue.per_us = rx->resliced.per_us = rate_hz * 1e-6;
        rx->listener = listener;
        pie_rx_reset(rx, 0);
        rx->queue.gain = rx->resliced.gain = (double)rx->dips.decimation;
    }
    return rx;
}

void pie_rx_destroy(struct pie_rx *rx)
{
    free(rx);
}

void pie_rx_set_judge(struct pie_rx *rx, struct pie_judge judge)
{
    rx->judge = judge;
}

void pie_rx_reset(struct pie_rx *rx, int64_t first_sample)
{
    dips_init(&rx->dips, rx->rate_hz, first_sample, dip_queue_add, &rx->queue);
    rx->queue.head = rx->queue.tail = 0;
    rx->queue.ended = false;
}

void pie_rx_push(struct pie_rx *rx, const iq *samples, size_t count)
{
    size_t step = DIP_QUEUE_SIZE / 2 * rx->dips.decimation;
    for (size_t done = 0; done < count; done += step) {
        dips_push(&rx->dips, samples + done, min_size(count - done, step));
        read_frames(rx);
    }
}

void pie_rx_flush(struct pie_rx *rx)
{
    dips_flush(&rx->dips);
    rx->queue.ended = true;
    read_frames(rx);
}

double pie_rx_settled(const struct pie_rx *rx)
{
    const struct dip_queue *queue = &rx->queue;
    return (queue->head < queue->tail ? dip_queue_at(queue, queue->head)->fall : rx->dips.settled) -
           2 * RESLICE_LEAD_US * queue->per_us;
}
