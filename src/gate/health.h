/* Whether the gate can see, and what it does to see again. */
#ifndef SDRFID_GATE_HEALTH_H
#define SDRFID_GATE_HEALTH_H

#include "gate/acuity.h"
#include "gate/event.h"

enum fault {
    FAULT_NONE,
    FAULT_STUCK,
    FAULT_INTERFERENCE,
    FAULT_CLIPPED,
    FAULT_NO_CARRIER,
    FAULT_RADIO
};

extern const char *const fault_names[];

/* Starts zeroed, but for the listener. */
struct health {
    struct gate_listener listener;
    enum fault fault;
    struct error text;
    uint64_t faults;
    bool jammed; /* now, though perhaps not for long enough to be a fault */

    /* Private. */
    struct acuity acuity;
    double jammed_since_s, jammed_s, remedy_due_s;
    double quiet_noise;
};

/* For a new station, whose link and gain it chooses. */
void health_start(struct health *health, struct asker *asker);

/* Reports what has changed. The gate is `stuck` while it cannot tell a thief from what is there. */
void health_review(struct health *health, const struct asker *asker, bool stuck);
void health_lose_radio(struct health *health, const struct error *cause, double time_s);

/* Silence says nothing of the tags. */
static inline bool health_is_blind(const struct health *health)
{
    return health->jammed || health->fault > FAULT_STUCK;
}

/* The remedy stops the polls for a while, and must find no answer in flight. */
bool health_needs_remedy(struct health *health, const struct asker *asker, bool idle);
void health_remedy(struct health *health, struct asker *asker);

#endif
