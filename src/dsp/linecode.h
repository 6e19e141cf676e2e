/* FM0 and Miller, both seen as one thing: symbols of either sign on a square subcarrier.
 *
 * A positive symbol is whole cycles of high-low, a negative one of low-high, so no symbol has a
 * mean and the leakage drops out.
 *
 *   FM0     half bits  . 0|0 1|0 0|1 1|0 .   The level flips at every bit boundary, so a symbol is
 *           symbols     \+/ \-/ \+/ \-/ \+/  the one cycle across it. A data-1 changes the sign.
 *
 *   Miller  A symbol is half a bit, M/2 cycles, and its sign is the
 * subcarrier's phase. */
#ifndef SDRFID_DSP_LINECODE_H
#define SDRFID_DSP_LINECODE_H

#include "base/bits.h"
#include "dsp/iq.h"

/* In the order of Query's M field. */
enum encoding { ENCODING_FM0, ENCODING_M2, ENCODING_M4, ENCODING_M8, ENCODING_COUNT };

extern const char *const encoding_names[];

/* What comes before the data. The first two are Query's TRext. UCODE EPC 1.19 has FM0 with a
 * preamble of its own, and no dummy bit, without which its last bit is little better than
 * a guess. */
enum pilot { PILOT_NONE, PILOT_LONG, PILOT_EPC119 };

enum { PREAMBLE_CAPACITY = 20, LINECODE_MAX_SYMBOLS = 2 * (BITS_CAPACITY + 4) };

/* The end of the preamble, which is what the receiver looks for. */
struct preamble {
    unsigned cycles_per_symbol;
    double lead_cycles; /* from the reply's first edge to the first symbol here */
    size_t count;
    double edge_spread; /* how far, in chips, the duty cycle may put an edge off the clock, where
                           that is much */
    size_t tone_count;  /* the leading symbols that are plain subcarrier */
    size_t violation;   /* FM0's cycle without an edge; `count` if there is none */
    /* What each symbol reads in baseband_symbol(): its sign, but for an eighth that the slope
     * correction takes from a neighbour whose mean is low. */
    float level[PREAMBLE_CAPACITY];
};

void linecode_preamble(struct preamble *preamble, enum encoding encoding, enum pilot pilot);

/* A symbol without an edge in its middle, which says nothing of the clock. */
static inline bool linecode_is_flat(const struct preamble *preamble, size_t index)
{
    return fabsf(preamble->level[index]) < 0.5F;
}

/* 0 for a flat symbol. */
static inline float linecode_sign(const struct preamble *preamble, size_t index)
{
    return linecode_is_flat(preamble, index) ? 0 : copysignf(1, preamble->level[index]);
}

/* The sign that a symbol's neighbour has where the two meet; 0 if that is data. */
float linecode_sign_before(const struct preamble *preamble, size_t index);
float linecode_sign_after(const struct preamble *preamble, size_t index);

static inline unsigned linecode_cycles_per_bit(enum encoding encoding)
{
    return 1U << encoding;
}

static inline unsigned linecode_cycles_per_symbol(enum encoding encoding)
{
    return (linecode_cycles_per_bit(encoding) + 1) / 2;
}

/* From the first edge to the end of the dummy bit. */
double linecode_reply_cycles(enum encoding encoding, enum pilot pilot, size_t bit_count);

/* How many symbols after the preamble decide `bit_count` bits. Where they are the `whole` reply,
 * Miller also uses the dummy bit. */
size_t linecode_symbol_count(enum encoding encoding, size_t bit_count, bool whole);

/* The most likely bits, given the real parts of that many symbols. */
void linecode_decode(enum encoding encoding, const iq *symbols, size_t bit_count, bool whole,
                     struct bits *bits);

#endif
