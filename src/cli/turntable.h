/* Turns the tag, by whatever --turntable names. */
#ifndef SDRFID_CLI_TURNTABLE_H
#define SDRFID_CLI_TURNTABLE_H

#include "lab/rotctld.h"
#include "report/output.h"

struct turntable {
    enum { TURNTABLE_SIMULATED, TURNTABLE_PROMPT, TURNTABLE_COMMAND, TURNTABLE_ROTCTLD } kind;
    const char *command;
    struct rotctld rotctld;
};

/* An empty name is the simulator's own where it is `simulated`, and else the prompt. The name is
 * borrowed, and turntable_close() must follow. */
enum status turntable_open(struct turntable *turntable, const char *name, bool simulated,
                           struct error *error);
void turntable_close(struct turntable *turntable);

/* Blocks until it is there. `reached_deg` is NAN if the user has ended the run. */
enum status turntable_turn(struct turntable *turntable, double angle_deg, struct output *output,
                           double *reached_deg, struct error *error);

#endif
