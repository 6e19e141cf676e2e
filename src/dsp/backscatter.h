/* The reply receiver: samples in, bits out, while the reply is still arriving.
 *
 *   backscatter_begin()    once for each listening window
 *   backscatter_expect()   what to look for
 *   backscatter_advance()  until it stops answering REPLY_WAITING; each time, first
 *   backscatter_push()     the samples up to backscatter_needs()
 *   backscatter_bits()     and, for more bits of the same reply, advance again
 *
 * A reply that is not strong is looked for again through a filter that suits the learnt noise. The
 * preamble search keeps several candidates, and each is tracked until the data shows it to be the
 * worse one. Nothing allocates or blocks. Times are sample indices. */
#ifndef SDRFID_DSP_BACKSCATTER_H
#define SDRFID_DSP_BACKSCATTER_H

#include "dsp/carrier.h"
#include "dsp/linecode.h"

struct reply_window {
    enum encoding encoding;
    enum pilot pilot;
    double cycle;     /* the nominal Tpri */
    double tolerance; /* of the tag's frequency, as a fraction, drift included */
    /* Of the reply's first edge; two cycles after the window's start or more. */
    double earliest, latest;
    size_t expected_bits; /* a guess will do */
    /* A preamble's energy must exceed this multiple of the learnt noise. With 0, or in a window as
     * long as a delayed reply's, it must stand out from its own residual instead. */
    double threshold;
    bool may_separate; /* if two tags answer, start again halfway with one of them taken out */
};

enum reply_state { REPLY_WAITING, REPLY_ABSENT, REPLY_READY };

struct reply_quality {
    double start, end;      /* the first edge, and the end of the dummy bit */
    double cycle;           /* the tag's mean Tpri */
    double complex channel; /* half the step between its states, the leakage's phase being 0 */
    double level;           /* its magnitude, measured more truly */
    double snr;             /* Eb/N0, with other tags counted as noise */
    double over_floor;      /* Es/N0 against the learnt noise, where they do not count */
    double clarity;         /* the symbols' squared mean over their variance; 2 Es/N0 in noise */
    double weakest;         /* the lowest mean of 8 symbols in a row, over the mean of all */
    unsigned tags;          /* 1, 2, or 3 for more */
    bool garbled;           /* some stretch is unclear, and not from noise */
    bool disturbed;         /* more is left over than the learnt noise: another tag, most likely */
};

struct backscatter;

struct backscatter *backscatter_create(void);
void backscatter_destroy(struct backscatter *rx);

/* Whether the samples leave so little time that a slow processor must go without whitening, and
 * search a long window only where a pilot begins. */
void backscatter_hurry(struct backscatter *rx, bool hurried);

/* While it is on, windows are cut coarsely and not whitened, which does for a strong reply. */
void backscatter_skim(struct backscatter *rx, bool skims);

/* A weak reply's level is the matched filter's, which is steady but reads up to 2 dB low. From here
 * on it is true on average instead, for a caller that takes the mean of many. */
void backscatter_want_true_levels(struct backscatter *rx);

void backscatter_begin(struct backscatter *rx, const struct carrier *carrier, int64_t first_sample,
                       double cycle);
void backscatter_expect(struct backscatter *rx, const struct reply_window *window);
void backscatter_push(struct backscatter *rx, const iq *samples, size_t count);

/* `whole` says that the reply ends after these bits. */
enum reply_state backscatter_advance(struct backscatter *rx, size_t bit_count, bool whole);

/* The next sample to push, and the one before which to stop. */
int64_t backscatter_position(const struct backscatter *rx);
int64_t backscatter_needs(const struct backscatter *rx);

/* Bits have been passed on, so it is too late to start again. */
void backscatter_commit(struct backscatter *rx);

/* Whether a preamble has been found. */
bool backscatter_locked(const struct backscatter *rx);

/* The power of half the step between the tag's states so far, weighted as backscatter_noise() is.
 * Needs a lock. */
double backscatter_power(const struct backscatter *rx);

/* These need REPLY_READY for at least `bit_count` bits. */
void backscatter_bits(const struct backscatter *rx, size_t bit_count, bool whole,
                      struct bits *bits);
void backscatter_quality(const struct backscatter *rx, size_t bit_count,
                         struct reply_quality *quality);

/* Reads the reply's first `bit_count` bits again, with hindsight. It takes several times as long as
 * the first reading, so it is for when that has failed. Needs a lock. */
void backscatter_refine(struct backscatter *rx, size_t bit_count);

/* Where the reply ends if it has `bit_count` bits, by the clock so far. Needs a lock. */
double backscatter_end(const struct backscatter *rx, size_t bit_count);

/* How many bits more must be REPLY_READY to tell whether a reply stops after `bit_count`. */
size_t backscatter_stop_bits(const struct backscatter *rx);
bool backscatter_stops_after(const struct backscatter *rx, size_t bit_count);

/* The noise density in the subcarrier's band between two samples of this window, in the units of
 * backscatter_noise(). Zero if the span is too short to tell. */
double backscatter_measure(const struct backscatter *rx, double from, double to);

/* Takes a span without a reply into the running estimate of the noise. */
void backscatter_learn_noise(struct backscatter *rx, double from, double to);
void backscatter_forget_noise(struct backscatter *rx);

/* The power that white noise of the learnt density would have per sample, after the weighting
 * that suppresses phase noise; and the same before it, along and across the leakage. */
double backscatter_noise(const struct backscatter *rx);
void backscatter_noise_axes(const struct backscatter *rx, double *amplitude, double *phase);

/* The white noise on either axis that would do this encoding as much harm as the learnt noise
 * does, at the last window's cycle. */
void backscatter_harm(struct backscatter *rx, enum encoding encoding, double *amplitude,
                      double *phase);

#endif
