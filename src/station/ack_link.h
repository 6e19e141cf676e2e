/* Puts the station on a link that gives handles, for work on single tags. What the user has given
 * of the link stays. To go back, choose a link with the request that the station had. */
#ifndef SDRFID_STATION_ACK_LINK_H
#define SDRFID_STATION_ACK_LINK_H

#include "station/sensitivity.h"

/* The longest mean time for a handle that is put up with; a patience of 0 stands for the usual. */
static inline double ack_link_patience_s(double patience_s)
{
    return patience_s > 0 ? patience_s : 3;
}

/* Changes to the link with the quickest handles, guessing if need be, unless the request is for
 * CHOICE_ACK; and then checks it. Tags may lose power. */
enum status ack_link_choose(struct station *station, double patience_s, struct error *error);

/* Fails, with the time that a handle would take, unless the station's link gives one soon enough.
 */
enum status ack_link_check(const struct station *station, double patience_s, struct error *error);

/* The mean air time for a lone tag's handle on the station's link, the region's hops included;
 * INFINITY if there can be none. */
double ack_link_handle_s(const struct station *station);

/* The same for the link that ack_link_choose() would take at this latency. It would starve a
 * hurried stream. */
double ack_link_foresee_s(const struct station *station, double latency_us);

/* Goes to all the gain that the leakage leaves, and to the least noisy link on which a handle takes
 * at most `most_s`, as far as `usual` leaves them open. Returns whether the link is another. Tags
 * may lose power; sensitivity_restore() goes back. */
bool ack_link_raise(struct station *station, const struct listening *usual, double most_s);

#endif
