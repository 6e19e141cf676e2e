/* EPCs as GS1 pure-identity URIs (EPC Tag Data Standard): SGTIN-96 and SSCC-96. */
#ifndef SDRFID_EPC_GS1_H
#define SDRFID_EPC_GS1_H

#include "base/bits.h"

enum { GS1_URI_SIZE = 64, GS1_MOST_BITS = 496 };

/* False for any other EPC, which is routine. */
bool gs1_uri(const struct bits *epc, char uri[GS1_URI_SIZE]);

/* An SGTIN-96 from urn:epc:id:sgtin:COMPANY.ITEM.SERIAL, which gets filter value 1, or from
 * urn:epc:tag:sgtin-96:FILTER.COMPANY.ITEM.SERIAL. Without `has_serial`, the text ends after the
 * item and the serial number is 0. */
enum status gs1_parse_sgtin(const char *text, bool has_serial, struct bits *epc,
                            struct error *error);

/* Hex of whole words, or such a URI. */
enum status gs1_parse_epc(const char *text, struct bits *epc, struct error *error);

#endif
