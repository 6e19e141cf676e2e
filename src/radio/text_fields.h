/* Splits a text file of any length into fields, in constant memory. It takes UTF-8, UTF-16 and code
 * pages, any line ends, and quotes; a comment runs from # or % at the start of a line. */
#ifndef SDRFID_RADIO_TEXT_FIELDS_H
#define SDRFID_RADIO_TEXT_FIELDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "dsp/iq.h"

enum { TEXT_HEAD_BYTES = 1 << 18, TEXT_FIELD_SIZE = 96 };

struct text_fields {
    char separator; /* a blank stands for any run of blanks and tabs */
    int64_t line;   /* of the last field, from 1 */
    bool in_comment, ends_line;
    char text[TEXT_FIELD_SIZE]; /* cut short if need be */
    int cause;                  /* errno, if reading failed */

    /* Private. */
    int descriptor;
    size_t unit, low_byte, start; /* of the encoding */
    bool pairs, spaced, head_only, ended;
    size_t position, filled;
    unsigned char bytes[TEXT_HEAD_BYTES];
};

/* Reads the file's head, and chooses the separator by its end. False if it is not text. */
bool text_fields_open(struct text_fields *fields, int descriptor);

/* Goes back to the start. Until it is done without `head_only`, the file seems to end with the last
 * whole line or field of its head. */
void text_fields_rewind(struct text_fields *fields, bool head_only);

/* False at the end. */
bool text_fields_next(struct text_fields *fields);

/* Of the last field: a real number, with a decimal point or comma, or one such as 1-2i, 1 - 2i,
 * (1-2j) or (1,-2). */
bool text_fields_number(const struct text_fields *fields, double complex *value, bool *is_complex);

#endif
