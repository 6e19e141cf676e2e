/* Runs a gate on a simulated scene, and compares its events with what the tags really did. */
#ifndef SDRFID_TESTS_DOORWAY_H
#define SDRFID_TESTS_DOORWAY_H

#include "gate/gate.h"
#include "support/rig.h"

enum { DOORWAY_MOST_PASSAGES = 4096, DOORWAY_MOST_EVENTS = 4096 };

#define DOORWAY_LASTING_S 0.02

/* What the thieves' tags carry in each new period. The gate remembers EPCs, and would have an easy
 * time with the same ones. */
enum doorway_epcs { DOORWAY_SAME_EPCS, DOORWAY_NEW_SERIALS, DOORWAY_RANDOM_EPCS };

/* Adds up over runs. The thieves' tags are the armed ones at the head of a scene, up to the first
 * that is there from the start and never leaves. A passage is a period in which one had power. */
struct doorway_tally {
    /* The caller's; 0 for the defaults. */
    enum doorway_epcs epcs;
    double standing_after_s;
    bool taken_alarms;
    bool new_thieves;   /* their tags keep no flag from the period before; implied by new EPCs */
    bool foreign_flags; /* tags come with SL set and the sessions at B */

    double from_s; /* polls and false alarms before this do not count: the shelves are new */

    size_t passages, caught, split;
    size_t false_alarms, wrong_names;
    size_t armed_tags, named;
    uint64_t polls, controls[GRADE_COUNT];
    double longest_blind_s; /* between two polls */
    size_t events[GATE_HEARTBEAT + 1];

    /* From a thief's tag first having power to the alarm, with all of the radio's latency. */
    double delays_s[DOORWAY_MOST_PASSAGES];

    /* The same, from the start of the first time that one kept it for DOORWAY_LASTING_S. */
    double lasting_delays_s[DOORWAY_MOST_PASSAGES];

    /* For how long there was power that first time; INFINITY if until the alarm. */
    double first_powers_s[DOORWAY_MOST_PASSAGES];

    /* Of the latest run, by the world's clock. */
    size_t logged;
    struct doorway_event {
        enum gate_event_kind kind;
        double time_s;
    } log[DOORWAY_MOST_EVENTS];
};

/* Runs for `periods` of `period_s`. */
void doorway_run(struct rig_setup setup, double period_s, size_t periods,
                 struct doorway_tally *tally);

/* The delay that this share of the passages stays within. */
double doorway_delay_s(struct doorway_tally *tally, double share);

/* Of the latest run's events of a kind between two times: how many, and the time of the first, or
 * INFINITY. */
size_t doorway_count(const struct doorway_tally *tally, enum gate_event_kind kind, double from_s,
                     double to_s);
double doorway_first_s(const struct doorway_tally *tally, enum gate_event_kind kind, double from_s);

/* A shopper every DOORWAY_PERIOD_S, at 1.5 m/s through Rician fading, with `armed` tags of mixed
 * chips and 100 disarmed ones, all 6 dB down for being on a body. `variant` moves the
 * armed ones. */
#define DOORWAY_PERIOD_S 4.8
#define DOORWAY_RADIO HARD_WORLD "power_dbm = 20;"
const char *doorway_shopper(unsigned armed, unsigned variant);

#endif
