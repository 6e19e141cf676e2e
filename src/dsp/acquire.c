#include "dsp/acquire.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/dft.h"

/* A chip is half a cycle. Start times are tried a quarter chip apart. */
enum {
    STEPS_PER_CHIP = 4,
    MAX_CHIPS = 2 * SYMBOL_MAX_CYCLES * PREAMBLE_CAPACITY + 4,
    MAX_STARTS = 4 * STEPS_PER_CHIP * ACQUIRE_WIDEST_CYCLES,
    MAX_STEPS = MAX_STARTS + STEPS_PER_CHIP * MAX_CHIPS,
    MAX_CLOCKS = 256,
    SHORTLIST = 10,
    FFT_COUNT = 2,
};

/* The clock may have drifted by this much between the pilot's start and the part searched for. */
#define PILOT_DRIFT 0.02

struct acquirer {
    struct dft ffts[FFT_COUNT];
    size_t tap_count;
    float taps[MAX_CHIPS];
    double tap_energy;
    double complex integrals[MAX_STEPS + STEPS_PER_CHIP];
    iq chips[MAX_STEPS];
    iq scores[MAX_STARTS];
};

struct acquirer *acquirer_create(void)
{
    struct acquirer *acquirer = calloc(1, sizeof *acquirer);
    if (acquirer && !(dft_init(&acquirer->ffts[0], 256) && dft_init(&acquirer->ffts[1], 1024))) {
        acquirer_destroy(acquirer);
        return NULL;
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
double acquire_clock_step(const struct preamble *preamble)
{
    return 0.25 / preamble_cycles(preamble);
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

double acquire_reach(const struct preamble *preamble, const struct search *search)
{
    double slowest = search->cycle / (1 - search->tolerance);
    double earliest = 0;
    double latest = 0;
    start_range(preamble, search, slowest, &earliest, &latest);
    return latest + (preamble_cycles(preamble) + 1.125) * slowest;
}

/* Chip weights that add up what baseband_symbol() and baseband_violation() would read. They start
 * a cycle before the first symbol. */
static void make_taps(struct acquirer *acquirer, const struct preamble *preamble)
{
    static const float cycle_taps[] = {-0.125F, -0.125F, 1, -1, 0.125F, 0.125F};
    static const float violation_taps[] = {-1.F / 6, 4.F / 6, -1, 4.F / 6, -1.F / 6};
    size_t cycles = (size_t)preamble_cycles(preamble);
    acquirer->tap_count = 2 * cycles + 4;
    acquirer->tap_energy = 0;
    memset(acquirer->taps, 0, acquirer->tap_count * sizeof *acquirer->taps);
    for (size_t k = 0; k < cycles; k++) {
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

/* Keeps the clocks at which the pilot's two sidebands are strongest. Trying every clock on a long
 * preamble would take longer than the reply. */
static void shortlist(struct acquirer *acquirer, const struct baseband *baseband,
                      const struct preamble *preamble, const struct search *search,
                      struct clocks *clocks)
{
    /* Running on into the phase flips after the pilot would split the peak. */
    double from = 0;
    double to = 0;
    start_range(preamble, search, search->cycle, &from, &to);
    to = (from + to) / 2 +
         (double)(preamble->tone_count * preamble->cycles_per_symbol) * search->cycle;

    double step = search->cycle / 4;
    size_t count = (size_t)((to - from) / step);
    struct dft *fft = dft_choose(acquirer->ffts, FFT_COUNT, 5 * count / 2);
    count = min_size(count, min_size(fft->size, MAX_STEPS - 5));
    double complex *integrals = acquirer->integrals;
    for (size_t i = 0; i < count + 5; i++)
        integrals[i] = baseband_integral(baseband, from + ((double)i - 2) * step);
    /* Second differences half a cycle apart pass the subcarrier and drop the leakage. */
    for (size_t i = 0; i < count; i++) {
        const double complex *s = integrals + i;
        fft->data[i] =
            (iq)baseband_whiten(baseband, (s[1] - s[0]) - 2 * (s[3] - s[2]) + (s[5] - s[4]));
    }
    dft_run(fft, count);

    double strength[MAX_CLOCKS];
    for (size_t i = 0; i < clocks->count; i++) {
        size_t bin = (size_t)lround(clock_at(clocks, i) * (double)fft->size / 4);
        strength[i] = iq_power(fft->data[bin]) + iq_power(fft->data[fft->size - bin]);
        clocks->wanted[i] = false;
    }
    for (size_t kept = 0; kept < SHORTLIST; kept++) {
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
    double cycles; /* in the preamble */
};

/* Candidates whose two ends agree within half a chip would be tracked into the same one. */
static void rank(struct ranking *ranking, const struct candidate *new)
{
    struct candidate *list = ranking->candidates;
    size_t slot = ranking->count;
    for (size_t i = 0; i < ranking->count && slot == ranking->count; i++) {
        double at_start = new->start - list[i].start;
        double at_end = at_start + (new->cycle - list[i].cycle) * ranking->cycles;
        if (fabs(at_start) < 0.24 * new->cycle && fabs(at_end) < 0.24 * new->cycle)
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

static void try_clock(struct acquirer *acquirer, const struct baseband *baseband,
                      const struct preamble *preamble, const struct search *search, double cycle,
                      struct ranking *ranking)
{
    double earliest = 0;
    double latest = 0;
    start_range(preamble, search, cycle, &earliest, &latest);
    double step = cycle / (2 * STEPS_PER_CHIP);
    size_t starts = min_size((size_t)((latest - earliest) / step) + 2, MAX_STARTS);
    size_t steps = starts + STEPS_PER_CHIP * (acquirer->tap_count - 1);

    double complex *integrals = acquirer->integrals;
    double cell = earliest - cycle;
    for (size_t i = 0; i < steps + STEPS_PER_CHIP; i++, cell += step)
        integrals[i] = baseband_integral(baseband, cell);
    double complex leakage = integrals[STEPS_PER_CHIP] - integrals[0];
    for (size_t i = 0; i < steps; i++)
        acquirer->chips[i] = (iq)(integrals[i + STEPS_PER_CHIP] - integrals[i] - leakage);
    baseband->kernels->correlate(acquirer->chips, acquirer->taps, acquirer->tap_count,
                                 STEPS_PER_CHIP, acquirer->scores, starts);

    double duration = acquirer->tap_energy * cycle;
    double energy[MAX_STARTS + 2];
    energy[0] = energy[starts + 1] = 0;
    for (size_t i = 0; i < starts; i++)
        energy[i + 1] = iq_power(baseband_whiten(baseband, acquirer->scores[i])) * (1 / duration);
    for (size_t i = 1; i <= starts; i++) {
        double least = ranking->count ? LEAST_ENERGY_RATIO * ranking->candidates[0].energy : 0;
        if (energy[i] > least && energy[i] > energy[i - 1] && energy[i] >= energy[i + 1]) {
            double complex score = baseband_whiten(baseband, acquirer->scores[i - 1]);
            rank(ranking, &(struct candidate){earliest + (double)(i - 1) * step, cycle,
                                              score / duration, energy[i]});
        }
    }
}

size_t acquire(struct acquirer *acquirer, const struct baseband *baseband,
               const struct preamble *preamble, const struct search *search,
               struct candidate candidates[ACQUIRE_CANDIDATES])
{
    double span = 2 * search->tolerance;
    struct clocks clocks = {
        .count = (size_t)clamp(ceil(span / acquire_clock_step(preamble)), 1, MAX_CLOCKS)};
    clocks.step = span / (double)clocks.count;
    clocks.lowest = 1 - search->tolerance + clocks.step / 2;
    memset(clocks.wanted, true, clocks.count);
    if (clocks.count > SHORTLIST && preamble->tone_count > 1)
        shortlist(acquirer, baseband, preamble, search, &clocks);

    /* The pilot gives the clock only roughly, so the search goes on uphill from the best match. */
    make_taps(acquirer, preamble);
    struct ranking ranking = {candidates, 0, preamble_cycles(preamble)};
    for (size_t tries = 1; tries > 0;) {
        tries = 0;
        for (size_t i = 0; i < clocks.count; i++) {
            if (clocks.wanted[i] && !clocks.tried[i]) {
                try_clock(acquirer, baseband, preamble, search,
                          search->cycle / clock_at(&clocks, i), &ranking);
                clocks.tried[i] = true;
                tries++;
            }
        }
        for (size_t i = 0; i < clocks.count && ranking.count > 0; i++)
            clocks.wanted[i] = fabs(clock_at(&clocks, i) - search->cycle / candidates[0].cycle) <
                               2.5 * clocks.step;
    }
    while (ranking.count > 1 &&
           candidates[ranking.count - 1].energy < LEAST_ENERGY_RATIO * candidates[0].energy)
        ranking.count--;
    return ranking.count;
}
