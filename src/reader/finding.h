/* Finds a singulation's tag among all others, and takes its handle. It presents no password. Only
 * the singulation's own files use this. */
#ifndef SDRFID_READER_FINDING_H
#define SDRFID_READER_FINDING_H

#include "reader/singulation.h"

/* Leaves `work_us` before the next hop. */
enum status finding_take_handle(struct singulation *singulation, double work_us,
                                struct error *error);

/* singulation_adopt(), which with `doubts_tid` looks for a clone whatever the list says. */
enum status finding_adopt(struct singulation *singulation, const struct filters *filters,
                          const struct tag *listed, bool doubts_tid, struct error *error);

/* Whether a tag from a survey lies near or under what the station's link can hear. */
bool finding_is_faint(const struct station *station, const struct tag *listed);

/* Whether the tag that is held reads out the singulation's TID. */
bool finding_has_tid(struct singulation *singulation);

#endif
