/* What an inventory is asked for and what it counts, whichever method it takes. */
#ifndef SDRFID_READER_TALLY_H
#define SDRFID_READER_TALLY_H

#include "reader/access.h"
#include "reader/checklist.h"
#include "reader/roll_call.h"
#include "reader/taglist.h"

enum { TARGET_ALTERNATE = TARGET_B + 1 };

extern const char *const inventory_target_names[];

/* Attempts in a row that find nothing new, after which an impatient inventory gives up. */
enum { IMPATIENT_ATTEMPTS = 2 };

/* For a caller that takes part in an inventory. */
struct inventory_watcher {
    /* Before an acknowledged tag's read is passed on, for at most `handle_us`. May be NULL. */
    void (*on_handle)(void *context, struct access *access);
    double (*handle_us)(void *context, const struct phy *phy);

    /* After each pass over the field; it may use the station. `thorough_since_s` is when the pass
     * began if it has listened as far as the setup allows and to the field's end, and else NAN.
     * Only then may it drop tags from the list. True asks for such a pass soon. */
    bool (*on_pass)(void *context, double thorough_since_s);
    void *context;
};

struct inventory_setup {
    double duration_s; /* 0: until every tag has been read */
    unsigned session, target;
    bool keep_flags; /* do not reset the flags, so tags that were read recently stay silent */
    bool read_tid;
    bool truncate;        /* the last filter is a prefix of the EPC */
    bool listens_further; /* for tags that the station's link and gain cannot hear */
    bool skips_known;     /* the tags in the list are not read again; without a duration only */
    double since_s;       /* a tag that was last read before this does not count as known */
    bool impatient;       /* with tags that cannot be read, or only on the slowest link */
    double expected_tags;
    const struct filters *filters;
    const struct checklist *checklist;       /* EPCs that are likely to be there; may be NULL */
    const struct inventory_watcher *watcher; /* may be NULL */
    double looks_from_s;                     /* before this, a watcher gets no thorough pass */

    /* For every read. It runs between two exchanges, and must not block. May be NULL. */
    void (*on_read)(void *context, const struct tag *tag);
    void *context;
};

struct inventory_counts {
    uint64_t slots[SLOT_END_COUNT];
    uint64_t probes, probes_answered;
    uint64_t unconfirmed; /* EPCs that the walk spelled out and could not confirm */
    bool unread_tags;     /* it ended with tags still answering */
    bool list_full;
    bool finished;       /* the field was read to its end once, and not only until time ran out */
    bool barely_heard;   /* a tag lay at the receiver's limit, or our own carrier did */
    bool tags_left;      /* some that had been read no longer answered */
    size_t further_tags; /* those that only listening further found */
    struct link further_link;
    struct population unread; /* by the flags that the latest method has left */
};

static inline bool tally_has_read(const struct inventory_setup *setup, const struct tag *tag)
{
    return tag->last.time_s >= setup->since_s;
}

/* Tells the watcher. True if a run that goes on is to stop for a thorough pass. */
bool tally_end_pass(const struct inventory_setup *setup, const struct station *station,
                    double thorough_since_s);

/* False if tags may be left unread. */
bool tally_is_complete(const struct inventory_counts *counts);

/* Enters a read in the list and passes it on. NULL if the list is full. */
struct tag *tally_note(const struct inventory_setup *setup, struct taglist *tags,
                       struct inventory_counts *counts, const struct identity *identity,
                       const struct sighting *sighting);

#endif
