/* Tells the user about a long wait for a guessed handle. */
#ifndef SDRFID_CLI_WAITING_H
#define SDRFID_CLI_WAITING_H

#include "report/output.h"
#include "station/station.h"

/* Says beforehand how long handles will take, if that is long. Tags may lose power. */
void waiting_announce(struct output *output, struct station *station);

/* For between exchanges: once guessing has gone on for a while, draws it as the live view, and
 * returns true. Without a terminal it is a note every few seconds; `noted_s` keeps the time. */
bool waiting_show(struct output *output, const struct station *station, double *noted_s);

#endif
