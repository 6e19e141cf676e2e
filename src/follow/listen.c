#include "follow/listen.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/tones.h"

/* Real tags and readers stray from T1 by more than Gen2 allows. */
#define T1_MARGIN 0.15
#define WIDE_T1_LEAST 0.45
#define WIDE_T1_MOST 2.4
#define WIDE_TOLERANCE 0.25

/* Without a Query, BLFs are tried in bands of this half-width, which overlap a little. */
#define BAND_TOLERANCE 0.13
#define BAND_RATIO 1.25
#define LOWEST_BAND_HZ 42e3
enum { BAND_COUNT = 14 };

/* Below this clarity a bare RN16 may have errors, and a better reading is looked for. */
#define SURE_CLARITY 20.0

/* After a reply this clear, the next is first looked for coarsely, and kept if it is as clear. */
#define SKIMMING_CLARITY 60.0

/* Noise reaches no such clarity, which must do where its level is not known. */
#define UNAIDED_CLARITY 12.0

/* A reply that is not understood is still reported if it has this much energy over the noise. */
#define EVIDENT_SNR 4.0

/* The receiver weights phase noise once it has learnt this much. */
#define WARM_CYCLES 40.0

/* Of a reply that is cut off early: how much must be there, and how far over the noise. */
#define LEAST_CYCLES_HEARD 4.0
#define TALKED_OVER_SNR 10.0

struct listener {
    double rate_hz;
    struct backscatter *rx;    /* the one in use */
    struct backscatter *spare; /* learns its noise from one gap, while the other knows too little */
    double learnt_cycles;
    struct tone_finder *tone_finder;
    struct carrier carrier;
    bool tones_help, skims;
    double talking_until; /* the sample at which a reply that was talked over will end */

    const struct gap *gap;
    const struct reply_format *format;
    const struct truncation *truncation;
    struct reply attempt;
};

struct listener *listener_create(double rate_hz)
{
    struct listener *listener = calloc(1, sizeof *listener);
    if (!listener)
        return NULL;
    listener->rate_hz = rate_hz;
    listener->rx = backscatter_create();
    listener->spare = backscatter_create();
    listener->tone_finder = tone_finder_create((struct tone_rest){0});
    if (listener->rx && listener->spare && listener->tone_finder)
        return listener;
    listener_destroy(listener);
    return NULL;
}

void listener_destroy(struct listener *listener)
{
    if (!listener)
        return;
    backscatter_destroy(listener->rx);
    backscatter_destroy(listener->spare);
    tone_finder_destroy(listener->tone_finder);
    free(listener);
}

void listener_reset(struct listener *listener)
{
    backscatter_forget_noise(listener->rx);
    listener->learnt_cycles = 0;
    listener->carrier = (struct carrier){0};
    listener->tones_help = listener->skims = false;
    listener->talking_until = 0;
}

static size_t span_of(const struct listener *listener, const struct return_link *link,
                      const struct reply_format *format, size_t bit_count, double slowness)
{
    double tpri_s = slowness / (link->blf_hz > 0 ? link->blf_hz : 40e3);
    double cycles = linecode_reply_cycles(link->blf_hz > 0 ? link->encoding : ENCODING_M8,
                                          format->delayed ? PILOT_LONG : link->pilot, bit_count);
    double wait_s = format->delayed ? LINK_DELAYED_REPLY_US * 1e-6 : 0;
    return (size_t)((wait_s + (cycles + 10) * tpri_s) * listener->rate_hz);
}

size_t listener_horizon(const struct listener *listener, const struct return_link *link,
                        const struct reply_format *format)
{
    return span_of(listener, link->doubted ? &(struct return_link){0} : link, format,
                   reply_longest_length(format) + 40, 1.4);
}

