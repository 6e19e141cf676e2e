/* Finds any reader's frames in a stream of samples. */
#ifndef SDRFID_DSP_PIE_RX_H
#define SDRFID_DSP_PIE_RX_H

#include "dsp/pie_frame.h"

struct pie_listener {
    /* False rejects it, and its pulses may then start another frame. */
    bool (*frame)(void *context, const struct pie_frame *frame);
    void (*carrier_off)(void *context, double sample); /* may be NULL */
    void *context;
};

/* For a listener that knows the commands; both get its context. */
struct pie_judge {
    bool (*is_valid)(void *context, const struct pie_frame *frame);
    void (*stray)(void *context, const struct dip *pulse); /* a deep one that is in no frame */
};

struct pie_rx;

struct pie_rx *pie_rx_create(double rate_hz, struct pie_listener listener);
void pie_rx_destroy(struct pie_rx *rx);

/* With a judge, pulses that make no clean frame are sliced again in several ways, and the best
 * reading is reported. That finds frames through noise, and through chatter on their edges. */
void pie_rx_set_judge(struct pie_rx *rx, struct pie_judge judge);

/* Starts a new stream; the first one starts at sample 0. */
void pie_rx_reset(struct pie_rx *rx, int64_t first_sample);

void pie_rx_push(struct pie_rx *rx, const iq *samples, size_t count);
void pie_rx_flush(struct pie_rx *rx);

/* Everything that starts before this sample has been reported. */
double pie_rx_settled(const struct pie_rx *rx);

#endif
