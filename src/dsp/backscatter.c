#include "dsp/backscatter.h"

#include <float.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/refine.h"
#include "dsp/separate.h"

enum {
    BATCH_SYMBOLS = 8, /* between two comparisons of the candidates */
    HOP_CYCLES = 12,   /* a window too wide for one search is searched in steps of this */
    NOISE_MEMORY = 512,
    FADE_SYMBOLS = 8,
    LEVEL_SYMBOLS = 16,
    SEPARATION_BITS = 8,
};

/* A candidate is dropped once it is e^-12 times as likely as the best. */
#define PRUNING_MARGIN 12.0

/* Es/N0 that a preamble must show where no learnt noise judges it. */
#define LEAST_PREAMBLE_SNR 1.0
#define LEAST_PREAMBLE_SNR_IN_HOPS 1.6

/* A preamble that fits this well is the right one, however it was found. */
#define STRONG_SNR 16.0
#define LEAST_SNR_FOR_LEVEL 10.0

/* Found by trial, on two and three tags at 20 dB. Two tags in line have no pure direction, but are
 * flat. */
#define IMPURITY_OF_TWO 0.45
#define FLATNESS_OF_TWO 0.05
#define MOST_IMPURITY 1.3
#define LEAST_FLATNESS 0.01
#define CLEAR_ENOUGH 10.0

struct backscatter {
    struct baseband baseband;
    struct acquirer *acquirer;
    double cycle; /* in cells */
    bool has_axis;

    struct reply_window window;
    struct preamble preamble;
    struct search search;
    double last_start; /* of the whole window, in cells */
    bool hopping, confirming;
    bool expects_strong; /* as the last reply was */
    enum { SEARCHING, TRACKING, GAVE_UP } phase;
    double reach;
    bool may_separate, separated;
    double complex mixed_axis,
        mixed_channel; /* from before the separation, which keeps only one axis */
    unsigned tags;     /* as separation has counted them; else 0 */

    double amplitude_noise, phase_noise, noise_count;

    size_t tracker_count;
    struct tracker *ranked[ACQUIRE_CANDIDATES]; /* the best first */
    struct tracker trackers[ACQUIRE_CANDIDATES];
    struct refiner refiner;
};

struct backscatter *backscatter_create(void)
{
    struct backscatter *rx = calloc(1, sizeof *rx);
    if (rx && !(rx->acquirer = acquirer_create())) {
        free(rx);
        return NULL;
    }
    return rx;
}

void backscatter_destroy(struct backscatter *rx)
{
    if (rx)
        acquirer_destroy(rx->acquirer);
    free(rx);
}

/* Weighting the axes pays only when the difference is beyond what the estimate's error explains. */
static double quadrature_gain(const struct backscatter *rx)
{
    if (rx->noise_count < 32 || rx->phase_noise <= 2 * rx->amplitude_noise)
        return 1;
    return fmax(0.03, sqrt(rx->amplitude_noise / rx->phase_noise));
}

void backscatter_begin(struct backscatter *rx, const struct carrier *carrier, int64_t first_sample,
                       double cycle)
{
    baseband_begin(&rx->baseband, carrier, first_sample, cycle);
    rx->baseband.quadrature_gain = quadrature_gain(rx);
    rx->cycle = cycle / (double)rx->baseband.decimation;
    rx->has_axis = false;
    rx->phase = GAVE_UP;
}

void backscatter_push(struct backscatter *rx, const iq *samples, size_t count)
{
    struct baseband *baseband = &rx->baseband;
    baseband_push(baseband, samples, count);
    if (!rx->has_axis && (double)baseband->cell_count > 2 * rx->cycle) {
        double complex leakage = baseband_integral(baseband, 2 * rx->cycle);
        baseband->axis = iq_power(leakage) > 0 ? conj(leakage) / sqrt(iq_power(leakage)) : 1;
        rx->has_axis = true;
    }
}

static void aim_search(struct backscatter *rx, double earliest)
{
    rx->search.earliest = earliest;
    rx->search.latest = rx->hopping ? fmin(rx->last_start, earliest + HOP_CYCLES * rx->search.cycle)
                                    : rx->last_start;
}

void backscatter_expect(struct backscatter *rx, const struct reply_window *window)
{
    rx->window = *window;
    linecode_preamble(&rx->preamble, window->encoding, window->pilot);
    rx->search.cycle = window->cycle / (double)rx->baseband.decimation;
    rx->search.tolerance = window->tolerance;
    rx->last_start = baseband_cell_of(&rx->baseband, window->latest);
    rx->hopping = window->latest - window->earliest > ACQUIRE_WIDEST_CYCLES * window->cycle;
    rx->confirming = false;
    rx->may_separate = window->may_separate;
    rx->tags = 0;
    rx->separated = false;
    aim_search(rx, baseband_cell_of(&rx->baseband, window->earliest));
    rx->phase = window->latest >= window->earliest ? SEARCHING : GAVE_UP;
}

