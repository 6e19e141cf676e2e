/* Work that blocks, done without stopping the stream, so that tags keep their power and handles. */
#ifndef SDRFID_STATION_ERRAND_H
#define SDRFID_STATION_ERRAND_H

#include "station/station.h"

/* Runs `work` on a thread of its own, and keeps a plain carrier on the air until it is done. It
 * must not touch the station. A hop that falls due is made. */
void errand_run(struct station *station, void (*work)(void *context), void *context);

#endif
