/* Runs the program through the real SoapySDR, against the module in support/soapy/. Its board.h
 * lists the device arguments. */
#ifndef SDRFID_TESTS_SOAPY_H
#define SDRFID_TESTS_SOAPY_H

#include "support/program.h"

/* From now on, programs that are started find that module, and none that the machine may have. */
void soapy_use_test_module(void);

/* What the module wrote for truth=truth.json. It lasts until the next call. */
json_t *soapy_truth(void);

#define TRUTH(key) number_at(soapy_truth(), key)

#endif
