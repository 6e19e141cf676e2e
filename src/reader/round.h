/* Runs slots until every tag that takes part has been read once. */
#ifndef SDRFID_READER_ROUND_H
#define SDRFID_READER_ROUND_H

#include "gen2/q.h"
#include "reader/slot.h"
#include "station/station.h"

struct round_setup {

    unsigned session, target, sel;
    double expected_tags;
    bool wants_handle;
    bool expects_brand; /* the caller has asked for it, and takes it off the EPC itself */
    double access_us;   /* how long the caller keeps a tag that has given its handle */
    size_t epc_bits; /* of the reply that is hoped for, if no other need fit before a hop; else 0 */
    const struct truncation *truncation;
    double end_s;          /* air time at which to stop */
    uint64_t *slot_counts; /* SLOT_END_COUNT counters to add to */
};

enum round_event {
    ROUND_TAG,          /* `slot` holds a tag; with a handle, it waits for commands */
    ROUND_POWER_CYCLED, /* S0 flags are lost; the round goes on */
    ROUND_COMPLETE,     /* no tag answers any more */
    ROUND_STUCK,        /* tags answer, but none can be read */
    ROUND_NEW_METHOD,   /* a new stream has a latency that calls for another */
    ROUND_HALTED,
};

struct round {
    struct round_setup setup; /* `sel` and `truncation` may be changed after round_pause() */
    struct slot slot;
    bool may_have_lost_tags;

    /* Private. */
    struct station *station;
    enum method method;
    struct q_plan plan;
    double opener_end;      /* of a slot that has been opened and not yet heard; else 0 */
    double last_opener_end; /* of the slot that was heard last */
    bool needs_query, opened_by_query, needs_reset;
    unsigned silent_queries, slots_since_read, failures_since_read;
    double guesses_since_read, most_guesses;
};

void round_begin(struct round *round, struct station *station, const struct round_setup *setup);
enum round_event round_next(struct round *round);

/* Lets the caller send other commands; round_next() then starts again with a Query. */
void round_pause(struct round *round);

/* Ends whatever action a Select has started. SL and the flags of S1 to S3 stay as they are. */
void round_reset_tags(struct station *station);

/* A Query on the station's link. */
struct command round_query(const struct phy *phy, unsigned sel, unsigned session, unsigned target,
                           unsigned q);

#endif
