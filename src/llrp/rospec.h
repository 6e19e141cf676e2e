/* A ROSpec: when to take which inventories, and how to report them (section 10). */
#ifndef SDRFID_LLRP_ROSPEC_H
#define SDRFID_LLRP_ROSPEC_H

#include "llrp/config.h"
#include "llrp/shelf.h"

/* It ends with whichever limit is reached first. Each may be INFINITY. */
struct llrp_aispec {
    double duration_s, quiet_s, sightings, attempts;
    size_t inventory_count;
    struct llrp_inventory {
        uint16_t id;
        struct llrp_antenna antenna;
    } inventories[LLRP_MOST_INVENTORIES];
};

struct llrp_rospec {
    struct llrp_spec spec;
    unsigned priority; /* the lower goes first */
    enum { LLRP_START_ON_REQUEST, LLRP_START_AT_ONCE, LLRP_START_PERIODIC } start;
    double offset_s, period_s;
    double epoch_utc_s; /* what the offset counts from; NAN for the moment that it is enabled */
    double duration_s;  /* may be INFINITY */
    bool has_reporting;
    struct llrp_reporting reporting;
    size_t aispec_count;
    struct llrp_aispec aispecs[LLRP_MOST_AISPECS];

    /* For the schedule. */
    bool waiting;  /* for its turn */
    double next_s; /* when it is triggered again, by the clock; INFINITY if never */
    uint64_t last_run;
};

bool llrp_rospec_add(struct llrp_shelf *shelf, const struct llrp_node *node,
                     const struct llrp_profile *profile, struct llrp_fault *fault);

void llrp_put_rospec(struct llrp_writer *writer, const struct llrp_rospec *rospec, bool active);

#endif
