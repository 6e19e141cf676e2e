/* Which ROSpec runs, and when it ends (section 6.1).
 *
 * Start triggers go by the clock. Stop triggers go by air time, from when the radio has taken the
 * work up. The radio sees only the order, which stays as it is while one spec follows another with
 * the same settings; so a slow walk is not begun anew for each short AISpec. */
#ifndef SDRFID_LLRP_SCHEDULE_H
#define SDRFID_LLRP_SCHEDULE_H

#include "llrp/outbox.h"
#include "llrp/rospec.h"

struct llrp_order {
    uint64_t serial; /* changes when the work at hand is to stop */
    bool active;
    struct llrp_antenna antenna;
};

enum { LLRP_KNOWN_SLOTS = 1 << 17 };

struct llrp_schedule {
    struct llrp_shelf shelf;
    struct llrp_rospec *active; /* may be NULL */
    struct llrp_order order;
    uint64_t runs;  /* of ROSpecs */
    uint32_t stint; /* counts the runs of AISpecs */

    /* Private. */
    const struct llrp_config *config;
    struct llrp_outbox *outbox;
    size_t aispec, inventory;
    double air_s, rospec_since_s, aispec_since_s, quiet_since_s;
    uint64_t sightings, attempts, collided_slots, empty_slots;
    uint64_t reports_before_rospec, reports_before_aispec;
    size_t known_count;
    uint64_t known[LLRP_KNOWN_SLOTS]; /* the stint, and the hash of an EPC that it has seen */
};

/* The schedule starts zeroed, and borrows both. */
void llrp_schedule_init(struct llrp_schedule *schedule, const struct llrp_config *config,
                        struct llrp_outbox *outbox);

void llrp_schedule_enable(struct llrp_rospec *rospec, double clock_s, double utc_s);
void llrp_schedule_disable(struct llrp_schedule *schedule, struct llrp_rospec *rospec);

/* False if one that is no less urgent runs. It begins with the next tick. */
bool llrp_schedule_start(struct llrp_schedule *schedule, struct llrp_rospec *rospec);

/* Reports what it has found. One that starts at once stays stopped until it is started again. */
void llrp_schedule_stop(struct llrp_schedule *schedule, struct llrp_rospec *rospec);

/* Starts what is triggered, and brings the order up to date. */
void llrp_schedule_tick(struct llrp_schedule *schedule, double clock_s);

/* The rest is for the radio. */

/* Ends what is over at this air time. Unless `may_end`, it only says whether anything is. */
bool llrp_schedule_advance(struct llrp_schedule *schedule, double air_s, bool may_end);

/* Reports a sighting as part of the active ROSpec; `at_once` whatever its trigger. */
void llrp_schedule_sight(struct llrp_schedule *schedule, struct llrp_entry *entry, bool at_once);

/* Fills in under which ROSpec, AISpec and selector the entry falls. */
void llrp_schedule_label(const struct llrp_schedule *schedule, struct llrp_entry *entry);

/* The field has been read to its end, in an attempt that began in `stint`. */
void llrp_schedule_attempted(struct llrp_schedule *schedule, uint32_t stint,
                             uint64_t collided_slots, uint64_t empty_slots);

#endif
