/* Which tags a frame can concern, so that a slot costs the same in a field of any size.
 *
 * A tag that is off, in ready, or counting down its slot takes no notice of most frames, and dozes.
 * Its slot counter is made up for when it wakes: for the QueryRep on which it is due, or for a
 * command that concerns every tag. Nothing that a reader can hear depends on this. */
#ifndef SDRFID_SIM_AUDIENCE_H
#define SDRFID_SIM_AUDIENCE_H

#include "sim/tag.h"

struct audience;

/* NULL when out of memory. */
struct audience *audience_create(struct sim_tag *tags, size_t count);
void audience_destroy(struct audience *audience);

/* Before tags are looked at, or changed by anything but frames and their supply. */
void audience_wake_all(struct audience *audience);

/* The indices of the tags that must hear this frame, valid until the next call. `command` is as
 * for tag_hear(). */
size_t audience_of(struct audience *audience, const struct sliced_frame *frame,
                   const struct command *command, const uint32_t **indices);

#endif