static enum reply_state advance(void *context, size_t bit_count, bool whole)
{
    struct listener *listener = context;
    const struct gap *gap = listener->gap;
    int64_t end = gap->first_sample + (int64_t)gap->count;
    for (;;) {
        enum reply_state state = backscatter_advance(listener->rx, bit_count, whole);
        int64_t position = backscatter_position(listener->rx);
        if (state != REPLY_WAITING || position >= end)
            return state;
        int64_t count =
            min_i64(max_i64(backscatter_needs(listener->rx), position + 256), end) - position;
        backscatter_push(listener->rx, gap->samples + (position - gap->first_sample),
                         (size_t)count);
    }
}

static double merit(const struct reply *reply)
{
    const struct reply_quality *quality = &reply->quality;
    return reply->verdict < VERDICT_UNCLEAR
               ? 0
               : (quality->end - quality->start) * log1p(quality->clarity / 2);
}

bool listener_is_sure(const struct reply *reply)
{
    return reply->verdict == VERDICT_GOOD &&
           (reply_has_crc(reply) || reply->quality.clarity >= SURE_CLARITY);
}

/* False if the gap has no room for such a reply. */
static bool make_window(const struct listener *listener, const struct return_link *link, bool wide,
                        struct reply_window *window)
{
    const struct gap *gap = listener->gap;
    const struct reply_format *format = listener->format;
    double per_us = listener->rate_hz * 1e-6;
    double t1 = link_t1_us(gap->rtcal_us, link->blf_hz) * per_us;
    double spread = link->tolerance + T1_MARGIN;
    *window = (struct reply_window){
        .encoding = link->encoding,
        .pilot = format->delayed ? PILOT_LONG : link->pilot,
        .cycle = listener->rate_hz / link->blf_hz,
        .tolerance = wide ? fmax(WIDE_TOLERANCE, link->tolerance) : link->tolerance,
        .earliest = gap->command_end + (wide ? WIDE_T1_LEAST * t1 : t1 * (1 - spread) - 2 * per_us),
        .latest = gap->command_end + (wide ? WIDE_T1_MOST * t1 : t1 * (1 + spread) + 2 * per_us),
        .expected_bits = reply_likely_length(format),
    };
    if (format->delayed)
        window->latest += LINK_DELAYED_REPLY_US * per_us;
    window->earliest = fmax(window->earliest, (double)gap->first_sample + 2 * window->cycle);

    /* A window may end in the preamble, as long as the reply that starts there fits the gap. */
    double shortest = linecode_reply_cycles(window->encoding, window->pilot, 0) * window->cycle /
                      (1 - window->tolerance);
    double gap_end = (double)gap->first_sample + (double)gap->count;
    window->latest = fmin(window->latest, gap_end - shortest - 2 * window->cycle);
    return window->latest >= window->earliest && window->cycle >= LISTENER_LEAST_CYCLE;
}

static void begin_window(struct listener *listener, const struct reply_window *window)
{
    int64_t first = (int64_t)(window->earliest - 3 * window->cycle);
    backscatter_begin(listener->rx, &listener->carrier, max_i64(first, listener->gap->first_sample),
                      window->cycle);
    backscatter_expect(listener->rx, window);
}

/* The more that was left open, and the less that was understood, the more it takes. */
static double least_snr(const struct return_link *link, bool wide, enum reply_verdict verdict)
{
    double snr = verdict == VERDICT_GOOD ? EVIDENT_SNR / 2
                 : verdict == VERDICT_CUT_OFF && link->encoding == ENCODING_FM0
                     ? 2 * EVIDENT_SNR
                     : 1.25 * EVIDENT_SNR;
    return wide || (link->guessed && verdict == VERDICT_GOOD) ? 2 * snr : snr;
}

/* The receiver's own gate is loose, so much of what it cannot read is just noise; and in samples
 * without any noise, it can read their rounding. */
