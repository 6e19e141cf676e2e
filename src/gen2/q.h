/* Chooses Q. The number of tags is estimated from every slot's outcome with a Kalman filter on its
 * logarithm, and a frame is abandoned as soon as another size would clearly do better. */
#ifndef SDRFID_GEN2_Q_H
#define SDRFID_GEN2_Q_H

#include <stdbool.h>

/* How many tags a slot seems to have held. */
enum occupancy { OCCUPANCY_NONE, OCCUPANCY_ONE, OCCUPANCY_TWO, OCCUPANCY_MANY };

struct q_plan {
    unsigned q;
    unsigned slots_left; /* in this frame, after the present one */

    double contenders; /* the tags that drew a slot in this frame */
    double variance;   /* of the logarithm of that */
    double seen;       /* the tags that have answered in it, and are still unread */
    unsigned reads, collisions;
    double recovery; /* the share of recent collisions from which a tag was read */
    unsigned run;
    enum occupancy last;
};

void q_start(struct q_plan *plan, double expected_tags);

/* `read` says that a tag has left the contest. */
void q_observe(struct q_plan *plan, enum occupancy occupancy, bool read);

/* Moves to the next slot. True if that needs a new draw, with `q`; `force` asks for one. */
bool q_advance(struct q_plan *plan, bool force);

#endif
