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

enum {
    SOAPY_B200,
    SOAPY_BLADERF_2,
    SOAPY_LIME,
    SOAPY_PLAIN, /* one for each driver, */
    SOAPY_N210,
    SOAPY_X310,
    SOAPY_BLADERF_X40,
    SOAPY_LIME_MINI, /* and the other models */
    SOAPY_RADIO_COUNT,
};

/* Writes scene.cfg, with the noise of real recordings and 36 dB of isolation. */
void soapy_place(const char *tags);

/* The options for that scene on this radio, with the power that its owner would have measured.
 * `more` are device arguments, each after a comma. */
const char *soapy_options(int radio, const char *more);

/* Of the last run: the radio's time at which the reader's own clock began, or a little later. */
double soapy_opening_s(void);

/* Fails the test unless the radio was used as its driver needs, and left off. */
void soapy_check_manners(void);

/* Runs `sdrfid COMMAND` with those options, and checks that. */
const struct result *soapy_expect(int status, int radio, const char *more, const char *command);

#endif
