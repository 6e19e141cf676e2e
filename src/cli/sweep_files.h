/* The files that a sweep reads, checked against its frequencies before anything is sent. */
#ifndef SDRFID_CLI_SWEEP_FILES_H
#define SDRFID_CLI_SWEEP_FILES_H

#include "cli/sweep_options.h"
#include "report/sweep_records.h"

/* Starts zeroed. A curve that was not asked for has no points. */
struct sweep_files {
    struct curve calibration, reference, limits;
    struct sweep_runs runs; /* those to compare, after the sweep's own if it has frequencies */
};

/* sweep_files_release() must follow, even after a failure. */
enum status sweep_files_load(struct sweep_files *files, const struct invocation *invocation,
                             const struct sweep_options *options, const struct curve *frequencies,
                             struct error *error);
void sweep_files_release(struct sweep_files *files);

#endif
