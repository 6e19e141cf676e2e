/* libmatio allocates whatever a header claims, fills up a variable that is cut off, and reads no
 * checksum. So a .mat file of version 4 or 5 is looked through first. */
#ifndef SDRFID_RADIO_RECORDING_MAT_CHECK_H
#define SDRFID_RADIO_RECORDING_MAT_CHECK_H

#include <stdint.h>

#include "base/status.h"

enum { MAT_MOST_VARIABLES = 4096, MAT_DEFLATE_RATIO = 1100 /* more than any that it reaches */ };

enum status mat_check(int descriptor, int64_t size, struct error *error);

#endif
