/* Runs a user's shell command for a record, from a thread of its own. The record's values are in
 * the environment, as SDRFID_TYPE, SDRFID_TIME_S and so on, and never in the command's text. Its
 * output goes to standard error. */
#ifndef SDRFID_REPORT_HOOK_H
#define SDRFID_REPORT_HOOK_H

#include <sys/types.h>

#include "report/record.h"

struct hook_counts {
    uint64_t failed;  /* did not start, or ended with a status other than 0 */
    uint64_t skipped; /* because too many were still running or waiting */
};

struct hook;

/* `command` is borrowed. NULL when out of memory. */
struct hook *hook_create(const char *command);

/* Gives commands that still run a moment to end, and then leaves them running. */
struct hook_counts hook_destroy(struct hook *hook);

/* These never block, and do nothing with a NULL hook. */
void hook_run(struct hook *hook, const struct record *record);
struct hook_counts hook_counts(struct hook *hook);

/* The same from the caller's thread, which must wait for the child. */
bool hook_spawn(const char *command, const struct record *record, pid_t *child);

#endif
