/* Looks for commands in a recording as if it had another sample rate or format than was given. */
#ifndef SDRFID_FOLLOW_SECOND_GUESS_H
#define SDRFID_FOLLOW_SECOND_GUESS_H

#include "follow/traffic.h"
#include "radio/recording.h"

struct second_guess;

struct second_guess *second_guess_create(double rate_hz);
void second_guess_destroy(struct second_guess *guess);

/* The stream's start is tried at every rate, and each later stretch at one of them. */
void second_guess_push(struct second_guess *guess, const iq *samples, size_t count);

/* At the stream's end: the rate at which there are commands with good CRCs, or 0. */
double second_guess_rate_hz(struct second_guess *guess);

/* Of a raw file: another format in which its start has such commands, or NULL. It reads the file
 * again, and uses up what has been pushed. */
const char *second_guess_format(struct second_guess *guess, const struct recording *recording);

/* The round rate at which commands that had this pace at `rate_hz` would have Gen2's delimiter. 0
 * if they would then have no legal Tari. */
double pace_fitting_rate_hz(const struct pace *pace, double rate_hz);

#endif
