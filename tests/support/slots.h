/* Single slots on the live path, checked against what the simulated tags really sent. */
#ifndef SDRFID_TESTS_SLOTS_H
#define SDRFID_TESTS_SLOTS_H

#include "support/rig.h"

/* A scene's radio in which a generic tag at SLOTS_DISTANCE_M has this Eb/N0 on this link. */
#define SLOTS_DISTANCE_M 2.0
const char *slots_radio(double ebn0_db, const struct link *link, double latency_us);

struct slot_tally {
    size_t slots;
    size_t acknowledged;                /* a tag heard its own RN16 in time */
    size_t counted[SLOT_MOST_TAGS + 1]; /* how many tags the reader took there to be */
};

/* Every slot has `tags` new tags, of any phase and clock, the first at `ebn0_db` and the others up
 * to 3 dB weaker. The way follows from the latency. */
struct slot_tally slots_measure(struct link link, double latency_us, bool recover, unsigned tags,
                                double ebn0_db, size_t slots);

#endif
