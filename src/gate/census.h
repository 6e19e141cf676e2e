/* Names the strangers, the tags that were excused all together, while the doorway is empty.
 *
 * They bear both marks, so that a thief stands out among them as among known articles. The census
 * takes MARK_NAMED from those of one range of StoredCRCs at a time, and leaves them to the search.
 * A range whose tags cannot be found is tried again in the next round. */
#ifndef SDRFID_GATE_CENSUS_H
#define SDRFID_GATE_CENSUS_H

#include "gate/naming.h"
#include "gate/poll.h"

struct census {
    struct asker *asker;
    struct articles *articles;
    struct naming *naming;

    /* Private. */
    bool is_open;
    unsigned range, silences;
    unsigned char empty_rounds[STRANGER_RANGES];
    uint64_t named;
    double opened_s, progress_s;
};

/* Closes a range that is done, and opens the next. */
void census_review(struct census *census);

/* The census needs polls for POLL_UNNAMED, and their results. */
bool census_wants_poll(const struct census *census);
void census_hear(struct census *census, const struct poll_result *result);

/* For a passage, whose search must not meet strangers. */
void census_pause(struct census *census);

#endif
