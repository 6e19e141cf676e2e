/* How far a set-up reads a UCODE 7 with a 0 dBi antenna, in free space and on the antenna's axis.
 */
#ifndef SDRFID_DOCTOR_RANGE_H
#define SDRFID_DOCTOR_RANGE_H

#include "station/station.h"

struct range {
    double forward_m; /* to which the tag has power */
    double reverse_m; /* to which it is read in any phase; NAN without the receiver's full scale */
    double lucky_m;   /* the same on a channel that gives it the best phase */
    bool leakage_limits; /* more power would raise the noise as much as the reply */
};

/* Measures the noise on the most sensitive link. The station is paused before and after. */
void range_predict(struct station *station, struct range *range);

#endif
