/* Reads any reader's frames from a stream: Gen2's PIE, and UCODE EPC 1.19's Manchester. It is far
 * more lenient than a tag. */
#ifndef SDRFID_DSP_PIE_RX_H
#define SDRFID_DSP_PIE_RX_H

#include "base/bits.h"
#include "dsp/iq.h"

struct pie_frame {
    double start, end; /* samples: the first falling edge and the last rising edge */
    double delimiter_us, tari_us, rtcal_us;
    double trcal_us; /* 0 after a frame-sync */
    bool cut_off;    /* the stream ended before the frame was seen to */
    bool doubtful;   /* shallow, or not after a level carrier: it may be a strong tag, or noise */
    bool manchester, fast_reply; /* then only the start, the end and the bits are set, and Tari is a
                                    bit's length */
    struct bits bits;
};

struct pie_listener {
    /* False rejects it, and its pulses may then start another frame. */
    bool (*frame)(void *context, const struct pie_frame *frame);
    void (*carrier_off)(void *context, double sample); /* may be NULL */
    void *context;
};

struct pie_rx;

struct pie_rx *pie_rx_create(double rate_hz, struct pie_listener listener);
void pie_rx_destroy(struct pie_rx *rx);

/* Starts a new stream; the first one starts at sample 0. */
void pie_rx_reset(struct pie_rx *rx, int64_t first_sample);

void pie_rx_push(struct pie_rx *rx, const iq *samples, size_t count);
void pie_rx_flush(struct pie_rx *rx);

/* Everything that starts before this sample has been reported. */
double pie_rx_settled(const struct pie_rx *rx);

#endif