static bool is_noise(const struct listener *listener, const struct reply_window *window,
                     double least, const struct reply *reply)
{
    double power = backscatter_power(listener->rx);
    double noise = backscatter_noise(listener->rx);
    bool good = reply->verdict == VERDICT_GOOD;
    if (reply->verdict == VERDICT_SILENT || power < square(3e-6 * listener->carrier.level))
        return true;
    if (reply->verdict == VERDICT_BAD_CRC || (good && reply_has_crc(reply)))
        return false;
    /* Taking out a tone that is only noise puts one in, and that reads as a run of like bits. */
    bool unproven_tones = listener->carrier.tone_count > 0 && !listener->tones_help;
    if (unproven_tones &&
        (!good || (reply->kind == REPLY_RN16 && (uint16_t)(reply->number + 1) < 2)))
        return true;
    if (noise == 0)
        return !good || reply->quality.clarity < UNAIDED_CLARITY;
    double snr =
        power * window->cycle * fmax(1, linecode_cycles_per_bit(window->encoding) / 2.0) / noise;
    return unproven_tones ? snr < 2 * EVIDENT_SNR && reply->quality.clarity < 3 * SURE_CLARITY
                          : snr < least && !listener_is_sure(reply);
}

/* Without a CRC, part of a longer reply can pass for a whole one in another code. */
static bool runs_on(struct listener *listener, const struct reply *reply)
{
    size_t count = reply->bits.count;
    return advance(listener, count + backscatter_stop_bits(listener->rx), false) == REPLY_READY &&
           !backscatter_stops_after(listener->rx, count);
}

/* Keeps the new reading if it is the better one. In a long window, noise or a glitch that passed
 * for a preamble does not end the search. */
static bool attempt(struct listener *listener, const struct return_link *link, bool wide,
                    struct reply *best)
{
    struct reply_window window;
    struct reply_source source = {listener->rx, advance, listener, REFINE_ALL};
    struct reply *reply = &listener->attempt;
    bool improved = false;
    for (bool open = make_window(listener, link, wide, &window); open;) {
        begin_window(listener, &window);
        reception_read(&source, listener->format, listener->truncation, reply);
        if (link->guessed && reply->verdict == VERDICT_GOOD && !reply_has_crc(reply) &&
            runs_on(listener, reply))
            reply->verdict = VERDICT_UNCLEAR;
        bool better = reply->verdict > best->verdict ||
                      (reply->verdict == best->verdict && merit(reply) > merit(best));
        if (better && !is_noise(listener, &window, least_snr(link, wide, reply->verdict), reply)) {
            *best = *reply;
            improved = true;
        }
        open = listener->format->delayed && reply->verdict == VERDICT_UNCLEAR;
        if (open) {
            window.earliest = fmax(window.earliest, reply->quality.start) + 4 * window.cycle;
            open = window.earliest < window.latest;
        }
    }
    return improved;
}

/* TRcal is 1.1 to 3 RTcal, which bounds the BLF. A CRC settles the search; without one, the link
 * that explains most of the signal wins. */
static void attempt_every_link(struct listener *listener, struct return_link *link,
                               struct reply *best)
{
    double lowest_hz = 0.75 * link_blf_hz(DR_8, 3 * listener->gap->rtcal_us);
    double highest_hz = 1.3 * link_blf_hz(DR_64_3, 1.1 * listener->gap->rtcal_us);
    for (unsigned i = 0; i < BAND_COUNT * ENCODING_COUNT * 2; i++) {
        struct return_link guess = {LOWEST_BAND_HZ * pow(BAND_RATIO, i % BAND_COUNT),
                                    BAND_TOLERANCE,
                                    (enum encoding)(i / BAND_COUNT / 2),
                                    (enum pilot)(i / BAND_COUNT % 2),
                                    true,
                                    link->doubted};
        if (guess.blf_hz < lowest_hz || guess.blf_hz > highest_hz ||
            (listener->format->delayed && guess.pilot) || !attempt(listener, &guess, false, best) ||
            best->verdict != VERDICT_GOOD)
            continue;
        guess.blf_hz = listener->rate_hz / best->quality.cycle;
        *link = guess;
        if (listener_is_sure(best) && best->kind != REPLY_RN16)
            break;
    }
}

