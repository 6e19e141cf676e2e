/* Calls the articles by name, and enters the answers in their tracks. Those at rest are called in
 * turn; those that move or are missed, twice around each poll, which gives their speed. */
#ifndef SDRFID_GATE_MUSTER_H
#define SDRFID_GATE_MUSTER_H

#include "gate/article.h"

enum { MUSTER_IN_FLIGHT = 256, MUSTER_MOST_WATCHED = 2 };

struct muster {
    struct asker *asker;
    struct articles *articles;

    /* Private. */
    size_t turn, watched_count;
    struct article *watched[MUSTER_MOST_WATCHED];
    double test_due_s;
    uint64_t sent, heard;
    struct call {
        struct article *article;
        uint64_t number, ticket;
        double time_s, frequency_hz, gain_db;
        struct answer answer;
        const struct call *before_test; /* set if the carrier was lowered for this one */
    } calls[MUSTER_IN_FLIGHT];
};

/* For a new station. */
void muster_start(struct muster *muster, struct asker *asker, struct articles *articles);

/* Before a poll, for up to `most` articles; and after it, for the same. */
void muster_watch(struct muster *muster, size_t most);
void muster_watch_again(struct muster *muster);

/* Calls the next article that stays, and whose turn has come. False if there is none. */
bool muster_next(struct muster *muster);

/* Now and then lowers the carrier for a few articles at rest, to learn if they have power to spare.
 * Flags that were set just before may be lost. */
void muster_test(struct muster *muster);

/* While the gate is `blind`, silence counts for nothing. */
void muster_collect(struct muster *muster, bool blind);

#endif
