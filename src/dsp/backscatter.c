#include "dsp/backscatter_internal.h"

#include <float.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/separate.h"

enum {
    BATCH_SYMBOLS = 8, /* between two comparisons of the candidates */
    SKIMMED_SYMBOLS = 32,
    HOP_CYCLES = 12, /* a window too wide for one search is searched in steps of this */
    SEPARATION_BITS = 8,
    MOST_MUDDLES = 3,
    QUICK_CANDIDATES = 2, /* in a contended slot; more cost time and recover no more */
};

/* A candidate is dropped once it is e^-12 times as likely as the best. */
#define PRUNING_MARGIN 12.0

/* Es/N0 that a preamble must show where no learnt noise judges it. */
#define LEAST_PREAMBLE_SNR 1.0
#define LEAST_PREAMBLE_SNR_IN_HOPS 1.6

/* The least that a whitened view is given for struct reply_window's threshold. */
#define WHITENED_THRESHOLD 11.0

/* Interpolating the integral within a cell costs under 0.1 dB at the first. A whitened view lives
 * on the edges, and would lose 2 dB there. */
#define CELLS_PER_CYCLE 24
#define WHITENED_CELLS_PER_CYCLE 48
#define SKIMMED_CELLS_PER_CYCLE 12

/* A preamble that fits this well is the right one, however it was found. */
#define STRONG_SNR 16.0

/* Found by trial, on two and three tags at 20 dB. Two tags in line have no pure direction, but are
 * flat. */
#define IMPURITY_OF_TWO 0.45
#define FLATNESS_OF_TWO 0.05
#define MOST_IMPURITY 1.3
#define LEAST_FLATNESS 0.01
#define CLEAR_ENOUGH 10.0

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

