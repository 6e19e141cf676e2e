/* A station's first carrier: its power, a weak trial that spares the receiver, and the gain. */
#ifndef SDRFID_STATION_STARTUP_H
#define SDRFID_STATION_STARTUP_H

#include "station/station.h"

enum status startup_choose_power(struct station *station, const struct radio *radio,
                                 struct error *error);
enum status startup_power_up(struct station *station, struct error *error);

#endif
