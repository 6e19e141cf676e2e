/* What an inventory is asked for and what it counts, whichever method it takes. */
#ifndef SDRFID_READER_TALLY_H
#define SDRFID_READER_TALLY_H

#include "reader/roll_call.h"
#include "reader/taglist.h"

enum { TARGET_ALTERNATE = TARGET_B + 1 };

extern const char *const inventory_target_names[];

/* Attempts in a row that find nothing new, after which an impatient inventory gives up. */
enum { IMPATIENT_ATTEMPTS = 2 };

struct inventory_setup {

    double duration_s; /* 0: until every tag has been read */
    unsigned session, target;
    bool keep_flags; /* do not reset the flags, so tags that were read recently stay silent */
    bool read_tid;
    bool truncate;        /* the last filter is a prefix of the EPC */
    bool listens_further; /* for tags that the station's link and gain cannot hear */
    bool skips_known;     /* the tags in the list are not read again; without a duration only */
    double since_s;       /* a tag that was last read before this does not count as known */
    bool impatient;       /* with tags that answer and cannot be read */
    double expected_tags;
    const struct filters *filters;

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

/* False if tags may be left unread. */
bool tally_is_complete(const struct inventory_counts *counts);

/* Enters a read in the list and passes it on. NULL if the list is full. */
struct tag *tally_note(const struct inventory_setup *setup, struct taglist *tags,
                       struct inventory_counts *counts, const struct identity *identity,
                       const struct sighting *sighting);

#endif
