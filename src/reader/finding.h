/* Finds a singulation's tag among all others, and takes its handle. It presents no password. Only
 * the singulation's own files use this. */
#ifndef SDRFID_READER_FINDING_H
#define SDRFID_READER_FINDING_H

#include "reader/singulation.h"

enum { FINDING_CHUNK_WORDS = 16 };

double finding_step_us(const struct singulation *singulation);

enum status finding_take_handle(struct singulation *singulation, struct error *error);

/* Whether the tag that is held reads out the singulation's TID. */
bool finding_has_tid(struct singulation *singulation);

#endif
