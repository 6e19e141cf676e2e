/* Takes handles from a lone tag that counts T2 by whichever of its own clock and the nominal one
 * leaves less room. */
#ifndef SDRFID_TESTS_HANDLES_H
#define SDRFID_TESTS_HANDLES_H

#include "support/rig.h"

struct handle_costs {
    enum method method;
    struct link link;
    double latency_us;
    double tries, guessing_s, handle_s; /* means; guessing ends where the EPC begins */
    double calculated_tries, calculated_s;
    unsigned failures; /* slots in which a right ACK brought no EPC, or an EPC no handle */
};

/* For the seeds from 0, each with a station of its own. Fails the test if one gets no handle. */
struct handle_costs handle_costs(struct rig_setup setup, unsigned seeds);

#endif
