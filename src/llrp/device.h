/* The reader as its client sees it: messages in, and an outbox. It has no socket, radio or clock of
 * its own, and takes no lock. ROSpecs, reports and the configuration outlast a connection. */
#ifndef SDRFID_LLRP_DEVICE_H
#define SDRFID_LLRP_DEVICE_H

#include "llrp/schedule.h"

struct llrp_device_setup {
    struct llrp_profile profile;
    size_t queue_entries;
    const char *write_ban; /* why no tag may be changed; NULL if they may */
};

struct llrp_device {
    struct llrp_device_setup setup;
    struct llrp_config config;
    struct llrp_schedule schedule;
    struct llrp_shelf accessspecs;
    struct llrp_outbox outbox;
    bool closing; /* the connection ends once the outbox has been sent */

    /* Private. */
    double clock_s, kept_alive_s;
    uint32_t state_base;
    struct llrp_tree tree;
    uint8_t reply[LLRP_MOST_REPLY_BYTES];
};

/* NULL if memory is short. */
struct llrp_device *llrp_device_create(const struct llrp_device_setup *setup, double utc_s);
void llrp_device_destroy(struct llrp_device *device);

/* Gives it the time, which starts ROSpecs and sends keepalives. */
void llrp_device_tick(struct llrp_device *device, double clock_s, double utc_s);

/* Greets a client. */
void llrp_device_connect(struct llrp_device *device);

/* Tells the client that a second one has tried, and words the answer for that. */
void llrp_device_turn_away(struct llrp_device *device, bool dialled, struct llrp_notice *answer);

/* Disables all ROSpecs, which reports what they have found, and announces the connection's end. */
void llrp_device_shut_down(struct llrp_device *device);

/* AccessSpecs that change tags or hold a password go with the client that added them. */
void llrp_device_disconnect(struct llrp_device *device);

struct llrp_verdict {
    const char *name; /* of the message; NULL if that is not known */
    struct llrp_fault fault;
};

/* Deals with the message at the start of these bytes, and returns how many it has taken: none if
 * the message is not whole yet, or if the client must first read earlier replies. */
size_t llrp_device_receive(struct llrp_device *device, const uint8_t *bytes, size_t size,
                           struct llrp_verdict *verdict);

/* The rest is for the radio. */

void llrp_device_hopped(struct llrp_device *device, uint16_t channel);
void llrp_device_failed(struct llrp_device *device, const char *text);

/* The first AccessSpec after `serial` that applies now and may mean this tag, or any if that is
 * NULL. There is none while its results would be lost. */
const struct llrp_accessspec *llrp_device_next_access(const struct llrp_device *device,
                                                      const struct identity *identity,
                                                      uint64_t serial);

/* Counts one run of it. False if it is no longer to run. */
bool llrp_device_claim_access(struct llrp_device *device, uint64_t serial);

#endif
