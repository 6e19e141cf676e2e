/* Asks the field for the EPCs of a list, with one probe each, so that the walk need not spell them.
 *
 * A probe names the PC too, and a list does not give its UMI bit; a GS1 URI lacks the filter value
 * as well. Each way of filling those in is a form. Only forms that some tag has are tried, the
 * likeliest first, and one that finds too few is given up, so a long list costs a small field
 * little. Whatever is not found here is left to the tree search. */
#ifndef SDRFID_READER_CHECKLIST_H
#define SDRFID_READER_CHECKLIST_H

#include "reader/tree_search.h"

/* Of a GS1 EPC's first word. */
enum { LISTED_FILTER_SHIFT = 5, LISTED_FILTERS = 8 };

struct listed_epc {
    uint16_t word_count;
    uint16_t any_filter; /* the filter value is open */
    uint16_t words[EPC_MAX_WORDS];
};

struct checklist {
    size_t count;
    struct listed_epc *epcs;
};

/* With a plain PC. `filter` is used only where that is open. */
struct identity checklist_identity(const struct listed_epc *epc, unsigned filter);

/* `search` is given the tags that pass its filters and are not yet known, and must then enter them
 * as known. This changes SL and S0. */
void checklist_ask(const struct checklist *list, const struct tree_search_setup *search);

#endif
