/* The sizes that a radio's buffers can take, from the shortest to the longest. A longer block gives
 * each request more time, and a longer queue outlasts a longer pause; both add latency. */
#ifndef SDRFID_RADIO_BUFFERS_H
#define SDRFID_RADIO_BUFFERS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

#define BUFFERS_MOST_QUEUED_US 64e3

struct buffers {
    double block_us;
    unsigned queue; /* blocks ahead of the transmitter, the one being sent included */
};

enum { LADDER_MOST_RUNGS = 20 };

struct ladder {
    size_t count, rung; /* a radio without buffers has no rungs */
    struct buffers rungs[LADDER_MOST_RUNGS];
};

/* Every rung keeps what is `given` and not 0. The first in use is `usual`, or a longer one if its
 * blocks are under `least_block_us` and free to change. */
enum status ladder_build(struct ladder *ladder, struct buffers given, struct buffers usual,
                         double least_block_us, struct error *error);

static inline double buffers_queued_us(struct buffers buffers)
{
    return buffers.block_us * buffers.queue;
}

#endif
