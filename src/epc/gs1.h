/* EPCs as users give and see them: hex, the URIs of GS1's EPC Tag Data Standard, GTINs, element
 * strings and Digital Link URIs. docs/epc.md has the forms. */
#ifndef SDRFID_EPC_GS1_H
#define SDRFID_EPC_GS1_H

#include "epc/scheme.h"

enum { GS1_MOST_BITS = 496 };

/* What some forms leave open; zero where it is not known. A value's own prefix length and filter
 * value come first. */
struct gs1_hints {
    unsigned prefix_length;
    bool has_filter;
    unsigned filter;
    const char *serial; /* for a key without one; it also makes bare digits a GTIN, and not hex */
};

/* The pure identity URI. False for any other EPC, which is routine. */
bool gs1_uri(const struct bits *epc, char uri[GS1_URI_SIZE]);

/* Whether the text is to be read as hex, though it may not be valid. */
bool gs1_is_hex(const char *text, const struct gs1_hints *hints);

/* A long coding's hex is often printed up to its last bit. This fills such a one to whole words,
 * and leaves all else as it is. */
void gs1_fill_words(struct bits *epc);

/* Any form, to whole words. Hex need not be GS1's. */
enum status gs1_parse_epc(const char *text, const struct gs1_hints *hints, struct bits *epc,
                          struct error *error);

/* A class of 96-bit EPCs: a form without its serial, a bare GTIN, or an SGTIN's COMPANY.ITEM. Gives
 * the bits before the serial. */
enum status gs1_parse_class(const char *text, const struct gs1_hints *hints, struct bits *start,
                            struct error *error);

#endif
