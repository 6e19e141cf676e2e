/* An EPC as a tag holds it. */
#ifndef SDRFID_EPC_BINARY_H
#define SDRFID_EPC_BINARY_H

#include "epc/scheme.h"

/* NULL if the header is no coding's. */
const struct gs1_coding *gs1_coding_of(const struct bits *epc);

/* The length on a tag, where zeros fill the last word. */
size_t gs1_stored_bits(const struct gs1_coding *coding);

/* Takes only what gs1_encode() gives. */
enum status gs1_decode(const struct bits *epc, struct gs1_id *id, struct error *error);

/* Whole words. If the coding is open, it becomes the first that holds the serial. */
enum status gs1_encode(struct gs1_id *id, struct bits *epc, struct error *error);

/* The bit at which the serial starts, for an id that has been encoded. */
size_t gs1_serial_start(const struct gs1_id *id);

#endif
