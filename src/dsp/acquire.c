#include "dsp/acquire.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/dft.h"

/* A chip is half a cycle. Start times are tried a quarter chip apart, over the sharpness. */
enum {
    STEPS_PER_CHIP = 4,
    MAX_CHIPS = 2 * SYMBOL_MAX_CYCLES * PREAMBLE_CAPACITY + 5,
    MAX_STARTS = 4 * STEPS_PER_CHIP * BASEBAND_MOST_SHARPNESS * ACQUIRE_WIDEST_CYCLES,
    MAX_STEPS = MAX_STARTS + STEPS_PER_CHIP * BASEBAND_MOST_SHARPNESS * MAX_CHIPS,
    MAX_CELLS = 1 << 14,
    MAX_CLOCKS = 512,
    SHORTLIST = 10,
    FFT_COUNT = 4,
};

/* In cycles, for a duty cycle of 45 to 55 %. It matters from this sharpness on. */
#define GREATEST_SKEW 0.05
enum { LEAST_SHARPNESS_FOR_SKEW = 3 };

/* The clock may have drifted by this much between the pilot's start and the part searched for. */
#define PILOT_DRIFT 0.02

struct acquirer {
    const struct kernels *kernels;
    struct dft ffts[FFT_COUNT];
    size_t sharpness;
    size_t tap_count;
    float taps[MAX_CHIPS];
    size_t skews; /* tried on either side of 0, a step apart */
    float rising_taps[MAX_CHIPS], falling_taps[MAX_CHIPS];
    double tap_energy;

    /* The window's integral, weighed and without the leakage, so that floats will do. */
    double first_cell;
    size_t cell_count;
    iq integral[MAX_CELLS + 1];
    iq steps[MAX_STEPS];
    iq scores[MAX_STARTS], rising[MAX_STARTS], falling[MAX_STARTS];
    float sizes[MAX_STARTS + 2];
};

struct acquirer *acquirer_create(void)
{
    struct acquirer *acquirer = calloc(1, sizeof *acquirer);
    static const size_t sizes[FFT_COUNT] = {256, 1024, 2048, 4096};
    for (size_t i = 0; acquirer && i < FFT_COUNT; i++) {
        if (!dft_init(&acquirer->ffts[i], sizes[i])) {
            acquirer_destroy(acquirer);
            return NULL;
        }
    }
    return acquirer;
}

void acquirer_destroy(struct acquirer *acquirer)
{
    for (size_t i = 0; acquirer && i < FFT_COUNT; i++)
        dft_release(&acquirer->ffts[i]);
    free(acquirer);
}

static double preamble_cycles(const struct preamble *preamble)
{
    return (double)(preamble->count * preamble->cycles_per_symbol);
}

/* Half a step off, the preamble's ends are an eighth of a chip out. */
double acquire_clock_step(const struct baseband *baseband, const struct preamble *preamble)
{
    return 0.25 / (preamble_cycles(preamble) * baseband_sharpness(baseband));
}

double acquire_skew_step(const struct baseband *baseband)
{
    unsigned sharpness = baseband_sharpness(baseband);
    return sharpness < LEAST_SHARPNESS_FOR_SKEW ? 0 : 0.5 / (STEPS_PER_CHIP * sharpness);
}

/* Where the first symbol may start, for one clock. */
static void start_range(const struct preamble *preamble, const struct search *search, double cycle,
                        double *earliest, double *latest)
{
    double lead = preamble->lead_cycles * cycle;
    double slack = fmax(0, lead * PILOT_DRIFT);
    *earliest = search->earliest + lead - slack;
    *latest = search->latest + lead + slack;
}

double acquire_reach(const struct preamble *preamble, const struct search *search,
                     double look_ahead)
{
    double slowest = search->cycle / (1 - search->tolerance);
    double earliest = 0;
    double latest = 0;
    start_range(preamble, search, slowest, &earliest, &latest);
    return latest + (preamble_cycles(preamble) + look_ahead + 0.125) * slowest;
}

