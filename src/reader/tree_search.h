/* One tree search of the Select walk: from "some unknown tag answers" to confirmed EPCs. */
#ifndef SDRFID_READER_TREE_SEARCH_H
#define SDRFID_READER_TREE_SEARCH_H

#include "reader/prober.h"
#include "reader/taglist.h"

/* Single bits are asked through this session, whose flag is set anew in every probe. */
enum { SCRATCH_SESSION = 0 };

struct tree_search_setup {
    struct prober *prober;
    struct flag flag;              /* of the tags to find */
    const struct filters *filters; /* which those tags pass */
    const struct taglist *known;   /* for the prefixes that they suggest */

    bool (*halted)(void *context);
    /* No probe is in flight, so this may send its own. */
    void (*found)(void *context, const struct identity *identity, const struct answer *answer);
    void *context;
};

struct search;

struct tree_search *tree_search_create(const struct tree_search_setup *setup);
void tree_search_destroy(struct tree_search *search);

/* Returns how many EPCs were spelled out but not confirmed. */
unsigned tree_search_run(struct tree_search *search, bool crowded);

/* Asks whether any tag in SL has `value` at bit `pointer`. */
void tree_search_ask_bit(struct prober *prober, enum bank bank, size_t pointer, bool value,
                         struct answer *answer);

#endif