/* A candidate is judged against the least residual among them, since that is the best estimate of
 * the noise. One that fits much worse, such as ringing, is judged against its own. */
static void rank_trackers(struct backscatter *rx)
{
    if (rx->tracker_count < 2)
        return;
    double noise = INFINITY;
    for (size_t i = 0; i < rx->tracker_count; i++) {
        const struct tracker *tracker = rx->ranked[i];
        noise = fmin(noise, tracker_residual(tracker) + 1e-5 * tracker_explained(tracker));
    }
    double scores[ACQUIRE_CANDIDATES];
    for (size_t i = 0; i < rx->tracker_count; i++) {
        struct tracker *tracker = rx->ranked[i];
        double explained = tracker_explained(tracker);
        double score = explained > 0 ? explained / fmax(noise, tracker_residual(tracker) / 1.5) : 0;
        size_t slot = i;
        for (; slot > 0 && scores[slot - 1] < score; slot--) {
            scores[slot] = scores[slot - 1];
            rx->ranked[slot] = rx->ranked[slot - 1];
        }
        scores[slot] = score;
        rx->ranked[slot] = tracker;
    }

    /* While the clocks settle, a good candidate can trail by a share of the energy. */
    double least = fmin(scores[0] - PRUNING_MARGIN, 0.9 * scores[0]);
    size_t kept = 1;
    for (size_t i = 1; i < rx->tracker_count && scores[i] >= least; i++) {
        bool distinct = true;
        for (size_t j = 0; j < kept; j++)
            distinct &=
                fabs(rx->ranked[i]->centre - rx->ranked[j]->centre) > 0.04 * rx->search.cycle;
        if (distinct)
            rx->ranked[kept++] = rx->ranked[i];
    }
    rx->tracker_count = kept;
}

static double preamble_snr(const struct backscatter *rx)
{
    const struct tracker *best = rx->ranked[0];
    return tracker_explained(best) / best->weight / (tracker_residual(best) + DBL_MIN);
}

static bool find_preamble(struct backscatter *rx)
{
    struct candidate candidates[ACQUIRE_CANDIDATES];
    size_t count = acquire(rx->acquirer, &rx->baseband, &rx->preamble, &rx->search, candidates);
    double least_energy =
        rx->window.threshold * backscatter_noise(rx) / (double)rx->baseband.decimation;
    size_t symbols = linecode_symbol_count(rx->window.encoding, rx->window.expected_bits, true);
    rx->tracker_count = 0;
    for (size_t i = 0; i < count && candidates[i].energy > least_energy; i++) {
        struct tracker *tracker = &rx->trackers[i];
        tracker_start(tracker, &rx->baseband, &rx->preamble, &candidates[i], symbols);
        rx->ranked[rx->tracker_count++] = tracker;
        /* Where the first fits well, only one that matches nearly as well could beat it. */
        if (i == 0)
            least_energy =
                fmax(least_energy,
                     fmin(candidates[0].energy - 4 * PRUNING_MARGIN * tracker_residual(tracker),
                          0.9 * candidates[0].energy));
    }
    if (rx->tracker_count == 0)
        return false;
    rank_trackers(rx);
    if (rx->window.threshold * backscatter_noise(rx) > 0 && !rx->hopping)
        return true;
    return preamble_snr(rx) > (rx->hopping ? LEAST_PREAMBLE_SNR_IN_HOPS : LEAST_PREAMBLE_SNR);
}

static double first_edge(const struct backscatter *rx, const struct tracker *tracker)
{
    double symbols = (double)(rx->preamble.count + tracker->count);
    double length = (tracker->centre - tracker->length / 2 - tracker->first_start) / symbols;
    return tracker->first_start - rx->preamble.lead_cycles * length / tracker->cycles_per_symbol;
}

/* A hop may end just short of the true start and match a shifted preamble, so its find is searched
 * for again in a window around it. */
