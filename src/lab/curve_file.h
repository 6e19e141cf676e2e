/* Curves from files: a sheet, a sweep's JSON Lines, or a calibration. */
#ifndef SDRFID_LAB_CURVE_FILE_H
#define SDRFID_LAB_CURVE_FILE_H

#include "lab/curve.h"

/* Columns and keys are those of `quantities`; frequency_mhz will do too. Without a `label` among
 * them, the label is the file's name. A spreadsheet's totals are left out. curve_release() must
 * follow, even after a failure. */
enum status curve_load(struct curve *curve, const char *path, struct error *error);

/* The same, but an unknown column is an error, and so is a file without a limit. */
enum status curve_load_limits(struct curve *curve, const char *path, struct error *error);

/* A calibration holds the path loss, the receive offset and their uncertainty. */
enum status curve_load_calibration(struct curve *curve, const char *path, struct error *error);
enum status curve_save_calibration(const struct curve *curve, const char *path,
                                   struct error *error);

#endif