/* Whether the gap holds more in the subcarrier's band than the noise between its samples would
 * put there. If not, no second attempt can find anything. */
static bool is_lively(const struct listener *listener, const struct return_link *link, size_t span)
{
    const iq *samples = listener->gap->samples;
    size_t half = (size_t)fmax(1, listener->rate_hz / link->blf_hz / 2);
    double in_band = 0;
    double white = 0;
    for (size_t at = 6 * half; at + 2 * half + 2 < span; at += 2 * half) {
        iq sum = 0;
        for (size_t i = at; i < at + half; i++)
            sum += samples[i] - samples[i + half];
        in_band += iq_power(sum) / (double)(2 * half);
        white += iq_power(samples[at] - 2 * samples[at + 1] + samples[at + 2]) / 6;
    }
    return half < 3 || in_band > 2.5 * white;
}

static void attempt_tones(struct listener *listener, struct return_link *link, size_t span,
                          bool with_tones, struct reply *best)
{
    const struct gap *gap = listener->gap;
    listener->carrier.tone_count = 0;
    if (with_tones) {
        tone_finder_fit(listener->tone_finder, &listener->carrier, gap->samples, span,
                        gap->first_sample);
        if (listener->carrier.tone_count == 0 && !listener->tones_help)
            return;
    }
    if (link->blf_hz > 0 && attempt(listener, link, false, best) && best->verdict == VERDICT_GOOD)
        listener->tones_help = listener->carrier.tone_count > 0;
}

/* T1 is the only time that is sure to be without a reply. */
static size_t quiet_samples(const struct listener *listener, const struct return_link *link)
{
    double t1_us = link_t1_us(listener->gap->rtcal_us, link->blf_hz > 0 ? link->blf_hz : INFINITY);
    double quiet = t1_us * 1e-6 * listener->rate_hz * (0.9 - link->tolerance);
    double before_gap = (double)listener->gap->first_sample - listener->gap->command_end;
    return min_size((size_t)fmax(0, quiet - before_gap), listener->gap->count);
}

static void take_span(struct listener *listener, double cycle, size_t from, size_t end)
{
    const struct gap *gap = listener->gap;
    backscatter_begin(listener->rx, &listener->carrier, gap->first_sample + (int64_t)from, cycle);
    backscatter_push(listener->rx, gap->samples + from, end - from);
}

static void learn_noise(struct listener *listener, double cycle, size_t from, size_t end)
{
    double first = (double)listener->gap->first_sample;
    take_span(listener, cycle, from, end);
    backscatter_learn_noise(listener->rx, first + (double)from, first + (double)end);
}

static void swap_receivers(struct listener *listener)
{
    struct backscatter *rx = listener->rx;
    listener->rx = listener->spare;
    listener->spare = rx;
}

/* The first gaps of a carrier come before its phase noise is known. A reply that it hides is too
 * weak to spoil an estimate from the gap itself. */
static void attempt_cold(struct listener *listener, struct return_link *link, size_t span,
                         struct reply *best)
{
    struct reply before = *best;
    double blf_hz = link->blf_hz > 0 ? link->blf_hz : 1e7 / listener->gap->rtcal_us / 3;
    swap_receivers(listener);
    backscatter_forget_noise(listener->rx);
    learn_noise(listener, listener->rate_hz / blf_hz, 0, span);
    if (link->blf_hz > 0)
        attempt(listener, link, false, best);
    else
        attempt_every_link(listener, link, best);
    swap_receivers(listener);
    if (best->verdict < VERDICT_BAD_CRC)
        *best = before;
}

