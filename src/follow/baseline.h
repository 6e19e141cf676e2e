/* An oscilloscope's or a detector's envelope may have any offset, and either polarity. */
#ifndef SDRFID_FOLLOW_BASELINE_H
#define SDRFID_FOLLOW_BASELINE_H

#include <stddef.h>

#include "dsp/iq.h"

/* The envelope is `sign` x (value - `zero`). */
struct baseline {
    float zero, sign;
};

/* The values stay as they are unless they have more valid commands otherwise. */
struct baseline baseline_find(const iq *values, size_t count, double rate_hz);

void baseline_apply(struct baseline baseline, iq *values, size_t count);

#endif
