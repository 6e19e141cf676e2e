/* Finds the level at which half of the trials succeed, where that level is itself noisy and a trial
 * can fail for other reasons. It keeps the posterior over the level and its spread, and puts new
 * trials where that is densest. Levels lie on a grid, so that an update needs no transcendental. */
#ifndef SDRFID_LAB_THRESHOLD_H
#define SDRFID_LAB_THRESHOLD_H

#include <stdbool.h>
#include <stddef.h>

#define THRESHOLD_STEP_DB 0.025

enum {
    THRESHOLD_SPREADS = 6,
    THRESHOLD_REACH = 160, /* steps, beyond which a trial's outcome is certain */
    THRESHOLD_CELLS = 3200,
};

struct threshold_search {
    /* Private. Cell 0 is the highest, and lies above the top. */
    double top_db;
    size_t cell_count;
    float success[THRESHOLD_SPREADS][2 * THRESHOLD_REACH + 1];
    float belief[THRESHOLD_SPREADS][THRESHOLD_CELLS];
    double spread_belief[THRESHOLD_SPREADS];
};

struct threshold_estimate {
    double level_db, error_db;      /* the median, and half of the interval that holds 95 % */
    double spread_db;               /* the standard deviation from trial to trial */
    double above_top, below_bottom; /* chances */
};

/* Trials can be made between the two levels; only the highest 76 dB are searched. */
void threshold_init(struct threshold_search *search, double bottom_db, double top_db);

/* For another threshold, probably within `error_db` of `guess_db` unless that is NAN, and with a
 * like spread. */
void threshold_restart(struct threshold_search *search, double guess_db, double error_db);

/* The levels for `count` trials that are made together, the highest first. */
void threshold_plan(const struct threshold_search *search, double *levels_db, size_t count);

void threshold_observe(struct threshold_search *search, double level_db, bool succeeded);
struct threshold_estimate threshold_estimate(const struct threshold_search *search);

#endif
