/* Inventory without an ACK, for radios of any latency: EPCs are spelled out with probes.
 *
 * Tags that have not been found yet are marked by the flag of a persistent session. While any
 * answers, a tree search follows them down the tree of PC and EPC bits, many branches in each batch
 * of probes. An EPC counts only once a probe on its StoredCRC, PC and EPC has been answered twice
 * and the same probe with one bit wrong has not. A missed answer only leaves a tag for the next
 * tree search, and a false one only starts a branch that dies. */
#ifndef SDRFID_READER_WALK_H
#define SDRFID_READER_WALK_H

#include "reader/tally.h"

enum status walk_run(struct station *station, const struct inventory_setup *setup, double end_s,
                     struct taglist *tags, struct inventory_counts *counts, struct error *error);

#endif
