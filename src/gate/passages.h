/* The alarms that are open. A thief who comes while one is has a passage of their own, but all end
 * together, once the doorway is empty: a siren that stops at a `clear` must not stop early. */
#ifndef SDRFID_GATE_PASSAGES_H
#define SDRFID_GATE_PASSAGES_H

#include "gate/event.h"

enum { PASSAGES_MOST_OPEN = 16, PASSAGES_MOST_LISTED = 100 };

/* Starts zeroed, but for the first two. */
struct passages {
    struct gate_listener listener;
    double clear_after_s;

    uint64_t latest; /* the number of passages so far */
    size_t open;
    uint64_t named;
    double heard_s;

    /* The first articles of the open passages. */
    size_t listed_count;
    struct listed {
        uint64_t passage;
        struct identity identity;
    } listed[PASSAGES_MOST_LISTED];

    /* Private. */
    double alarm_s[PASSAGES_MOST_OPEN];
    double heard_since_s, blind_s;
};

/* Takes `kind` and `passage` as its own. */
void passages_raise(struct passages *passages, struct gate_event alarm);

/* An armed tag that is not excused has answered. */
void passages_hear(struct passages *passages, double time_s);

/* For the latest passage; an article that an earlier one has listed moves over. */
void passages_name(struct passages *passages, const struct identity *identity,
                   const struct sighting *sighting, double time_s);

/* Of an open passage. */
double passages_alarm_s(const struct passages *passages, uint64_t passage);

/* Up to this time nothing could have been heard. */
void passages_go_blind(struct passages *passages, double time_s);

/* Whether the silence up to this time ends the open passages. */
bool passages_are_over(const struct passages *passages, double time_s);
void passages_clear(struct passages *passages, double time_s);

/* The event that would end the open passage with this number. */
struct gate_event passages_ending(const struct passages *passages, uint64_t passage, double time_s);

#endif
