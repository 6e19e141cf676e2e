/* Chooses the link and the gain with which the gate hears every tag that has power, and keeps them
 * so. What the user has given stays. */
#ifndef SDRFID_GATE_ACUITY_H
#define SDRFID_GATE_ACUITY_H

#include "gate/asker.h"
#include "station/sensitivity.h"

struct acuity {
    struct listening first, chosen;
    double cut_s, patience_s; /* when the station last lowered the gain, and for how long */
    double restored_s;
};

/* A gate has no deadline to meet, and a break in the stream blinds it. So it takes buffers that
 * outlast a slow processor's bursts of work. */
void acuity_lengthen_buffers(struct station *station);

/* No answer may be in flight for these two. The second measures the noise anew. */
void acuity_start(struct acuity *acuity, struct asker *asker);
void acuity_choose_again(struct acuity *acuity, struct asker *asker);

/* A strong tag makes the station lower the gain. Whether it is time to take that back. */
bool acuity_is_dulled(struct acuity *acuity, const struct asker *asker);
void acuity_restore(struct acuity *acuity, struct asker *asker);

/* The noise differs from channel to channel, and with the gain. */
void acuity_follow_noise(struct asker *asker);

#endif
