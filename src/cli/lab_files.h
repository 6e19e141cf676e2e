/* The files that a measurement reads, checked against its frequencies before anything is sent. */
#ifndef SDRFID_CLI_LAB_FILES_H
#define SDRFID_CLI_LAB_FILES_H

#include "lab/curve.h"
#include "report/output.h"

/* These say so if they leave a row out. curve_release() must follow, even after a failure. */
enum status lab_files_load_run(struct curve *run, const char *path, struct output *output,
                               struct error *error);
enum status lab_files_load_limits(struct curve *limits, const char *path, struct output *output,
                                  struct error *error);

/* `text` is a file's name, or one sensitivity for all frequencies. */
enum status lab_files_load_reference(struct curve *reference, const char *text,
                                     const struct curve *frequencies, struct output *output,
                                     struct error *error);

enum status lab_files_load_calibration(struct curve *calibration, const char *path,
                                       const struct curve *frequencies, struct error *error);

struct lab_abilities {
    bool knows_loss, finds_thresholds;
};

/* A verdict must not rest on a guess, or on a value that the run does not give; and limits that no
 * point is subject to would pass any tag. */
enum status lab_files_check_limits(const struct curve *limits, const char *path,
                                   const struct curve *frequencies, struct lab_abilities abilities,
                                   struct error *error);

#endif
