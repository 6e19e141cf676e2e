/* Sets a reader's timing, and its tags', against Gen2's limits (6.3.1.2, Tables 6.5, 6.9, 6.16). */
#ifndef SDRFID_FOLLOW_TIMING_H
#define SDRFID_FOLLOW_TIMING_H

#include "follow/traffic.h"

enum timing_id {
    TIMING_DELIMITER,
    TIMING_TARI,
    TIMING_RTCAL,
    TIMING_PULSE,
    TIMING_DEPTH,
    TIMING_TRCAL,
    TIMING_BLF,
    TIMING_T2,
    TIMING_T4,
    TIMING_TAG_T1,
    TIMING_TAG_CLOCK,
    TIMING_COUNT,
};

/* Where the limits depend on the link, they are the widest of those that were met. */
struct timing_row {
    size_t count;
    size_t outside; /* by more than the measurement's error */
    double least, greatest, sum;
    double low, high;
};

/* It starts zeroed, but for the rate. */
struct timing {
    double rate_hz;
    struct timing_row rows[TIMING_COUNT];

    /* Private. */
    struct timing_lane {
        double command_end, rtcal_us, blf_hz, tolerance;
        bool after_ack;
    } lanes[TRAFFIC_MOST_LANES];
};

void timing_note_command(struct timing *timing, const struct heard_command *heard);
void timing_note_reply(struct timing *timing, const struct heard_reply *heard);

#endif
