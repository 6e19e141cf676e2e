/* What the tags that are known suggest of those that are not: one product's share most bits. */
#ifndef SDRFID_READER_HINTS_H
#define SDRFID_READER_HINTS_H

#include "reader/taglist.h"

/* Starts zeroed. The list may only grow meanwhile. */
struct hints {
    size_t count;
    uint32_t order[TAGLIST_CAPACITY]; /* the first `count` of the list, by PC and EPC */
};

/* The PC and EPC bits that all known tags with this prefix share. False if there are none. */
bool hints_find(struct hints *hints, const struct taglist *known, const struct bits *prefix,
                struct bits *shared);

#endif
