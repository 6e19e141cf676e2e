/* A tag's turn-on threshold against frequency, and its backscatter against power. */
#ifndef SDRFID_LAB_SWEEP_H
#define SDRFID_LAB_SWEEP_H

#include "lab/curve.h"
#include "lab/dut.h"

/* How far below the greatest power a threshold is looked for. */
#define SWEEP_DEPTH_DB 60.0

struct sweep_setup {
    struct dut *dut; /* its station's power is the most that is used */
    double from_hz, to_hz, step_hz;
    double power_step_db; /* for OPERATION_BACKSCATTER, which stays at `from_hz` */
    unsigned trials;      /* for a point whose threshold is noisy */

    /* These run between exchanges, and must not block. */
    void (*on_point)(void *context, struct point *point);
    void (*on_progress)(void *context, size_t done, size_t total);
    void *context;
};

/* The frequencies that will be measured, in rising order: the steps, or where the region has
 * channels, those within the range. Refuses a range that goes beyond the region's band. */
enum status sweep_frequencies(enum region_id region, const struct sweep_setup *setup,
                              struct curve *frequencies, struct error *error);

/* Being interrupted is no failure. */
enum status sweep_run(const struct sweep_setup *setup, const struct curve *frequencies,
                      struct error *error);

#endif