static void search_once(struct backscatter *rx)
{
    rx->search.quick = rx->expects_strong && !rx->hopping;
    bool found = find_preamble(rx);
    if (rx->search.quick && !(found && preamble_snr(rx) > STRONG_SNR)) {
        rx->search.quick = false;
        found = find_preamble(rx);
    }
    if (found)
        rx->expects_strong = preamble_snr(rx) > STRONG_SNR;
    if (found && rx->hopping && !rx->confirming && rx->search.latest < rx->last_start) {
        double back = first_edge(rx, rx->ranked[0]) - 3 * rx->search.cycle;
        aim_search(rx, clamp(back, rx->search.earliest, rx->search.latest));
        rx->confirming = true;
    } else if (found) {
        rx->phase = TRACKING;
    } else if (rx->search.latest < rx->last_start) {
        aim_search(rx, rx->search.latest);
        rx->confirming = false;
    } else {
        rx->phase = GAVE_UP;
    }
}

static bool has_cells(struct backscatter *rx, double reach)
{
    rx->reach = reach;
    return reach < (double)rx->baseband.cell_count;
}

static double reach_of_all(const struct backscatter *rx, size_t symbol_count)
{
    double reach = 0;
    for (size_t i = 0; i < rx->tracker_count; i++)
        reach = fmax(reach, tracker_reach(rx->ranked[i], symbol_count));
    return reach;
}

/* A tracker that follows noise can run to any clock. */
static bool is_lost(const struct backscatter *rx, const struct tracker *tracker)
{
    double ratio = tracker->length / (tracker->cycles_per_symbol * rx->search.cycle);
    return !(ratio > 0.5 && ratio < 2 && iq_power(tracker->channel) > 0);
}

static double mean_magnitude(const iq *symbols, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += fabsf(crealf(symbols[i]));
    return sum / (double)count;
}

/* A clean reply leaves a residual of its own, more so with few samples to a cycle. */
static bool is_disturbed(const struct backscatter *rx, double signal, double residual, double cycle)
{
    double noise = backscatter_noise(rx) / (cycle * rx->ranked[0]->cycles_per_symbol);
    return rx->noise_count > 0 && residual > 2.2 * noise + signal * (0.006 + 0.5 / square(cycle));
}

static double clarity_so_far(const struct tracker *tracker)
{
    double mean = mean_magnitude(tracker->symbols, tracker->count);
    double spread = 1e-200;
    for (size_t i = 0; i < tracker->count; i++)
        spread += square(fabsf(crealf(tracker->symbols[i])) - mean);
    return square(mean) * (double)(tracker->count - 1) / spread;
}

/* Halfway through the reply, so that the second search is over before the reply is. */
static void separate_tags(struct backscatter *rx)
{
    struct baseband *baseband = &rx->baseband;
    const struct tracker *tracker = rx->ranked[0];
    rx->may_separate = false;
    if (!is_disturbed(rx, backscatter_power(rx), tracker_residual(tracker) / tracker->length,
                      rx->window.cycle))
        return;
    struct separation found = separate(
        baseband, rx->search.latest, tracker_symbol_start(tracker, (double)tracker->count + 1) - 1,
        rx->search.cycle / (rx->window.encoding == ENCODING_FM0 ? 4 : 3));
    rx->tags = found.impurity < IMPURITY_OF_TWO || found.flatness < FLATNESS_OF_TWO ? 2 : 3;
    if (found.impurity > MOST_IMPURITY || found.flatness < LEAST_FLATNESS ||
        clarity_so_far(tracker) > CLEAR_ENOUGH)
        return;
    rx->separated = true;
    rx->mixed_channel = tracker->channel;
    rx->mixed_axis = baseband->axis;
    baseband->axis = found.axis;
    baseband->quadrature_gain = 1e-3;
    rx->expects_strong = true;
    search_once(rx);
}

enum reply_state backscatter_advance(struct backscatter *rx, size_t bit_count, bool whole)
{
    while (rx->phase == SEARCHING) {
        if (!has_cells(rx, acquire_reach(&rx->preamble, &rx->search)))
            return REPLY_WAITING;
        search_once(rx);
    }
    size_t goal = linecode_symbol_count(rx->window.encoding, bit_count, whole);
    while (rx->phase == TRACKING && rx->ranked[0]->count < goal) {
        size_t done = rx->ranked[0]->count;
        size_t target = min_size(goal, (done / BATCH_SYMBOLS + 1) * BATCH_SYMBOLS);
        if (!has_cells(rx, reach_of_all(rx, target) + 0.1 * rx->search.cycle))
            return REPLY_WAITING;
        size_t kept = 0;
        for (size_t i = 0; i < rx->tracker_count; i++) {
            struct tracker *tracker = rx->ranked[i];
            while (tracker->count < target && !is_lost(rx, tracker))
                tracker_step(tracker, &rx->baseband);
            if (!is_lost(rx, tracker))
                rx->ranked[kept++] = tracker;
        }
        rx->tracker_count = kept;
        rx->phase = kept ? TRACKING : GAVE_UP;
        rank_trackers(rx);
        if (kept && rx->may_separate &&
            target >= linecode_symbol_count(rx->window.encoding, SEPARATION_BITS, false))
            separate_tags(rx);
    }
    /* What is measured in the window next must not be blind to one of the tags. */
    if (rx->phase != TRACKING && rx->separated) {
        rx->baseband.axis = rx->mixed_axis;
        rx->baseband.quadrature_gain = quadrature_gain(rx);
    }
    return rx->phase == TRACKING ? REPLY_READY : REPLY_ABSENT;
}

