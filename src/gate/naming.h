/* Finds out which tags are armed. An inventory proposes candidates, and since a tag that walks in
 * halfway can slip into any inventory, each is then asked by itself. */
#ifndef SDRFID_GATE_NAMING_H
#define SDRFID_GATE_NAMING_H

#include "gate/poll.h"
#include "reader/inventory.h"

enum { NAMING_MOST_WAITING = 64 };

struct naming {
    struct poller *poller;
    struct link ack_link;
    double ack_limit_us; /* with more latency, tags are named by the walk, on the polls' link */

    bool (*is_named)(void *context, const struct identity *identity);
    void (*named)(void *context, const struct identity *identity, const struct sighting *sighting);
    void *context;

    /* Private. */
    struct taglist *seen[POLL_CHANNELS];
    size_t waiting_count;
    struct identity waiting[NAMING_MOST_WAITING];
    bool verifying; /* so that a yield in the middle does not start on the next candidate */
};

/* After success, naming_release() must follow. */
enum status naming_init(struct naming *naming, struct error *error);
void naming_release(struct naming *naming);

/* Before a new alarm. */
void naming_forget(struct naming *naming);

/* Goes once through the tags that could be answering on this channel, with prober_yield() between
 * the steps. */
void naming_search(struct naming *naming, enum poll_channel channel, double end_s);

/* Asks the candidates found so far. For the prober's `interject`. */
void naming_verify_waiting(struct naming *naming);

/* Whether a tag with this EPC, and TID if it has one, is there, is armed, and is not ignored. */
bool naming_is_armed(struct naming *naming, const struct identity *identity,
                     struct sighting *sighting);

#endif