static void take_window(struct acquirer *acquirer, const struct baseband *baseband,
                        const struct preamble *preamble, const struct search *search)
{
    double slowest = search->cycle / (1 - search->tolerance);
    double from = 0;
    double unused = 0;
    start_range(preamble, search, search->cycle / (1 + search->tolerance), &from, &unused);
    size_t first = (size_t)fmax(0, from - 1.5 * slowest - 1);
    size_t count =
        min_size((size_t)acquire_reach(preamble, search, baseband_look_ahead(baseband)) + 2 - first,
                 MAX_CELLS);
    count = min_size(count, baseband->cell_count - first);
    double complex origin = baseband->integral[first % BASEBAND_RING];
    double complex leakage =
        (baseband->integral[(first + count) % BASEBAND_RING] - origin) / (double)count;
    iq axis = (iq)baseband->axis;
    float gain = (float)baseband->quadrature_gain;
    /* Apart, the second loop is vectorised. */
    for (size_t i = 0; i <= count; i++, origin += leakage)
        acquirer->integral[i] = (iq)(baseband->integral[(first + i) % BASEBAND_RING] - origin);
    for (size_t i = 0; i <= count; i++) {
        iq value = acquirer->integral[i] * axis;
        acquirer->integral[i] = CMPLXF(crealf(value), cimagf(value) * gain);
    }
    acquirer->kernels = baseband->kernels;
    acquirer->sharpness = baseband_sharpness(baseband);
    acquirer->first_cell = (double)first;
    acquirer->cell_count = count;
}

/* Fills `steps` with the integral at even distances; beyond the window it stays at its
 * last value. */
static void resample(struct acquirer *acquirer, double cell, double step, size_t count)
{
    double start = fmax(0, cell - acquirer->first_cell);
    size_t inside =
        (size_t)clamp(((double)acquirer->cell_count - 0.05 - start) / step + 1, 0, (double)count);
    acquirer->kernels->interpolate(acquirer->integral, (uint32_t)(start * 0x10000),
                                   (uint32_t)(step * 0x10000 + 0.5), acquirer->steps, inside);
    for (size_t i = inside; i < count; i++)
        acquirer->steps[i] = acquirer->integral[acquirer->cell_count];
}

/* Chip weights that add up what baseband_symbol() and baseband_violation() would read. */
static void weigh_plain_chips(struct acquirer *acquirer, const struct preamble *preamble)
{
    static const float cycle_taps[] = {-0.125F, -0.125F, 1, -1, 0.125F, 0.125F};
    static const float violation_taps[] = {-1.F / 6, 4.F / 6, -1, 4.F / 6, -1.F / 6};
    for (size_t k = 0; k < (size_t)preamble_cycles(preamble); k++) {
        float level = preamble->level[k / preamble->cycles_per_symbol];
        for (size_t i = 0; i < COUNT_OF(cycle_taps); i++)
            acquirer->taps[2 * k + i] += level * cycle_taps[i];
        acquirer->tap_energy += level * level;
    }
    if (preamble->violation < preamble->count) {
        for (size_t i = 0; i < 2 * COUNT_OF(violation_taps); i++)
            acquirer->taps[2 * preamble->violation - 2 + i] +=
                violation_taps[i / 2] / (float)BASEBAND_VIOLATION_NOISE;
        acquirer->tap_energy += 1 / BASEBAND_VIOLATION_NOISE;
    }
}

/* In a whitened view, the matched filter is the preamble itself. */
static void weigh_whitened_chips(struct acquirer *acquirer, const struct preamble *preamble,
                                 double overlap)
{
    for (size_t k = 0; k < (size_t)preamble_cycles(preamble); k++) {
        size_t symbol = k / preamble->cycles_per_symbol;
        float sign = linecode_sign(preamble, symbol);
        acquirer->taps[2 * k + 2] = sign != 0 ? sign : -1;
        acquirer->taps[2 * k + 3] = sign != 0 ? -sign : -1;
        float around =
            linecode_sign_before(preamble, symbol) + linecode_sign_after(preamble, symbol);
        acquirer->tap_energy += sign != 0 ? 1 + overlap * sign * around : 0.5;
    }
}

/* The taps start a cycle before the first symbol, and are differenced so as to apply to the
 * integral. */
static void make_taps(struct acquirer *acquirer, const struct baseband *baseband,
                      const struct preamble *preamble)
{
    const struct axis_pulse *axes = baseband->shape.axes;
    acquirer->tap_count = 2 * (size_t)preamble_cycles(preamble) + 5;
    acquirer->tap_energy = 0;
    memset(acquirer->taps, 0, acquirer->tap_count * sizeof *acquirer->taps);
    if (baseband_is_whitened(baseband))
        weigh_whitened_chips(acquirer, preamble, (axes[0].overlap + axes[1].overlap) / 2);
    else
        weigh_plain_chips(acquirer, preamble);
    for (size_t i = acquirer->tap_count; i-- > 0;)
        acquirer->taps[i] = (i ? acquirer->taps[i - 1] : 0) - acquirer->taps[i];

    double skew_step = acquire_skew_step(baseband);
    acquirer->skews = skew_step > 0 ? (size_t)(GREATEST_SKEW / skew_step + 0.4) : 0;
    for (size_t i = 0; acquirer->skews > 0 && i < acquirer->tap_count; i++) {
        acquirer->rising_taps[i] = fminf(0, acquirer->taps[i]);
        acquirer->falling_taps[i] = fmaxf(0, acquirer->taps[i]);
    }
}

