/* Has the user, or a command of the user's, move something between two measurements. */
#ifndef SDRFID_CLI_MOVER_H
#define SDRFID_CLI_MOVER_H

#include "report/output.h"

/* What follows "NAME:" in an option's value; empty if that is NAME alone, and else NULL. */
const char *mover_argument(const char *value, const char *name);

/* Shows the request and waits for Enter. False at "q", the end of the input or an interruption. */
bool mover_prompt(struct output *output, const char *request);

enum { MOVER_INTERRUPTED = -1 };

/* Runs the command as a hook for the record, and waits for its exit status. */
enum status mover_run(const char *command, const struct record *record, int *exit_status,
                      struct error *error);

#endif
