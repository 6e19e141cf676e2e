/* Inventory by rounds of slots and ACKs, on the station's link. */
#ifndef SDRFID_READER_ACK_INVENTORY_H
#define SDRFID_READER_ACK_INVENTORY_H

#include "reader/tally.h"

/* It also ends when a new stream calls for another method. */
void ack_inventory_run(struct station *station, const struct inventory_setup *setup, double end_s,
                       struct taglist *tags, struct inventory_counts *counts);

#endif
