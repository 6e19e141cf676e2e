/* A simulated SoapySDR radio, for module.cpp. Its time runs on whether or not samples come in time:
 * it passes as the client waits for samples and for settings, and in pauses of the host's.
 *
 * Device arguments, with times in seconds since it was made:
 *   scene=FILE, seed=N, state=FILE   as for the built-in radio; amplifier_db= follows the output
 *   file=FILE          cf32 to receive instead, as it is at file_gain_db= (25); then only noise
 *   truth=FILE         what instruments would have shown, written as JSON at the end
 *   round_trip_us=, jitter_us=       of the way to the host; filters_us=, of that to the air
 *   clock=host         the processor time of the client's streaming thread passes too
 *   pause_at=, overflow_at=, slip_at=   each repeats after every_s=, if that is given:
 *                      the host stops for pause_us= (3000), so that its packets are late; received
 *                      packets are lost; what is sent comes slip_us= (40) later, and nothing tells
 *   lost_at=           every call fails; stall_at=: reads only time out
 *   ignores=WORD       the setter for gain, rx_gain, antenna, rate, frequency or dc does nothing */
#ifndef SDRFID_TESTS_SOAPY_BOARD_H
#define SDRFID_TESTS_SOAPY_BOARD_H

#include "support/soapy/model.h"

struct board;

/* What the driver would throw. The text lasts until this thread's next failure. */
struct board *board_create(const SoapySDRKwargs *arguments, const char **failure);
void board_destroy(struct board *board);

const struct model *board_model(const struct board *board);
double board_clock_s(struct board *board);
bool board_is_lost(struct board *board);

enum board_knob {
    KNOB_RATE,
    KNOB_FREQUENCY,
    KNOB_GAIN,
    KNOB_PAD, /* a LimeSDR's last transmit stage */
    KNOB_BANDWIDTH,
    KNOB_ANTENNA, /* an index */
    KNOB_AGC,
    KNOB_DC_MODE,
    KNOB_IQ_MODE,
    KNOB_LOCKED, /* can only be read */
    KNOB_COUNT,
};

/* These two return NULL, or what the driver would throw. */
const char *board_set(struct board *board, int direction, enum board_knob knob, double value);
const char *board_open_stream(struct board *board, int direction, const SoapySDRKwargs *arguments);
double board_get(struct board *board, int direction, enum board_knob knob);

/* As SoapySDR's calls, with complex floats. */
void board_close_stream(struct board *board, int direction);
int board_activate(struct board *board, int direction, bool active);
int board_read(struct board *board, float *samples, size_t count, int *flags, long long *time_ns,
               long timeout_us);
int board_write(struct board *board, const float *samples, size_t count, int flags,
                long long time_ns);
int board_status(struct board *board, int direction);

#endif
