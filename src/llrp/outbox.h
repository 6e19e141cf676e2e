/* All that waits for the client, in order and within bounds: report entries, events and replies.
 *
 *   sent          due                closed          end
 *    |  may go out  |  wait for a client  |  still merge  |
 *
 * Entries become a message only when the connection can take one, so they outlast it. An event or
 * a reply goes out behind the entries that were due when it was made. */
#ifndef SDRFID_LLRP_OUTBOX_H
#define SDRFID_LLRP_OUTBOX_H

#include "llrp/entry.h"

enum {
    LLRP_MOST_REPORT_BYTES = 60000,
    LLRP_MOST_REPLY_BYTES = LLRP_MOST_ACCESSSPECS * LLRP_MOST_SPEC_BYTES + 1024,
};

/* Whole messages, in a ring of bytes. */
struct llrp_lane {
    uint8_t *bytes;
    size_t capacity;
    uint64_t head, tail;
};

struct llrp_outbox {
    double utc_s;     /* for the events' time stamps */
    bool warns;       /* when the queue is nearly full */
    uint64_t reports; /* that have been triggered */
    struct llrp_counts {
        uint64_t reads, reported, lost; /* in sightings; the rest are still waiting */
    } counts;

    /* Private. */
    bool connected, holding, keeps_events;
    bool warned, overflowed, owes_overflow;
    struct llrp_entry *entries;
    size_t capacity, result_bytes;
    uint64_t sent, due, closed, end;
    uint64_t *slots; /* a hash table of the entries that still merge, as their numbers plus 1 */
    struct llrp_lane events, replies;
    uint64_t serial, sealed_at; /* of messages; the second is 0 until the connection ends */
    uint32_t next_id;
};

/* For this many entries. False if memory is short; release it either way. */
bool llrp_outbox_init(struct llrp_outbox *outbox, size_t capacity);
void llrp_outbox_release(struct llrp_outbox *outbox);

/* With `holds`, a new client gets no events or reports until llrp_outbox_enable(), and events are
 * kept while there is none. */
void llrp_outbox_connect(struct llrp_outbox *outbox, bool holds);
void llrp_outbox_disconnect(struct llrp_outbox *outbox, bool holds);
void llrp_outbox_enable(struct llrp_outbox *outbox);

/* The latest reply is the last message of this connection. */
void llrp_outbox_seal(struct llrp_outbox *outbox);

bool llrp_outbox_is_full(const struct llrp_outbox *outbox);

/* Takes a sighting, or counts it lost. `every` entries make a report; only with 0 do sightings
 * merge, as a field with fewer tags would otherwise never be reported. Without results, it does
 * not allocate. */
void llrp_outbox_add(struct llrp_outbox *outbox, const struct llrp_entry *entry, unsigned every);

/* Reports the entries so far; `even_if_empty` if there are none too. */
void llrp_outbox_report(struct llrp_outbox *outbox, bool even_if_empty);

/* GET_REPORT. The last message of its answer has this id. */
void llrp_outbox_fetch(struct llrp_outbox *outbox, uint32_t id);

/* Drops the entries that are not due. */
void llrp_outbox_discard(struct llrp_outbox *outbox);

/* A notification of one event. It is begun, given its parameter, and posted. An urgent one is about
 * the connection itself, and is never held. */
struct llrp_notice {
    struct llrp_writer writer;
    uint8_t bytes[ERROR_TEXT_SIZE + 64];
};

struct llrp_writer *llrp_notice_begin(struct llrp_notice *notice, struct llrp_outbox *outbox);
void llrp_notice_end(struct llrp_notice *notice);
void llrp_notice_post(struct llrp_notice *notice, struct llrp_outbox *outbox, bool urgent);

/* Whether the longest reply would fit. */
bool llrp_outbox_takes_reply(const struct llrp_outbox *outbox);
void llrp_outbox_reply(struct llrp_outbox *outbox, const struct llrp_writer *message);

/* False if a reply is still waiting. */
bool llrp_outbox_keepalive(struct llrp_outbox *outbox);

/* Gives the next message, if there is one. The writer holds LLRP_MOST_REPLY_BYTES. */
bool llrp_outbox_pull(struct llrp_outbox *outbox, struct llrp_writer *writer);

#endif