int64_t backscatter_position(const struct backscatter *rx)
{
    return rx->baseband.next_sample;
}

int64_t backscatter_needs(const struct backscatter *rx)
{
    return rx->baseband.first_sample + ((int64_t)rx->reach + 1) * (int64_t)rx->baseband.decimation;
}

void backscatter_commit(struct backscatter *rx)
{
    rx->may_separate = false;
}

bool backscatter_locked(const struct backscatter *rx)
{
    return rx->phase == TRACKING;
}

double backscatter_power(const struct backscatter *rx)
{
    return square(rx->ranked[0]->matched / rx->ranked[0]->weight);
}

void backscatter_bits(const struct backscatter *rx, size_t bit_count, bool whole, struct bits *bits)
{
    linecode_decode(rx->window.encoding, rx->ranked[0]->symbols, bit_count, whole, bits);
}

void backscatter_refine(struct backscatter *rx, size_t bit_count)
{
    size_t count = linecode_symbol_count(rx->window.encoding, bit_count, true);
    rx->tracker_count = 1;
    refine(&rx->refiner, rx->ranked[0], &rx->baseband, &rx->preamble,
           min_size(count, rx->ranked[0]->count));
}

double backscatter_end(const struct backscatter *rx, size_t bit_count)
{
    /* FM0's last symbol ends in the middle of the dummy bit. */
    double symbols = (double)linecode_symbol_count(rx->window.encoding, bit_count, true) +
                     (rx->window.encoding == ENCODING_FM0 ? 0.5 : 0) -
                     (rx->window.pilot == PILOT_EPC119);
    return baseband_sample_of(&rx->baseband, tracker_symbol_start(rx->ranked[0], symbols));
}

/* A slipped clock, a burst of interference or a tag that stops all leave a weak stretch. */
static double weakest_stretch(const iq *symbols, size_t count)
{
    size_t stretch = min_size(count, FADE_SYMBOLS);
    double sum = mean_magnitude(symbols, stretch) * (double)stretch;
    double least = sum;
    for (size_t i = stretch; i < count; i++) {
        sum += fabsf(crealf(symbols[i])) - fabsf(crealf(symbols[i - stretch]));
        least = sum < least ? sum : least;
    }
    return least / (double)stretch;
}

/* The matched filter reads low by what slow edges and an uneven duty cycle take, up to 2 dB. The
 * middles of the chips do not, but are noisier. */
static double level_between_edges(const struct backscatter *rx, double complex channel,
                                  size_t count)
{
    const struct tracker *tracker = rx->ranked[0];
    const double *centres = tracker->centres + rx->preamble.count;
    double complex sum = 0;
    double width = 0;
    for (size_t i = 0; i < min_size(count, LEVEL_SYMBOLS); i++) {
        double length = centres[i] - centres[(ptrdiff_t)i - 1];
        double chip = length / (2 * tracker->cycles_per_symbol);
        double middle = centres[i] - (length - chip) / 2;
        double complex step = 0;
        for (int k = 0; k < 4; k++) {
            double complex edge = baseband_integral(
                &rx->baseband, middle + (k / 2 ? chip : 0) + (k % 2 ? 0.15 : -0.15) * chip);
            step += k == 1 || k == 2 ? edge : -edge;
        }
        sum += crealf(tracker->symbols[i]) > 0 ? step : -step;
        width += 0.6 * chip;
    }
    return creal(sum * rx->baseband.axis * conj(channel)) / (width * cabs(channel));
}

void backscatter_quality(const struct backscatter *rx, size_t bit_count,
                         struct reply_quality *quality)
{
    const struct baseband *baseband = &rx->baseband;
    const struct tracker *tracker = rx->ranked[0];
    size_t count = linecode_symbol_count(rx->window.encoding, bit_count, false) -
                   (rx->window.pilot == PILOT_EPC119);
    double mean = mean_magnitude(tracker->symbols, count);
    double along = 0;
    double across = 0;
    for (size_t i = 0; i < count; i++) {
        along += square(fabsf(crealf(tracker->symbols[i])) - mean);
        across += square(cimagf(tracker->symbols[i]));
    }
    double signal = square(mean);
    along = along / fmax(1, (double)count - 1) + 1e-7 * signal + 1e-200;
    double residual = along + across / (double)count;

