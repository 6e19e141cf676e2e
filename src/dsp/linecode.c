#include "dsp/linecode.h"

#include "base/numeric.h"

const char *const encoding_names[] = {"fm0", "m2", "m4", "m8", NULL};

enum { FM0_PILOT_BITS = 12, MILLER_PILOT_BITS = 4, MILLER_EXTRA_PILOT_BITS = 12, SYNC_BITS = 6 };

enum { EPC119_PREAMBLE_BITS = 16 };

/* Table 7 of its data sheet, with the first half of the first data bit. */
static void epc119_preamble(struct preamble *preamble)
{
    static const char halves[] = "000001010101010101010001101100010";
    *preamble = (struct preamble){.cycles_per_symbol = 1,
                                  .lead_cycles = 2.5,
                                  .count = 14,
                                  .tone_count = 8,
                                  .violation = 12,
                                  .edge_spread = 0.1};
    for (size_t i = 0; i < preamble->count; i++) {
        const char *half = halves + 5 + 2 * i;
        int rise = (i + 1 < preamble->count ? half[2] + half[3] : '0' + '1') - half[-2] - half[-1];
        preamble->level[i] = (float)(half[0] - half[1]) + 0.125F * (float)rise;
    }
}

void linecode_preamble(struct preamble *preamble, enum encoding encoding, enum pilot pilot)
{
    if (pilot == PILOT_EPC119) {
        epc119_preamble(preamble);
        return;
    }
    /* 1 0 1 0 v 1, from the idle half bit before it to the first half of the first data bit. */
    static const float fm0_sync[] = {-1, 1, 1, -1.125F, 0, -0.875F, 1};
    static const float miller_sync[] = {1, 1, 1, -1, -1, -1, -1, 1, 1, -1, -1, 1}; /* 010111 */

    bool fm0 = encoding == ENCODING_FM0;
    size_t plain = fm0 ? (pilot ? FM0_PILOT_BITS : 0) : 2 * MILLER_PILOT_BITS;
    size_t sync = fm0 ? COUNT_OF(fm0_sync) : COUNT_OF(miller_sync);
    unsigned cycles_per_bit = linecode_cycles_per_bit(encoding);
    *preamble = (struct preamble){
        .cycles_per_symbol = linecode_cycles_per_symbol(encoding),
        .lead_cycles = fm0 ? -0.5 : (pilot ? MILLER_EXTRA_PILOT_BITS * cycles_per_bit : 0),
        .count = plain + sync,
        .tone_count = plain + (fm0 ? 1 : 3),
        .violation = plain + (fm0 ? 4 : sync),
    };
    for (size_t i = 0; i < plain; i++)
        preamble->level[i] = fm0 ? -1 : 1;
    for (size_t i = 0; i < sync; i++)
        preamble->level[plain + i] = fm0 ? fm0_sync[i] : miller_sync[i];
    if (preamble->lead_cycles <= 0)
        preamble->level[0] += 0.125F / (float)preamble->cycles_per_symbol;
}

/* A flat symbol is low, and so is a tag at rest: it ends as a positive symbol does, and begins as a
 * negative one. */
float linecode_sign_before(const struct preamble *preamble, size_t index)
{
    return index == 0 || linecode_is_flat(preamble, index - 1) ? 1
                                                               : linecode_sign(preamble, index - 1);
}

float linecode_sign_after(const struct preamble *preamble, size_t index)
{
    if (index + 1 == preamble->count)
        return 0;
    return linecode_is_flat(preamble, index + 1) ? -1 : linecode_sign(preamble, index + 1);
}

double linecode_reply_cycles(enum encoding encoding, enum pilot pilot, size_t bit_count)
{
    if (pilot == PILOT_EPC119)
        return (double)(EPC119_PREAMBLE_BITS + bit_count);
    size_t pilot_bits = encoding == ENCODING_FM0
                            ? (pilot ? FM0_PILOT_BITS : 0)
                            : MILLER_PILOT_BITS + (pilot ? MILLER_EXTRA_PILOT_BITS : 0);
    return (double)((pilot_bits + SYNC_BITS + bit_count + 1) * linecode_cycles_per_bit(encoding));
}

size_t linecode_symbol_count(enum encoding encoding, size_t bit_count, bool whole)
{
    return encoding == ENCODING_FM0 ? bit_count : 2 * (bit_count + whole);
}

/* Every sequence of signs is a valid one, so deciding each by itself is maximum-likelihood
 * sequence detection. */
static void decode_fm0(const iq *symbols, size_t bit_count, struct bits *bits)
{
    bool previous = true;
    unsigned byte = 0;
    for (size_t i = 0; i < bit_count; i++) {
        bool positive = crealf(symbols[i]) > 0;
        byte = byte << 1 | (positive != previous);
        bits->bytes[i / 8] = (uint8_t)(byte << (7 - i % 8));
        previous = positive;
    }
}

/* Viterbi. A state is a bit's value and the phase in which it ends. */
enum { ZERO_UP, ZERO_DOWN, ONE_UP, ONE_DOWN, STATE_COUNT };

static const struct {
    float first, second;
    uint8_t from[2];
} miller_states[STATE_COUNT] = {
    [ZERO_UP] = {1, 1, {ZERO_DOWN, ONE_UP}},
    [ZERO_DOWN] = {-1, -1, {ZERO_UP, ONE_DOWN}},
    [ONE_UP] = {-1, 1, {ZERO_DOWN, ONE_DOWN}},
    [ONE_DOWN] = {1, -1, {ZERO_UP, ONE_UP}},
};

static void decode_miller(const iq *symbols, size_t bit_count, bool whole, struct bits *bits)
{
    uint8_t choices[BITS_CAPACITY + 1];
    double metric[STATE_COUNT] = {-INFINITY, -INFINITY, 0, -INFINITY};
    size_t steps = bit_count + whole;
    for (size_t i = 0; i < steps; i++) {
        double next[STATE_COUNT];
        unsigned choice = 0;
#pragma GCC unroll 4
        for (unsigned s = 0; s < STATE_COUNT; s++) {
            const uint8_t *from = miller_states[s].from;
            bool second = metric[from[1]] > metric[from[0]];
            choice |= (unsigned)second << s;
            double best = metric[from[1]] > metric[from[0]] ? metric[from[1]] : metric[from[0]];
            next[s] = best + miller_states[s].first * crealf(symbols[2 * i]) +
                      miller_states[s].second * crealf(symbols[2 * i + 1]);
        }
        choices[i] = (uint8_t)choice;
        for (unsigned s = 0; s < STATE_COUNT; s++)
            metric[s] = next[s];
    }

    unsigned state = ONE_DOWN;
    for (unsigned s = whole ? ONE_UP : ZERO_UP; s < STATE_COUNT; s++)
        state = metric[s] > metric[state] ? s : state;
    for (size_t i = steps; i-- > 0;) {
        if (i < bit_count)
            bits_set(bits, i, state >= ONE_UP);
        state = miller_states[state].from[(choices[i] >> state) & 1];
    }
}

void linecode_decode(enum encoding encoding, const iq *symbols, size_t bit_count, bool whole,
                     struct bits *bits)
{
    bits->count = bit_count;
    if (encoding == ENCODING_FM0)
        decode_fm0(symbols, bit_count, bits);
    else
        decode_miller(symbols, bit_count, whole, bits);
}
