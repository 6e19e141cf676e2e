/* Pieces of a value's text, and the percent escapes that URNs and web addresses share. */
#ifndef SDRFID_EPC_SPAN_H
#define SDRFID_EPC_SPAN_H

#include "epc/scheme.h"

struct span {
    const char *text;
    size_t length;
};

/* Without the white space at either end. */
struct span span_trimmed(struct span span);

/* These two ignore case. span_skip() takes `start` off the front, if it is there. */
bool span_is(struct span span, const char *word);
bool span_skip(struct span *span, const char *start);

/* Takes off the front what stands before the first of `ends`, and that character. */
struct span span_take(struct span *span, const char *ends);

bool span_has(struct span span, char letter);
size_t span_leading_digits(struct span span);

enum status span_copy(struct span span, char part[GS1_PART_SIZE], struct error *error);
enum status span_unescape(struct span span, char part[GS1_PART_SIZE], struct error *error);

/* Appends `part`, with an escape for all but letters, digits and the characters in `plain`. */
void gs1_append_escaped(char text[GS1_URI_SIZE], const char *part, const char *plain);

#endif