    quality->start = baseband_sample_of(baseband, first_edge(rx, tracker));
    quality->end = backscatter_end(rx, bit_count);
    quality->cycle = (quality->end - quality->start) /
                     linecode_reply_cycles(rx->window.encoding, rx->window.pilot, bit_count);
    double complex channel = tracker->channel * mean / sqrt(iq_power(tracker->channel));
    quality->channel = rx->separated
                           ? rx->mixed_channel
                           : creal(channel) + cimag(channel) / baseband->quadrature_gain * I;
    /* Timing errors add to the spread along the channel, but not across it. An envelope has no
     * across. */
    double noise_only = across > 1e-6 * along ? 2 * across / (double)count : 2 * along;
    quality->snr = signal / noise_only * (rx->window.encoding == ENCODING_FM0 ? 1 : 2);
    quality->level = signal > LEAST_SNR_FOR_LEVEL * noise_only
                         ? level_between_edges(rx, quality->channel, count)
                         : cabs(quality->channel);
    quality->clarity = signal / along;
    quality->weakest = mean > 0 ? weakest_stretch(tracker->symbols, count) / mean : 0;

    quality->disturbed = rx->separated || is_disturbed(rx, signal, residual, quality->cycle);
    quality->tags = !quality->disturbed ? 1 : rx->tags ? rx->tags : 2;
}

size_t backscatter_stop_bits(const struct backscatter *rx)
{
    return rx->window.encoding == ENCODING_FM0 ? 5 : rx->window.encoding == ENCODING_M2 ? 3 : 2;
}

bool backscatter_stops_after(const struct backscatter *rx, size_t bit_count)
{
    enum encoding encoding = rx->window.encoding;
    const iq *symbols = rx->ranked[0]->symbols;
    size_t inside = linecode_symbol_count(encoding, bit_count, false);
    size_t from = linecode_symbol_count(encoding, bit_count + 1, false);
    size_t to = linecode_symbol_count(encoding, bit_count + backscatter_stop_bits(rx), false);
    return mean_magnitude(symbols + from, to - from) < 0.62 * mean_magnitude(symbols, inside);
}

/* Sums the whitened noise density along and across the leakage, and returns the number of terms. */
static double sum_noise(const struct backscatter *rx, double from, double to, double *along,
                        double *across)
{
    const struct baseband *baseband = &rx->baseband;
    double known = (double)baseband->cell_count;
    double first = fmax(baseband_cell_of(baseband, from), fmax(0, known - BASEBAND_RING + 2));
    double last = fmin(baseband_cell_of(baseband, to), known - 1);
    size_t count = (size_t)fmax(0, (last - first) / rx->cycle - 2);
    double scale = rx->cycle * (double)baseband->decimation;
    *along = *across = 0;
    for (size_t i = 0; i < count; i++) {
        double start = last - (double)(i + 2) * rx->cycle;
        double complex value = baseband_symbol(baseband, start, rx->cycle, 1).value;
        *along += square(creal(value)) * scale;
        *across += square(cimag(value)) * scale;
    }
    return (double)count;
}

double backscatter_measure(const struct backscatter *rx, double from, double to)
{
    double along = 0;
    double across = 0;
    double count = sum_noise(rx, from, to, &along, &across);
    return count > 0 ? (along + across) / count : 0;
}

void backscatter_learn_noise(struct backscatter *rx, double from, double to)
{
    double along = 0;
    double across = 0;
    double count = sum_noise(rx, from, to, &along, &across);
    if (count == 0)
        return;
    across /= square(rx->baseband.quadrature_gain);
    rx->noise_count = fmin(rx->noise_count + count, fmax(NOISE_MEMORY, count));
    rx->amplitude_noise += (along - count * rx->amplitude_noise) / rx->noise_count;
    rx->phase_noise += (across - count * rx->phase_noise) / rx->noise_count;
}

void backscatter_forget_noise(struct backscatter *rx)
{
    rx->amplitude_noise = rx->phase_noise = rx->noise_count = 0;
}

double backscatter_noise(const struct backscatter *rx)
{
    return rx->amplitude_noise + rx->phase_noise * square(rx->baseband.quadrature_gain);
}

void backscatter_noise_axes(const struct backscatter *rx, double *amplitude, double *phase)
{
    *amplitude = rx->amplitude_noise;
    *phase = rx->phase_noise;
}
