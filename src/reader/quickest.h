/* Chooses between guessed ACKs and the walk, where the field decides which is faster.
 *
 * A guessed ACK costs the same for every tag. The walk is quick where EPCs differ only in their
 * last bits, and several times slower where they share nothing or TIDs are wanted. */
#ifndef SDRFID_READER_QUICKEST_H
#define SDRFID_READER_QUICKEST_H

#include "reader/inventory.h"

/* inventory_run(). A single inventory starts with guesses where they may be faster, and goes on by
 * the walk if the first EPCs are alike. The station is left with the method that it ended with. */
enum status quickest_inventory(struct station *station, const struct inventory_setup *setup,
                               struct taglist *tags, struct inventory_counts *counts,
                               struct error *error);

#endif
