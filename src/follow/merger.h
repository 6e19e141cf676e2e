/* Puts the frames of several lanes in the order of their starts, and counts them. It leaves out a
 * lane that only echoes a much stronger one, as a receiver's image or a transmitter's spur does. */
#ifndef SDRFID_FOLLOW_MERGER_H
#define SDRFID_FOLLOW_MERGER_H

#include "follow/traffic.h"

struct merger;

/* A lane's sample n is the band's sample n x `decimation`. */
struct merger *merger_create(double rate_hz, size_t decimation, struct traffic_observer observer);
void merger_destroy(struct merger *merger);

/* What a lane is following at the time of a frame. */
struct merger_source {
    uint64_t serial; /* another for each carrier */
    double power;
    bool alone; /* no other lane can yet bring an earlier frame */
};

void merger_add_command(struct merger *merger, const struct merger_source *source,
                        const struct heard_command *heard);
void merger_add_reply(struct merger *merger, const struct merger_source *source,
                      const struct heard_reply *heard);

/* Passes on what starts before this sample of a lane. */
void merger_release(struct merger *merger, double settled);

const struct traffic_counts *merger_counts(const struct merger *merger);

#endif