/* A gap that ends within the preamble gives no lock, but the subcarrier shows against T1. */
static bool is_talked_over(struct listener *listener, const struct return_link *link, size_t span)
{
    const struct gap *gap = listener->gap;
    double cycle = listener->rate_hz / link->blf_hz;
    double first = (double)gap->first_sample;
    double end = gap->carrier_off > 0 ? fmin(gap->carrier_off - first, (double)span) : (double)span;
    double start = gap->command_end - first +
                   link_t1_us(gap->rtcal_us, link->blf_hz) * 1e-6 * listener->rate_hz;
    double whole = linecode_reply_cycles(link->encoding, link->pilot, 16) * cycle;
    if (listener->format->delayed || end < start + LEAST_CYCLES_HEARD * cycle ||
        end > start + whole)
        return false;
    take_span(listener, cycle, 0, (size_t)end);
    double quiet =
        backscatter_measure(listener->rx, first, first + (double)quiet_samples(listener, link));
    double heard = backscatter_measure(listener->rx, first + start, first + end - cycle / 2);
    double needed =
        fmax(EVIDENT_SNR, TALKED_OVER_SNR * sqrt(2 * LEAST_CYCLES_HEARD * cycle / (end - start)));
    return heard > fmin(needed, TALKED_OVER_SNR) * fmax(quiet, backscatter_noise(listener->rx)) &&
           heard > square(3e-6 * listener->carrier.level) * cycle;
}

/* A bare RN16 can look good in another code than its own. */
static bool is_settled(const struct return_link *link, const struct reply *reply)
{
    return reply->verdict == VERDICT_GOOD && (!link->doubted || reply_has_crc(reply));
}

static void search_further(struct listener *listener, struct return_link *link, struct reply *reply)
{
    if (reply->verdict < VERDICT_BAD_CRC && link->blf_hz > 0 && !listener->format->delayed)
        attempt(listener, link, true, reply);
    size_t tone_count = listener->carrier.tone_count;
    for (int round = 0; round < 2 && (link->blf_hz == 0 || link->guessed); round++) {
        listener->carrier.tone_count = round == 0 ? 0 : tone_count;
        if (!is_settled(link, reply) && (round == 0 || tone_count > 0))
            attempt_every_link(listener, link, reply);
    }
}

static bool is_strong(const struct reply *reply)
{
    return reply->verdict == VERDICT_GOOD && reply->quality.clarity >= SKIMMING_CLARITY;
}

static bool skim(struct listener *listener, const struct return_link *link, struct reply *reply)
{
    if (!listener->skims || listener->tones_help || link->guessed || link->blf_hz == 0 ||
        listener->format->delayed)
        return false;
    listener->carrier.tone_count = 0;
    backscatter_skim(listener->rx, true);
    attempt(listener, link, false, reply);
    backscatter_skim(listener->rx, false);
    if (!is_strong(reply))
        reply->verdict = VERDICT_SILENT;
    return is_strong(reply);
}

static void search(struct listener *listener, struct return_link *link, struct reply *reply)
{
    const struct gap *gap = listener->gap;
    reply->verdict = VERDICT_SILENT;
    reply->kind = listener->format->kind;

    size_t span = min_size(gap->count, span_of(listener, link, listener->format,
                                               reply_likely_length(listener->format), 1));
    size_t quiet = quiet_samples(listener, link);
    if (!carrier_fit(&listener->carrier, gap->samples, span, listener->rate_hz))
        carrier_fit(&listener->carrier, gap->samples, quiet, listener->rate_hz);
    bool cold = listener->learnt_cycles < WARM_CYCLES;
    if (link->blf_hz > 0 && (double)gap->first_sample > listener->talking_until) {
        double cycle = listener->rate_hz / link->blf_hz;
        size_t count = min_size(quiet, (size_t)(5.5 * cycle));
        learn_noise(listener, cycle, quiet - count, quiet);
        listener->learnt_cycles += fmax(0, floor((double)count / cycle) - 2);
    }
    bool tones_first = listener->tones_help;
    if (!skim(listener, link, reply))
        attempt_tones(listener, link, span, tones_first, reply);
    bool sure = listener_is_sure(reply) && is_settled(link, reply);
    if (!sure && (link->blf_hz == 0 || (link->doubted && reply->verdict > VERDICT_SILENT) ||
                  is_lively(listener, link, span))) {
        attempt_tones(listener, link, span, !tones_first, reply);
        search_further(listener, link, reply);
    }
    listener->carrier.tone_count = listener->tones_help ? listener->carrier.tone_count : 0;
    if (cold && !listener_is_sure(reply))
        attempt_cold(listener, link, span, reply);
    if (reply->verdict == VERDICT_SILENT && link->blf_hz > 0 &&
        is_talked_over(listener, link, span))
        reply->verdict = VERDICT_CUT_OFF;
    if (reply->verdict == VERDICT_GOOD && reply_has_crc(reply))
        link->doubted = false;
}