/* The tag frequencies to try, as multiples of the nominal one. */
struct clocks {
    double lowest, step;
    size_t count;
    bool wanted[MAX_CLOCKS], tried[MAX_CLOCKS];
};

static double clock_at(const struct clocks *clocks, size_t index)
{
    return clocks->lowest + clocks->step * (double)index;
}

/* Keeps the clocks at which the pilot's sidebands are strongest. Trying every clock on a long
 * preamble would take longer than the reply. */
static void shortlist(struct acquirer *acquirer, const struct preamble *preamble,
                      const struct search *search, struct clocks *clocks)
{
    /* Running on into the phase flips after the pilot would split the peak. */
    double from = 0;
    double to = 0;
    start_range(preamble, search, search->cycle, &from, &to);
    to = (from + to) / 2 +
         (double)(preamble->tone_count * preamble->cycles_per_symbol) * search->cycle;

    size_t half = 2 * acquirer->sharpness; /* of a cycle, in steps */
    double step = search->cycle / (double)(2 * half);
    size_t count = (size_t)((to - from) / step);
    struct dft *fft = dft_choose(acquirer->ffts, FFT_COUNT, 5 * count / 2);
    count = min_size(count, min_size(fft->size, MAX_STEPS - 2 * half - 1));
    resample(acquirer, from - search->cycle / 2, step, count + 2 * half + 1);
    /* Second differences half a cycle apart pass the subcarrier and drop the leakage. */
    for (size_t i = 0; i < count; i++) {
        const iq *s = acquirer->steps + i;
        fft->data[i] =
            (s[1] - s[0]) - 2 * (s[half + 1] - s[half]) + (s[2 * half + 1] - s[2 * half]);
    }
    dft_run(fft, count);

    double strength[MAX_CLOCKS];
    for (size_t i = 0; i < clocks->count; i++) {
        double fundamental = clock_at(clocks, i) * (double)fft->size / (double)(2 * half);
        strength[i] = 0;
        for (size_t harmonic = 1; harmonic < half; harmonic += 2) {
            size_t bin = (size_t)(fundamental * (double)harmonic + 0.5);
            strength[i] += (iq_power(fft->data[bin]) + iq_power(fft->data[fft->size - bin])) /
                           square((double)harmonic);
        }
        clocks->wanted[i] = false;
    }
    for (size_t kept = 0; kept < (search->quick ? 1 : SHORTLIST); kept++) {
        size_t best = 0;
        for (size_t i = 1; i < clocks->count; i++)
            best = strength[i] > strength[best] ? i : best;
        clocks->wanted[best] = true;
        strength[best] = -1;
    }
}

struct ranking {
    struct candidate *candidates;
    size_t count;
    double cycles;    /* in the preamble */
    double near;      /* in cycles */
    float least_size; /* the root of the least energy */
};

/* Candidates whose two ends are near each other would be tracked into the same one. */
static void rank(struct ranking *ranking, const struct candidate *new)
{
    struct candidate *list = ranking->candidates;
    size_t slot = ranking->count;
    for (size_t i = 0; i < ranking->count && slot == ranking->count; i++) {
        double at_start = new->start - list[i].start;
        double at_end = at_start + (new->cycle - list[i].cycle) * ranking->cycles;
        if (fmax(fabs(at_start), fabs(at_end)) < ranking->near * new->cycle)
            slot = i;
    }
    if (slot == ACQUIRE_CANDIDATES)
        slot--;
    if (slot == ranking->count)
        ranking->count++;
    else if (list[slot].energy >= new->energy)
        return;
    for (; slot > 0 && list[slot - 1].energy < new->energy; slot--)
        list[slot] = list[slot - 1];
    list[slot] = *new;
}

/* A match this far below the best is not worth following. The margin is wide because ringing can
 * outshine a reply. */
#define LEAST_ENERGY_RATIO 0.25

/* Of the least energy: a match that may still lead uphill to one that has it. */
#define LEAST_LEAD 0.6

