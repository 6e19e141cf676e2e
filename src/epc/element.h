/* GS1 element strings: (01)80614141123458(21)6789 as printed under a barcode, or as a scanner sends
 * them. Elements that are no part of an EPC, such as a batch or a date, are passed over. */
#ifndef SDRFID_EPC_ELEMENT_H
#define SDRFID_EPC_ELEMENT_H

#include "epc/key.h"
#include "epc/span.h"

bool gs1_is_element_string(struct span text);
enum status gs1_element_parse(struct span text, struct gs1_key *key, struct error *error);

/* A bracket in a serial that could be read as the start of an element is written \(. */
void gs1_element_string(const struct gs1_key *key, char text[GS1_URI_SIZE]);

#endif
