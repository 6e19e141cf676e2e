/* A tag's turn-on threshold against frequency and angle, and its backscatter against power. */
#ifndef SDRFID_LAB_SWEEP_H
#define SDRFID_LAB_SWEEP_H

#include "lab/meter.h"

struct sweep_setup {
    struct dut *dut;
    const struct curve *frequencies; /* only the first counts for OPERATION_BACKSCATTER */
    double power_step_db;
    unsigned trials; /* as for meter_create() */

    /* These run between exchanges, and must not block. */
    void (*on_point)(void *context, struct point *point);
    void (*on_progress)(void *context, size_t done, size_t total);
    void *context;

    /* For a pattern: all frequencies at each of so many angles. `turn` runs with the carrier off,
     * and gives the angle that was reached, or NAN to end the run. */
    size_t angle_count;
    enum status (*turn)(void *context, size_t index, double *angle_deg, struct error *error);
};

/* Being interrupted is no failure. */
enum status sweep_run(const struct sweep_setup *setup, struct error *error);

#endif
