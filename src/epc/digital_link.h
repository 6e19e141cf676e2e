/* GS1 Digital Link URIs, uncompressed: https://id.gs1.org/01/80614141123458/21/6789. They are only
 * read as text. Any host, and any path before the key, will do. */
#ifndef SDRFID_EPC_DIGITAL_LINK_H
#define SDRFID_EPC_DIGITAL_LINK_H

#include "epc/key.h"
#include "epc/span.h"

bool gs1_is_digital_link(struct span text);
enum status gs1_digital_link_parse(struct span text, struct gs1_key *key, struct error *error);

/* The canonical one. */
void gs1_digital_link(const struct gs1_key *key, char uri[GS1_URI_SIZE]);

#endif
