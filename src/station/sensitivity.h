/* Hearing the weakest tags that the radio can, whatever that costs in speed. What the user has
 * given of link, gain and channel stays. */
#ifndef SDRFID_STATION_SENSITIVITY_H
#define SDRFID_STATION_SENSITIVITY_H

#include "station/station.h"

struct listening {
    struct link_request request;
    double gain_db;
};

/* Goes to Miller-8 at the BLF with the least noise in a bit, and to all the gain that the leakage
 * leaves, which is too much for a strong tag. With `needs_acks`, the link must allow an ACK. Tags
 * may lose power. Returns what to go back to. */
struct listening sensitivity_raise(struct station *station, bool needs_acks);

/* Goes on from there to the slower BLF that reaches furthest for a tag of the best phase, which one
 * channel or another will give it. False if there is none. */
bool sensitivity_deepen(struct station *station, const struct listening *usual);

void sensitivity_restore(struct station *station, const struct listening *usual);

/* Goes on to the plan's next channel as soon as the region allows. */
void sensitivity_change_channel(struct station *station);

/* The level down to which the station's link reads a tag of any phase, and one of the best. */
double sensitivity_floor_dbfs(const struct station *station);
double sensitivity_best_floor_dbfs(const struct station *station);

#endif
