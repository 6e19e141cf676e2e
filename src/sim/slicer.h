/* A tag's demodulator. It sees only the envelope, and drops any frame that breaks a limit of Gen2
 * 6.3.1.2. It shares no code with the reader's lenient decoder. Times are in seconds. */
#ifndef SDRFID_SIM_SLICER_H
#define SDRFID_SIM_SLICER_H

#include "base/bits.h"

struct sliced_frame {
    double start, end;   /* the first falling edge and the last rising edge */
    double rtcal, trcal; /* TRcal is 0 after a frame-sync */
    struct bits bits;
};

enum { SLICER_PULSE_CAPACITY = 2048 };

/* Starts zeroed. */
struct slicer {
    struct sliced_frame frame;

    /* A frame has no end marker. If this says that bits are missing, any symbol of up to 4 RTcal is
     * the next of them (Gen2 6.3.1.2.8), and so is a pause with another frame's delimiter. May be
     * NULL. */
    bool (*is_unfinished)(const struct bits *bits);

    /* Private. */
    enum { AWAIT_DELIMITER, AWAIT_DATA_0, AWAIT_RTCAL, AWAIT_TRCAL, AWAIT_DATA } state;
    bool broken;
    double tari, pulse_width, half_level, deadline;
    double last_rise, last_rtcal, quiet_before;
    size_t low_count;
    float low[SLICER_PULSE_CAPACITY];
    float previous;
};

/* Takes one sample of the envelope, as a fraction of the carrier's. True when `frame` has just
 * been completed. */
bool slicer_step(struct slicer *slicer, float envelope, double time, double period);

/* Whether samples up to `time`, none of them below `least`, would change nothing. */
bool slicer_is_idle(const struct slicer *slicer, float least, double time);

#endif
