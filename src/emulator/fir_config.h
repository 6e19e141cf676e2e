/* Reads what is written to filter_fir_config, by the driver's rules. */
#ifndef SDRFID_EMULATOR_FIR_CONFIG_H
#define SDRFID_EMULATOR_FIR_CONFIG_H

#include <stdbool.h>

#include "radio/ad936x_fir.h"

/* False, with `fir` as it was, if the driver would refuse it. */
bool fir_config_parse(const char *text, struct ad936x_fir *fir);

#endif