/* The scores are `step` apart, and the first is for `first`. */
static void rank_peaks(struct acquirer *acquirer, struct candidate first, double step, size_t count,
                       struct ranking *ranking)
{
    double duration = acquirer->tap_energy * first.cycle;
    float *size = acquirer->sizes;
    float least = ranking->count
                      ? (float)sqrt(LEAST_ENERGY_RATIO * ranking->candidates[0].energy * duration)
                      : 0;
    float lowest = 0;
    float highest = 0;
    size[0] = size[count + 1] = 0;
    acquirer->kernels->magnitude(acquirer->scores, size + 1, count);
    acquirer->kernels->extremes(size + 1, count, &lowest, &highest);
    least = fmaxf(least, fmaxf(ranking->least_size * (float)sqrt(duration),
                               (float)sqrt(LEAST_ENERGY_RATIO) * highest));
    for (size_t i = 1; i <= count && highest > least; i++)
        if ((size[i] > least) & (size[i] > size[i - 1]) & (size[i] >= size[i + 1]))
            rank(ranking, &(struct candidate){first.start + (double)(i - 1) * step, first.cycle,
                                              first.skew, acquirer->scores[i - 1] / duration,
                                              square(size[i]) / duration});
}

static void try_clock(struct acquirer *acquirer, const struct preamble *preamble,
                      const struct search *search, double cycle, struct ranking *ranking)
{
    double earliest = 0;
    double latest = 0;
    start_range(preamble, search, cycle, &earliest, &latest);
    size_t per_chip = STEPS_PER_CHIP * acquirer->sharpness;
    size_t skews = acquirer->skews;
    double step = cycle / (double)(2 * per_chip);
    size_t starts = min_size((size_t)((latest - earliest) / step) + 2 + 2 * skews, MAX_STARTS);
    earliest -= (double)skews * step;

    const struct kernels *kernels = acquirer->kernels;
    size_t taps = acquirer->tap_count;
    resample(acquirer, earliest - cycle, step, starts + per_chip * (taps - 1));
    if (skews == 0) {
        kernels->correlate(acquirer->steps, acquirer->taps, taps, per_chip, acquirer->scores,
                           starts);
        rank_peaks(acquirer, (struct candidate){.start = earliest, .cycle = cycle}, step, starts,
                   ranking);
        return;
    }
    kernels->correlate(acquirer->steps, acquirer->rising_taps, taps, per_chip, acquirer->rising,
                       starts);
    kernels->correlate(acquirer->steps, acquirer->falling_taps, taps, per_chip, acquirer->falling,
                       starts);
    for (size_t shift = 0; shift <= 2 * skews; shift++) {
        struct candidate first = {.cycle = cycle, .skew = ((double)shift - (double)skews) * step};
        first.start = earliest + (double)skews * step + first.skew / 2;
        for (size_t i = 0; i < starts - 2 * skews; i++)
            acquirer->scores[i] = acquirer->rising[i + skews] + acquirer->falling[i + shift];
        rank_peaks(acquirer, first, step, starts - 2 * skews, ranking);
    }
}

size_t acquire(struct acquirer *acquirer, const struct baseband *baseband,
               const struct preamble *preamble, const struct search *search,
               struct candidate candidates[ACQUIRE_CANDIDATES])
{
    double span = 2 * search->tolerance;
    struct clocks clocks;
    clocks.count =
        (size_t)clamp(ceil(span / acquire_clock_step(baseband, preamble)), 1, MAX_CLOCKS);
    memset(clocks.tried, 0, clocks.count * sizeof *clocks.tried);
    clocks.step = span / (double)clocks.count;
    clocks.lowest = 1 - search->tolerance + clocks.step / 2;
    for (size_t i = 0; i < clocks.count; i++)
        clocks.wanted[i] = !search->quick || i % 3 == (clocks.count - 1) % 3 / 2;
    take_window(acquirer, baseband, preamble, search);
    if (clocks.count > SHORTLIST && preamble->tone_count > 1)
        shortlist(acquirer, preamble, search, &clocks);

    /* The pilot gives the clock only roughly, so the search goes on uphill from the best match. */
    make_taps(acquirer, baseband, preamble);
    struct ranking ranking = {candidates, 0, preamble_cycles(preamble),
                              0.24 / (double)acquirer->sharpness,
                              (float)sqrt(LEAST_LEAD * search->least_energy)};
    for (size_t tries = 1; tries > 0;) {
        tries = 0;
        for (size_t i = 0; i < clocks.count; i++) {
            if (clocks.wanted[i] && !clocks.tried[i]) {
                try_clock(acquirer, preamble, search, search->cycle / clock_at(&clocks, i),
                          &ranking);
                clocks.tried[i] = true;
                tries++;
            }
        }
        for (size_t i = 0; i < clocks.count && ranking.count > 0; i++)
            clocks.wanted[i] = fabs(clock_at(&clocks, i) - search->cycle / candidates[0].cycle) <
                               (search->quick ? 1.5 : 2.5) * clocks.step;
    }
    while (ranking.count > 0 &&
           candidates[ranking.count - 1].energy <=
               fmax(search->least_energy, LEAST_ENERGY_RATIO * candidates[0].energy))
        ranking.count--;
    return ranking.count;
}
