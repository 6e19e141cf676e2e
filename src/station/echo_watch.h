/* Reads our own commands back, for a radio whose delay may change without a word. The phy's check
 * of each delimiter is not enough there: where commands repeat, as at a gate, a slip can put
 * another pulse in its place every time. */
#ifndef SDRFID_STATION_ECHO_WATCH_H
#define SDRFID_STATION_ECHO_WATCH_H

#include "station/phy.h"

struct echo_watch;

/* From now on it is given all that the phy receives, if the radio needs it. */
struct echo_watch *echo_watch_create(struct phy *phy);
void echo_watch_destroy(struct echo_watch *watch);

/* On the stream that is running. */
bool echo_watch_found_slip(const struct echo_watch *watch);

#endif
