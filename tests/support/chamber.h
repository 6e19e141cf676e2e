/* Scenes for the lab's tests and benchmarks, and what they should give by formulas worked out apart
 * from the simulator. */
#ifndef SDRFID_TESTS_CHAMBER_H
#define SDRFID_TESTS_CHAMBER_H

#include "support/program.h"

#define USB_PLUTO "model = \"pluto\"; latency_us = 10000;"

/* Writes scene.cfg. */
void place(const char *radio, const char *tags);

/* A value of the last result's points. */
double at(int index, const char *key);

/* What a half-wave dipole loses when it is turned by this from its broadside. */
double dipole_loss_db(double angle_deg);

/* The last result's line for this check; at this BLF, unless that is 0. */
json_t *check_of(const char *name, double blf_hz);

/* The names of the checks that failed, each once, with a blank between them. */
const char *failed_checks(void);

#endif
