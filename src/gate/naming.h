/* Gives armed tags their names: finds their StoredCRCs, and spells out the EPC for each, and the
 * TID for those that stay. It needs no ACK and never waits, so polls can come at any time. */
#ifndef SDRFID_GATE_NAMING_H
#define SDRFID_GATE_NAMING_H

#include "gate/crc_tree.h"
#include "gate/spelling.h"

enum { NAMING_SPELLINGS = 32 };

struct naming {
    struct asker *asker;
    struct articles *articles;
    struct crc_tree tree;

    /* Private. */
    struct lexicon epcs, tids;
    uint64_t begun;
    struct naming_job {
        struct spelling spelling;
        uint64_t order;
        struct article *article; /* whose TID it is, while that has this number */
        uint64_t article_number;
    } jobs[NAMING_SPELLINGS];
};

/* `naming` is zeroed. */
void naming_init(struct naming *naming, struct asker *asker, struct articles *articles);

/* For a new station, which knows nothing of the questions that were asked. */
void naming_start(struct naming *naming);

/* Ends the search for EPCs. What has been spelled of them is kept. */
void naming_reset(struct naming *naming);

/* Sets the article's TID, if it can be had, and then clears `tid_is_due`. Call it until then. */
void naming_want_tid(struct naming *naming, struct article *article);

/* Sends one piece of work, which ends at about `end_s` at the latest. False if there is none. */
bool naming_send(struct naming *naming, double end_s);

/* Takes in the answers so far, up to the next EPC that they settle. That stays valid until the next
 * call. NULL if there is none. */
const struct spelling *naming_collect(struct naming *naming);

/* With an EPC. */
bool naming_is_busy(const struct naming *naming);

/* More TIDs may be wanted than can be spelled at once. */
bool naming_is_behind(const struct naming *naming);

/* After an audit of MARK_NAMED. */
void naming_renew_marks(struct naming *naming);

#endif
