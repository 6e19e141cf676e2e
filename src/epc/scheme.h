/* The schemes of GS1's EPC Tag Data Standard and their binary codings, as tables; and an EPC taken
 * apart, which every form is read into and written from. */
#ifndef SDRFID_EPC_SCHEME_H
#define SDRFID_EPC_SCHEME_H

#include "base/bits.h"

#define GS1_DIGITS "0123456789"

enum {
    GS1_LEAST_PREFIX = 6,
    GS1_MOST_PREFIX = 12,
    GS1_MOST_FILTER = 7,
    GS1_PART_SIZE = 48,
    GS1_URI_SIZE = 128, /* holds any form: the longest has 24 escaped characters */
};

struct gs1_scheme {
    const char *name, *title;
    const char *example; /* of what follows the name in a URI */

    /* What the standard calls the parts. NULL where the scheme lacks one. */
    const char *company, *reference, *serial;

    /* The GS1 key, as a barcode has it. A GID has none, and so no filter value or partition. */
    const char *key, *ai;
    const char *serial_ai; /* NULL where the serial goes on from the key */
    bool reference_leads;  /* its first digit stands before the company prefix */
    bool zero_leads;       /* the element starts with a 0 that is no part of the key */
    bool serial_optional;  /* an EPC has serial 0 for a key without one */

    unsigned digits;      /* of company prefix and reference together; 0 if that is not fixed */
    unsigned most_serial; /* characters; where there is no reference, with the company prefix */
    unsigned filter;      /* where none is given */
};

enum gs1_serial_coding {
    GS1_SERIAL_NONE,    /* the rest is zeros */
    GS1_SERIAL_INTEGER, /* and so without leading zeros */
    GS1_SERIAL_TEXT,    /* 7 bits a character, then zeros */
    GS1_SERIAL_DIGITS,  /* the integer that has a 1 before them, which keeps leading zeros */
};

struct gs1_coding {
    const char *name;
    const struct gs1_scheme *scheme;
    unsigned header, bits;
    unsigned pair_bits; /* of company prefix and reference together; 0 without a reference */
    enum gs1_serial_coding serial;
};

/* Both end with a row without a name. A scheme's codings are in order of preference. */
extern const struct gs1_scheme gs1_schemes[];
extern const struct gs1_coding gs1_codings[];

#define GS1_SGTIN (&gs1_schemes[0])

/* The parts are plain text, without escapes. */
struct gs1_id {
    const struct gs1_scheme *scheme;
    const struct gs1_coding *coding; /* NULL while open, as is the filter value then */
    unsigned filter;
    char company[GS1_PART_SIZE], reference[GS1_PART_SIZE], serial[GS1_PART_SIZE];
};

/* Whether the parts have the lengths and characters that the scheme allows. */
enum status gs1_check(const struct gs1_id *id, struct error *error);

/* True of the empty string too. */
bool gs1_is_digits(const char *text);

/* Appends the scheme's names to the error's text. */
void gs1_list_schemes(struct error *error);

#endif
