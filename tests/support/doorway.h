/* Runs a gate on a simulated scene, and compares its events with what the tags really did. */
#ifndef SDRFID_TESTS_DOORWAY_H
#define SDRFID_TESTS_DOORWAY_H

#include "gate/gate.h"
#include "support/rig.h"

enum { DOORWAY_MOST_PASSAGES = 4096 };

/* Adds up over runs. A passage is a period in which an armed tag had power. */
struct doorway_tally {
    size_t passages, caught, split;
    size_t false_alarms, wrong_names;
    size_t armed_tags, named;
    uint64_t polls;
    double longest_blind_s; /* between two polls */
    size_t events[GATE_HEARTBEAT + 1];

    /* From an armed tag's first power to the alarm, with all of the radio's latency. */
    double delays_s[DOORWAY_MOST_PASSAGES];
};

/* Runs for `periods` of `period_s`. */
void doorway_run(struct rig_setup setup, double period_s, size_t periods,
                 struct doorway_tally *tally);

/* The delay that this share of the passages stays within. */
double doorway_delay_s(struct doorway_tally *tally, double share);

/* A shopper every DOORWAY_PERIOD_S, at 1.5 m/s through Rician fading, with `armed` tags of mixed
 * chips and 100 disarmed ones, all 6 dB down for being on a body. `variant` moves the
 * armed ones. */
#define DOORWAY_PERIOD_S 4.8
#define DOORWAY_RADIO HARD_WORLD "power_dbm = 20;"
const char *doorway_shopper(unsigned armed, unsigned variant);

#endif
