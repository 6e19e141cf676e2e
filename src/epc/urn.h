/* The standard's URIs: urn:epc:id: names a thing, and urn:epc:tag: adds coding and filter value. */
#ifndef SDRFID_EPC_URN_H
#define SDRFID_EPC_URN_H

#include "epc/span.h"

/* "urn:epc:id:" may be left out. A class of EPCs ends before the serial, or has * for it, as the
 * patterns urn:epc:idpat: and urn:epc:pat: do. The parts are not checked. */
enum status gs1_urn_parse(struct span text, bool is_class, struct gs1_id *id, struct error *error);

/* What follows the name of `id->scheme`. */
enum status gs1_urn_parse_parts(struct span text, bool is_class, struct gs1_id *id,
                                struct error *error);

void gs1_identity_uri(const struct gs1_id *id, char uri[GS1_URI_SIZE]);
void gs1_tag_uri(const struct gs1_id *id, char uri[GS1_URI_SIZE]);

#endif