void backscatter_begin(struct backscatter *rx, const struct carrier *carrier, int64_t first_sample,
                       double cycle)
{
    double cells = backscatter_may_whiten(rx, cycle) ? WHITENED_CELLS_PER_CYCLE
                   : rx->skims                       ? SKIMMED_CELLS_PER_CYCLE
                                                     : CELLS_PER_CYCLE;
    baseband_begin(&rx->baseband, carrier, first_sample, (size_t)fmax(1, cycle / cells));
    rx->baseband.quadrature_gain = backscatter_quadrature_gain(rx);
    rx->cycle = cycle / (double)rx->baseband.decimation;
    rx->view = &rx->baseband;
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

static void await_onset(struct backscatter *rx, double from)
{
    onset_begin(&rx->onset, from, rx->search.cycle, rx->preamble.cycles_per_symbol,
                backscatter_noise(rx) / (double)rx->baseband.decimation);
    rx->has_onset = false;
}

/* A start that is placed too early is found at the next try, and so more room is left before it. */
static void aim_at_onset(struct backscatter *rx)
{
    const struct onset *onset = &rx->onset;
    double width = onset->cycle * (onset->sharp ? 2.5 * onset->cycles : ACQUIRE_WIDEST_CYCLES);
    double before = width * (onset->sharp ? 0.55 : 0.7);
    rx->search.earliest = fmin(fmax(onset->from, onset->start - before), rx->last_start);
    rx->search.latest = fmin(rx->search.earliest + width, rx->last_start);
    rx->has_onset = true;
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
    rx->view = &rx->baseband;
    bool plain = window->pilot == PILOT_EPC119 || (rx->hopping && !rx->was_whitened);
    rx->whitening =
        plain ? NULL : backscatter_whitening(rx, rx->search.cycle, rx->preamble.cycles_per_symbol);
    aim_search(rx, baseband_cell_of(&rx->baseband, window->earliest));
    rx->by_onset = rx->hurried && rx->hopping && window->encoding != ENCODING_FM0 &&
                   window->pilot == PILOT_LONG &&
                   onset_bears(rx->preamble.cycles_per_symbol, window->tolerance);
    if (rx->by_onset)
        await_onset(rx, rx->search.earliest);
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
            distinct &= fabs(rx->ranked[i]->centre - rx->ranked[j]->centre) >
                        0.04 * rx->search.cycle / baseband_sharpness(rx->view);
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

    /* A sharper view has more places in which noise can match. */
    double threshold =
        baseband_is_whitened(rx->view)
            ? fmax(rx->window.threshold, WHITENED_THRESHOLD) + 2 * log(baseband_sharpness(rx->view))
            : rx->window.threshold;
    rx->search.least_energy = threshold * backscatter_noise(rx) / (double)rx->baseband.decimation;
    size_t count = acquire(rx->acquirer, rx->view, &rx->preamble, &rx->search, candidates);
    double least_energy = 0;
    size_t symbols = linecode_symbol_count(rx->window.encoding, rx->window.expected_bits, true);
    rx->tracker_count = 0;
    if (rx->search.quick && rx->window.may_separate)
        count = min_size(count, QUICK_CANDIDATES);
    for (size_t i = 0; i < count && candidates[i].energy > least_energy; i++) {
        struct tracker *tracker = &rx->trackers[i];
        tracker_start(tracker, rx->view, &rx->preamble, &candidates[i], symbols);
        tracker->skims = rx->skims;
        rx->ranked[rx->tracker_count++] = tracker;
        /* Where the first fits well, only one that matches nearly as well could beat it. */
        if (i == 0)
            least_energy =
                fmin(candidates[0].energy - 4 * PRUNING_MARGIN * tracker_residual(tracker),
                     0.9 * candidates[0].energy);
    }
    if (rx->tracker_count == 0)
        return false;
    rank_trackers(rx);
    if (threshold * backscatter_noise(rx) > 0 && !rx->hopping)
        return true;
    return preamble_snr(rx) > (rx->hopping ? LEAST_PREAMBLE_SNR_IN_HOPS : LEAST_PREAMBLE_SNR);
}

static bool is_far_over_floor(const struct backscatter *rx)
{
    return backscatter_power(rx) * rx->window.cycle * rx->preamble.cycles_per_symbol >
           STRONG_SNR * backscatter_noise(rx);
}

/* A collision fits badly however it is searched, and there is no time for a second search. But a
 * pilot, or a run of replies that stay unclear, may have misled the quick one. */
static bool may_trust_quick_search(const struct backscatter *rx)
{
    return rx->window.may_separate && rx->window.pilot == PILOT_NONE &&
           rx->muddles < MOST_MUDDLES && is_far_over_floor(rx);
}

static bool search_plainly(struct backscatter *rx)
{
    rx->search.quick = rx->expects_strong && (!rx->hopping || rx->by_onset);
    bool found = find_preamble(rx);
    bool strong = found && preamble_snr(rx) > STRONG_SNR;
    bool trusted = found && (rx->separated || may_trust_quick_search(rx));
    if (rx->search.quick && !strong && !trusted) {
        rx->search.quick = false;
        found = find_preamble(rx);
        strong = found && preamble_snr(rx) > STRONG_SNR;
    }
    if (found && !rx->separated) {
        rx->expects_strong = strong || trusted;
        rx->muddles = rx->search.quick && !strong ? rx->muddles + 1 : 0;
    }
    return found;
}

static bool search_whitened(struct backscatter *rx)
{
    if (!baseband_is_whitened(rx->view))
        whitener_begin(&rx->whitened, rx->whitening, &rx->baseband, backscatter_noise(rx));
    rx->view = &rx->whitened.baseband;
    whitener_catch_up(&rx->whitened, &rx->baseband);
    rx->search.quick = false;
    return find_preamble(rx);
}

/* The plain view goes first: it asks less of a tag's edges, and only in it can two tags be told
 * apart. A long window has time for one search, and takes the view of the reply before. */
static bool search_views(struct backscatter *rx)
{
    if (rx->whitening && rx->hopping)
        return search_whitened(rx);
    bool found = search_plainly(rx);
    if (!rx->whitening || rx->separated || (found && is_far_over_floor(rx)))
        return found;
    double to_beat = found ? tracker_explained(rx->ranked[0]) : 0;
    if (search_whitened(rx) && tracker_explained(rx->ranked[0]) > to_beat) {
        rx->may_separate = false;
        return true;
    }
    rx->view = &rx->baseband;
    return found && find_preamble(rx);
}

/* A hop may end just short of the true start and match a shifted preamble, so its find is searched
 * for again in a window around it. A sharp onset leaves no such doubt. */
static void search_once(struct backscatter *rx)
{
    bool found = search_views(rx);
    bool in_doubt = rx->by_onset ? !rx->onset.sharp : rx->search.latest < rx->last_start;
    if (found && rx->hopping && !rx->confirming && in_doubt) {
        double back = backscatter_first_edge(rx, rx->ranked[0]) -
                      (rx->by_onset ? HOP_CYCLES / 2.0 : 3) * rx->search.cycle;
        double least = rx->by_onset ? rx->onset.from : rx->search.earliest;
        aim_search(rx, clamp(back, least, rx->search.latest));
        rx->confirming = true;
    } else if (found) {
        rx->phase = TRACKING;
        rx->was_whitened = baseband_is_whitened(rx->view);
    } else if (rx->search.latest < rx->last_start) {
        aim_search(rx, rx->search.latest);
        rx->confirming = false;
        if (rx->by_onset)
            await_onset(rx, rx->search.earliest);
    } else {
        rx->phase = GAVE_UP;
    }
}

static bool has_cells(struct backscatter *rx, double reach)
{
    rx->reach = reach;
    return reach < (double)rx->baseband.cell_count;
}

/* False if that needs more samples. */
static bool watch_for_onset(struct backscatter *rx)
{
    while (rx->by_onset && !rx->has_onset && rx->phase == SEARCHING) {
        if (onset_cleared(&rx->onset) > rx->last_start)
            rx->phase = GAVE_UP;
        else if (!has_cells(rx, onset_reach(&rx->onset)))
            return false;
        else if (onset_step(&rx->onset, &rx->baseband))
            aim_at_onset(rx);
    }
    return true;
}

static double reach_of_all(const struct backscatter *rx, size_t symbol_count)
{
    double reach = 0;
    for (size_t i = 0; i < rx->tracker_count; i++)
        reach = fmax(reach, tracker_reach(rx->ranked[i], symbol_count));
    return reach + (baseband_is_whitened(rx->view) ? WHITENER_LAG : 0);
}

/* A tracker that follows noise can run to any clock. */
static bool is_lost(const struct backscatter *rx, const struct tracker *tracker)
{
    double nominal = tracker->cycles_per_symbol * rx->search.cycle;
    return !(tracker->length > 0.5 * nominal && tracker->length < 2 * nominal &&
             iq_power(tracker->channel) > 0);
}

/* Halfway through the reply, so that the second search is over before the reply is. */
static void separate_tags(struct backscatter *rx)
{
    struct baseband *baseband = &rx->baseband;
    const struct tracker *tracker = rx->ranked[0];
    bool clear = backscatter_clarity_so_far(tracker) > CLEAR_ENOUGH;
    rx->may_separate = false;
    if (clear)
        rx->muddles = 0;
    if (!backscatter_is_disturbed(rx, backscatter_power(rx),
                                  tracker_residual(tracker) / tracker->length, rx->window.cycle))
        return;
    struct separation found = separate(
        baseband, rx->search.latest, tracker_symbol_start(tracker, (double)tracker->count + 1) - 1,
        rx->search.cycle / (rx->window.encoding == ENCODING_FM0 ? 4 : 3));
    rx->tags = found.impurity < IMPURITY_OF_TWO || found.flatness < FLATNESS_OF_TWO ? 2 : 3;
    if (found.impurity > MOST_IMPURITY || found.flatness < LEAST_FLATNESS || clear)
        return;
    rx->separated = true;
    rx->mixed_channel = tracker->channel;
    rx->mixed_axis = baseband->axis;
    baseband->axis = found.axis;
    baseband->quadrature_gain = 1e-3;
    rx->expects_strong = true;
    search_once(rx);
}

static size_t symbols_of_all(const struct backscatter *rx)
{
    size_t count = SIZE_MAX;
    for (size_t i = 0; i < rx->tracker_count; i++)
        count = min_size(count, rx->ranked[i]->count);
    return count;
}

/* A clock that slows on the way needs more samples than was foreseen, and stops short of the
 * target. */
static void track(struct backscatter *rx, size_t target)
{
    if (baseband_is_whitened(rx->view))
        whitener_catch_up(&rx->whitened, &rx->baseband);
    double known = (double)rx->view->cell_count;
    size_t kept = 0;
    for (size_t i = 0; i < rx->tracker_count; i++) {
        struct tracker *tracker = rx->ranked[i];
        while (tracker->count < target && !is_lost(rx, tracker) &&
               tracker_reach(tracker, tracker->count + 1) < known)
            tracker_step(tracker, rx->view,
                         tracker_reach(tracker, target) < known ? target - tracker->count : 1);
        if (!is_lost(rx, tracker))
            rx->ranked[kept++] = tracker;
    }
    rx->tracker_count = kept;
    rx->phase = kept ? TRACKING : GAVE_UP;
    if (!kept || symbols_of_all(rx) < target)
        return;
    rank_trackers(rx);
    if (rx->may_separate &&
        target >= linecode_symbol_count(rx->window.encoding, SEPARATION_BITS, false))
        separate_tags(rx);
}

enum reply_state backscatter_advance(struct backscatter *rx, size_t bit_count, bool whole)
{
    while (rx->phase == SEARCHING) {
        if (!watch_for_onset(rx))
            return REPLY_WAITING;
        if (rx->phase != SEARCHING)
            break;
        double whitened =
            rx->whitening ? acquire_reach(&rx->preamble, &rx->search, 0) + WHITENER_LAG : 0;
        if (!has_cells(rx, fmax(acquire_reach(&rx->preamble, &rx->search, 1), whitened)))
            return REPLY_WAITING;
        search_once(rx);
    }
    size_t goal = linecode_symbol_count(rx->window.encoding, bit_count, whole);
    while (rx->phase == TRACKING && symbols_of_all(rx) < goal) {
        size_t batch = rx->skims && rx->tracker_count == 1 ? SKIMMED_SYMBOLS : BATCH_SYMBOLS;
        size_t target = min_size(goal, (symbols_of_all(rx) / batch + 1) * batch);
        if (!has_cells(rx, reach_of_all(rx, target) + 0.1 * rx->search.cycle))
            return REPLY_WAITING;
        track(rx, target);
    }
    /* What is measured in the window next must not be blind to one of the tags. */
    if (rx->phase != TRACKING && rx->separated) {
        rx->baseband.axis = rx->mixed_axis;
        rx->baseband.quadrature_gain = backscatter_quadrature_gain(rx);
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
    refine(&rx->refiner, rx->ranked[0], rx->view, &rx->preamble,
           min_size(count, rx->ranked[0]->count));
}
