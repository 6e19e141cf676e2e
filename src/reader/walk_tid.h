/* Spells out the TIDs of the tags that carry one EPC, with probes. */
#ifndef SDRFID_READER_WALK_TID_H
#define SDRFID_READER_WALK_TID_H

#include "reader/prober.h"

/* Puts in SL just the tags with this EPC, and with its TID if it has one. */
void walk_select_tag(struct prober *prober, const struct identity *identity);

/* Calls `found` for each confirmed TID, and returns their number. No probe may be in flight. */
size_t walk_tids(struct prober *prober, const struct identity *epc,
                 void (*found)(void *context, const struct identity *identity,
                               const struct answer *answer),
                 void *context);

#endif
