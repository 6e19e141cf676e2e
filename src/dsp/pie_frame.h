/* Reads a reader's frame from the dips in its envelope: Gen2's PIE, and UCODE EPC 1.19's
 * Manchester. It is far more lenient than a tag. */
#ifndef SDRFID_DSP_PIE_FRAME_H
#define SDRFID_DSP_PIE_FRAME_H

#include "base/bits.h"
#include "dsp/dips.h"

struct pie_frame {
    double start, end; /* samples: the first falling edge and the last rising edge */
    double delimiter_us, tari_us, rtcal_us;
    double trcal_us; /* 0 after a frame-sync */
    double pulse_us; /* the mean width of the data's pulses */
    double level;    /* of the carrier before it */
    double depth;    /* of the delimiter, as a fraction of that */
    double misfit;   /* the symbols' RMS distance from their lengths, as a fraction of RTcal */
    bool cut_off;    /* the stream ended before the frame was seen to */
    bool doubtful;   /* shallow, or not after a level carrier: it may be a strong tag, or noise */
    bool faint;      /* its carrier is so near the noise that a short frame can arise by chance */
    bool manchester, fast_reply; /* then only the start, the end, the level and the bits are set,
                                    and Tari is a bit's length */
    struct bits bits;
};

enum { DIP_QUEUE_SIZE = 1 << 13 };

struct dip_queue {
    double per_us;  /* samples */
    double gain;    /* of the dips' levels over the samples' */
    double settled; /* every dip that falls before this sample has been added */
    bool ended;     /* no more will come */
    size_t head, tail;
    struct dip dips[DIP_QUEUE_SIZE];
};

/* A full queue loses its oldest. `context` is the queue. */
void dip_queue_add(void *context, const struct dip *dip);

static inline const struct dip *dip_queue_at(const struct dip_queue *queue, size_t index)
{
    return &queue->dips[index % DIP_QUEUE_SIZE];
}

enum pie_verdict { PIE_FOUND, PIE_NONE, PIE_UNDECIDED };

/* The frame that starts with the dip at the queue's head. Once the queue has ended, the verdict is
 * never PIE_UNDECIDED. */
enum pie_verdict pie_frame_read(const struct dip_queue *queue, struct pie_frame *frame);

#endif
