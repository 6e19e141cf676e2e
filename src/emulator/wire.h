/* The USB or network link to an emulated radio. All connections and both directions share its
 * bytes a second; now and then it stands still, as when a host has other things to do. */
#ifndef SDRFID_EMULATOR_WIRE_H
#define SDRFID_EMULATOR_WIRE_H

#include "base/rng.h"
#include "sim/scene_radio.h"

struct wire {
    struct scene_link link;
    struct rng rng;
    double free_s, paused_until_s, next_pause_s;
};

void wire_init(struct wire *wire, const struct scene_link *link, uint64_t seed);

/* When a message arrives that is sent now. Time must not go back from one call to the next. */
double wire_cross(struct wire *wire, double now_s, size_t bytes);

void wire_pause(struct wire *wire, double from_s, double length_s);

#endif
