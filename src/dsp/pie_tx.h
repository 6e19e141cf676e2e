/* The transmit stream: an unbroken carrier with power ramps and PIE frames on it.
 *
 * Frames are queued as pulses and become samples only when rendered, so a frame can still grow,
 * or be left short, while its start is on the air. Times are sample indices; edges fall between
 * samples, so any sample rate gives exact timing. */
#ifndef SDRFID_DSP_PIE_TX_H
#define SDRFID_DSP_PIE_TX_H

#include <stdint.h>

#include "dsp/manchester.h"
#include "dsp/pie_shape.h"

#define PIE_RAMP_US 200.0

struct pie_format {
    enum modulation modulation;
    double tari_us, data1_us, trcal_us;
    bool shallow; /* Manchester at 30 %, and not at 100 % */
};

struct pie_tx;

struct pie_tx *pie_tx_create(double rate_hz);
void pie_tx_destroy(struct pie_tx *tx);

/* Needed before the first frame. No frame may be waiting to be rendered. */
void pie_tx_set_format(struct pie_tx *tx, const struct pie_format *format);

/* Moves the carrier's amplitude to `level` over PIE_RAMP_US, from the next sample rendered. */
void pie_tx_ramp(struct pie_tx *tx, double level);

/* Drops the carrier and all that is queued, for a stream that has been broken off. The next
 * sample rendered is `sample`. */
void pie_tx_reset(struct pie_tx *tx, int64_t sample);

/* How long before their falling edges a delimiter and a symbol's pulse start to change the
 * carrier, and how long a symbol's pulse is. */
struct pie_edges {
    double delimiter_lead_us, pulse_lead_us, pulse_width_us;
};

struct pie_edges pie_tx_edges(const struct pie_format *format);

/* The soonest that a new frame's first falling edge can come. */
double pie_tx_soonest(const struct pie_tx *tx);

/* Queues a preamble or a frame-sync with its first falling edge at `start`. The number of bits
 * that will follow lets PR-ASK leave the carrier with the sign that it had. */
void pie_tx_begin(struct pie_tx *tx, double start, bool preamble, size_t bit_count);

/* Extends the frame. False if the samples that the bit would change are already rendered. */
bool pie_tx_append(struct pie_tx *tx, bool bit);

/* Queues the levels of a Manchester frame instead, from `start`. It needs a Tari of 25 us. */
void pie_tx_levels(struct pie_tx *tx, double start, const struct bits *levels);

/* How far the stream may be rendered before the next bit is appended. */
double pie_tx_append_deadline(const struct pie_tx *tx);

/* The last rising edge queued. */
double pie_tx_end(const struct pie_tx *tx);

/* How many more symbols can be queued. */
size_t pie_tx_room(const struct pie_tx *tx);

void pie_tx_render(struct pie_tx *tx, iq *out, size_t count);

#endif