void gap_add_stray(struct gap *gap, double fall, double rise, double depth)
{
    bool first = gap->stray_count++ == 0;
    gap->first_stray = first ? fall : gap->first_stray;
    gap->narrowest_stray = first ? rise - fall : fmin(gap->narrowest_stray, rise - fall);
    gap->widest_stray = fmax(gap->widest_stray, rise - fall);
    gap->stray_depth += (depth - gap->stray_depth) / (double)gap->stray_count;
}

/* A tag that makes such pulses is as strong as they are deep, is heard clearly, and stays in each
 * state for half cycles and for whole ones. A reader's pulses are all alike. */
static bool explains_strays(const struct listener *listener, const struct reply *reply)
{
    const struct gap *gap = listener->gap;
    const struct reply_quality *quality = &reply->quality;
    if (reply->verdict < VERDICT_UNCLEAR)
        return false;
    if (gap->first_stray > quality->end || (reply->verdict == VERDICT_GOOD && reply_has_crc(reply)))
        return true;
    return quality->clarity >= SURE_CLARITY && quality->weakest > 0.8 &&
           2 * quality->level > 0.7 * gap->stray_depth * listener->carrier.level &&
           gap->widest_stray > 1.4 * gap->narrowest_stray &&
           gap->widest_stray > 0.7 * quality->cycle;
}

static void search_before_strays(struct listener *listener, struct return_link *link,
                                 struct reply *reply)
{
    const struct gap *gap = listener->gap;
    struct return_link before = *link;
    search(listener, link, reply);
    if (gap->stray_count == 0 || explains_strays(listener, reply))
        return;
    struct gap shorter = *gap;
    double end = gap->first_stray - 0.1 * gap->rtcal_us * 1e-6 * listener->rate_hz;
    shorter.count = (size_t)clamp(end - (double)gap->first_sample, 1, (double)gap->count);
    listener->gap = &shorter;
    *link = before;
    search(listener, link, reply);
    listener->gap = gap;
}

/* A tag is deaf while it talks, so its reply runs on under the next command. The rest of it is
 * neither noise nor that tag's answer. */
static void note_overrun(struct listener *listener, const struct return_link *link,
                         struct reply *reply)
{
    const struct gap *gap = listener->gap;
    if (link->blf_hz == 0 || listener->format->delayed)
        return;
    double t1 = link_t1_us(gap->rtcal_us, link->blf_hz) * 1e-6 * listener->rate_hz;
    if (gap->command_end + t1 < listener->talking_until && reply->kind != REPLY_RN16 &&
        reply->verdict < VERDICT_BAD_CRC)
        reply->verdict = VERDICT_SILENT;
    if (reply->verdict != VERDICT_CUT_OFF)
        return;
    double cycles =
        linecode_reply_cycles(link->encoding, link->pilot, reply_likely_length(listener->format));
    listener->talking_until =
        gap->command_end + (t1 + cycles * listener->rate_hz / link->blf_hz) / (1 - link->tolerance);
}

void listener_read(struct listener *listener, const struct gap *gap, struct return_link *link,
                   const struct reply_format *format, const struct truncation *truncation,
                   struct reply *reply)
{
    listener->gap = gap;
    listener->format = format;
    listener->truncation = truncation;
    search_before_strays(listener, link, reply);
    note_overrun(listener, link, reply);
    listener->skims = is_strong(reply);
}
