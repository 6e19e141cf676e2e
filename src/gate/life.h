/* Moves each article from state to state by what its track shows.
 *
 *   arriving -> passing -> fading -> gone          it walks through
 *               passing -> settling -> standing    it stays, or flickers with the channel
 *                          standing -> leaving     it moves or is missed: `taken`
 *                                      leaving -> gone, or back to standing
 *
 * Tracks also tell a second thief from the rest of the first one's bag: the second comes while the
 * first is at rest, approaches while the first walks away, or is the only one to walk. */
#ifndef SDRFID_GATE_LIFE_H
#define SDRFID_GATE_LIFE_H

#include "gate/absence.h"
#include "gate/naming.h"
#include "gate/passages.h"

struct life {
    struct asker *asker;
    struct articles *articles;
    struct naming *naming;
    struct passages *passages;
    struct absences *absences;
    double standing_after_s;
    bool taken_alarms;

    /* Private. */
    uint64_t turned_passage; /* in which an article has stopped approaching, */
    double turned_s;         /* and when */
};

/* A tag has been spelled: for the open passage; or as a stranger or as clutter, which alarms now
 * unless it `has_alarmed`. */
void life_begin(struct life *life, const struct spelling *spelling, bool has_alarmed);

void life_review(struct life *life);

/* After the passages have been cleared. */
void life_end_passage(struct life *life);

/* Excuses all that is there, whether it has a name or not. */
void life_excuse_all(struct life *life);

/* Whether any passing article is heard; whether all those lie still, too; and whether any of them
 * is on its way. */
bool life_hears_any(const struct life *life);
bool life_is_at_rest(const struct life *life);
bool life_is_on_the_move(const struct life *life);

#endif
