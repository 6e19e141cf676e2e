#include "lab/threshold.h"

#include "base/numeric.h"

/* Cells beyond each end stand for thresholds that are out of reach. */
enum { MARGIN_CELLS = 80 };

#define LAPSE 0.01F        /* a trial fails though the tag had power */
#define FALSE_REPLY 0.001F /* or succeeds though it had not */
#define WRONG_GUESS 0.1

static const double spreads_db[THRESHOLD_SPREADS] = {0.003, 0.04, 0.1, 0.2, 0.45, 1.0};

/* A cell's threshold lies halfway between two levels that can be tried. */
static double level_of(const struct threshold_search *search, double cell)
{
    return search->top_db + (MARGIN_CELLS - 0.5 - cell) * THRESHOLD_STEP_DB;
}

void threshold_init(struct threshold_search *search, double bottom_db, double top_db)
{
    search->top_db = top_db;
    search->cell_count = (size_t)fmin(
        ceil((top_db - bottom_db) / THRESHOLD_STEP_DB) + 2 * MARGIN_CELLS, THRESHOLD_CELLS);
    for (size_t s = 0; s < THRESHOLD_SPREADS; s++) {
        for (int i = -THRESHOLD_REACH; i <= THRESHOLD_REACH; i++) {
            double over = (i + 0.5) * THRESHOLD_STEP_DB / spreads_db[s];
            search->success[s][i + THRESHOLD_REACH] =
                FALSE_REPLY + (1 - LAPSE - FALSE_REPLY) * (float)erfc(-over / M_SQRT2) / 2;
        }
        search->spread_belief[s] = 1. / THRESHOLD_SPREADS;
    }
}

void threshold_restart(struct threshold_search *search, double guess_db, double error_db)
{
    double even = 1 / (double)search->cell_count;
    for (size_t i = 0; i < search->cell_count; i++) {
        double off = (level_of(search, (double)i) - guess_db) / error_db;
        double near = fabs(off) < 6
                          ? exp(-off * off / 2) * THRESHOLD_STEP_DB / (error_db * sqrt(2 * M_PI))
                          : 0;
        double chance = isnan(guess_db) ? even : WRONG_GUESS * even + (1 - WRONG_GUESS) * near;
        for (size_t s = 0; s < THRESHOLD_SPREADS; s++)
            search->belief[s][i] = (float)(chance * (search->spread_belief[s] + 0.002));
    }
}

void threshold_observe(struct threshold_search *search, double level_db, bool succeeded)
{
    long cell = lround((search->top_db - level_db) / THRESHOLD_STEP_DB) + MARGIN_CELLS;
    double total = 0;
    for (size_t s = 0; s < THRESHOLD_SPREADS; s++) {
        float sum = 0;
        for (size_t i = 0; i < search->cell_count; i++) {
            long over = (long)i - cell;
            over = over < -THRESHOLD_REACH  ? -THRESHOLD_REACH
                   : over > THRESHOLD_REACH ? THRESHOLD_REACH
                                            : over;
            float success = search->success[s][over + THRESHOLD_REACH];
            sum += search->belief[s][i] *= succeeded ? success : 1 - success;
        }
        total += search->spread_belief[s] = sum;
    }
    /* The floor keeps denormal numbers out. */
    for (size_t s = 0; s < THRESHOLD_SPREADS; s++) {
        search->spread_belief[s] /= total;
        for (size_t i = 0; i < search->cell_count; i++)
            search->belief[s][i] = search->belief[s][i] * (float)(1 / total) + 1e-25F;
    }
}

/* The chance that the threshold is in each cell or above it. */
static void accumulate(const struct threshold_search *search, float chances[THRESHOLD_CELLS])
{
    float total = 0;
    for (size_t i = 0; i < search->cell_count; i++) {
        for (size_t s = 0; s < THRESHOLD_SPREADS; s++)
            total += search->belief[s][i];
        chances[i] = total;
    }
    for (size_t i = 0; i < search->cell_count; i++)
        chances[i] /= total;
}

static double quantile(const struct threshold_search *search, const float *chances, double share)
{
    size_t i = 0;
    while (i + 1 < search->cell_count && chances[i] < share)
        i++;
    double before = i ? chances[i - 1] : 0;
    return level_of(search, (double)i - 0.5 + (share - before) / (chances[i] - before));
}

static double spread_db(const struct threshold_search *search)
{
    double logarithm = 0;
    for (size_t s = 0; s < THRESHOLD_SPREADS; s++)
        logarithm += search->spread_belief[s] * log(spreads_db[s]);
    return exp(logarithm);
}

/* Trials on either side of the threshold are what tell its spread. */
void threshold_plan(const struct threshold_search *search, double *levels_db, size_t count)
{
    float chances[THRESHOLD_CELLS] = {0};
    accumulate(search, chances);
    for (size_t k = 0; k < count; k++) {
        double share = ((double)k + 1) / ((double)count + 1);
        double level_db = quantile(search, chances, share) + (1 - 2 * share) * spread_db(search);
        double steps = clamp(round((search->top_db - level_db) / THRESHOLD_STEP_DB), 0,
                             (double)search->cell_count - 2 * MARGIN_CELLS);
        levels_db[k] = search->top_db - steps * THRESHOLD_STEP_DB;
    }
}

struct threshold_estimate threshold_estimate(const struct threshold_search *search)
{
    float chances[THRESHOLD_CELLS] = {0};
    accumulate(search, chances);
    return (struct threshold_estimate){
        .level_db = quantile(search, chances, 0.5),
        .error_db = (quantile(search, chances, 0.025) - quantile(search, chances, 0.975)) / 2,
        .spread_db = spread_db(search),
        .above_top = chances[MARGIN_CELLS - 1],
        .below_bottom = 1 - chances[search->cell_count - MARGIN_CELLS - 1],
    };
}
