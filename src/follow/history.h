/* A channel's recent samples, as they came and with the neighbouring carriers filtered out. */
#ifndef SDRFID_FOLLOW_HISTORY_H
#define SDRFID_FOLLOW_HISTORY_H

#include "dsp/channel.h"
#include "dsp/kernels.h"

/* The longest gap that is kept, with the command that ends it, takes 16 MiB. Only what a gap needs
 * is ever touched. */
enum { HISTORY_STEP = 1 << 13, HISTORY_CAPACITY = 1 << 21 };

/* The distances to the nearest of each kind, or 0. */
struct neighbours {
    double strong_hz; /* strong enough to upset the envelope */
    double busy_hz;   /* the same, or a reader */
    bool any, any_stronger;
    double in_channel; /* the power of the strongest that is too near to filter out, over our own */
};

struct history {
    int64_t first_sample;
    size_t count;
    int64_t passed; /* the next sample that history_pass() gives */
    struct neighbours neighbours;

    /* Private. */
    double rate_hz, busy_hz;
    int64_t busy_until;
    struct lowpass for_commands, for_replies;
    iq passing[HISTORY_STEP];
    iq *samples;
    iq storage[HISTORY_CAPACITY + KERNELS_LINE], filtered[HISTORY_CAPACITY];
};

void history_start(struct history *history, double rate_hz, int64_t first_sample);

static inline int64_t history_end(const struct history *history)
{
    return history->first_sample + (int64_t)history->count;
}

static inline iq *history_at(struct history *history, int64_t sample)
{
    return history->samples + (sample - history->first_sample);
}

static inline bool history_is_full(const struct history *history)
{
    return history->count + HISTORY_STEP > HISTORY_CAPACITY;
}

/* Makes room for a step at history_end(), keeping the samples from `needed` on if it can. */
void history_make_room(struct history *history, int64_t needed);
void history_add(struct history *history, size_t count, const struct neighbours *neighbours);

/* The next samples in which to look for commands, or NULL until more are added. */
const iq *history_pass(struct history *history, size_t *count);

/* The samples in which to look for a reply; `blf_hz` is 0 if it is not known. The span may shrink a
 * little. They last until the next call. */
const iq *history_for_reply(struct history *history, int64_t *first, int64_t *end, double blf_hz);

/* The magnitude of the carrier at 0 Hz over the microseconds from a sample on. */
double history_level(struct history *history, double from, double duration_us);

#endif
