/* How far a long run has come, and how long the rest will take. */
#ifndef SDRFID_CLI_PROGRESS_H
#define SDRFID_CLI_PROGRESS_H

#include "report/output.h"

/* Starts zeroed but for the unit. */
struct progress {
    const char *unit;
    size_t done, total; /* the total is 0 while it is not known */

    /* Private. */
    double start_s, step_s, noted_s;
};

void progress_set(struct progress *progress, size_t done, size_t total);

/* For between exchanges. Draws a bar as the live view; where there is none, it is a note now and
 * then. */
void progress_show(struct progress *progress, struct output *output);

#endif
