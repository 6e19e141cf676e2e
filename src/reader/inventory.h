/* Reads the tags in the field: each once, or over and over for a time. */
#ifndef SDRFID_READER_INVENTORY_H
#define SDRFID_READER_INVENTORY_H

#include "reader/tally.h"

/* Radio errors are left in the station. */
enum status inventory_run(struct station *station, const struct inventory_setup *setup,
                          struct taglist *tags, struct inventory_counts *counts,
                          struct error *error);

/* Empties the list and reads each tag once. Fails if the radio has, if the user stopped it, or if
 * tags were left unread. */
enum status inventory_list(struct station *station, const struct inventory_setup *setup,
                           struct taglist *tags, struct error *error);

/* The same in session 2, and on the station's link alone. */
enum status inventory_survey(struct station *station, const struct filters *filters, bool read_tid,
                             struct taglist *tags, struct error *error);

enum status inventory_check_complete(const struct station *station,
                                     const struct inventory_counts *counts, struct error *error);

#endif
