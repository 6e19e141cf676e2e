/* An EPC as the GS1 key of a barcode: it has a check digit, and does not show where the company
 * prefix ends. Element strings and Digital Link URIs are two ways to write one. */
#ifndef SDRFID_EPC_KEY_H
#define SDRFID_EPC_KEY_H

#include "epc/scheme.h"

struct gs1_key {
    const struct gs1_scheme *scheme;
    char value[GS1_PART_SIZE]; /* of the scheme's `ai` */
    const char *serial_ai;     /* NULL unless the serial is an element of its own */
    char serial[GS1_PART_SIZE];
};

/* For these digits, as a character. */
char gs1_check_digit(const char *digits, size_t count);

bool gs1_is_gtin_length(size_t digits);

/* False for a GID. */
bool gs1_key_from_id(const struct gs1_id *id, struct gs1_key *key);

/* Checks the key, and leaves the serial empty if it has none. `prefix_length` is 0 if unknown. */
enum status gs1_key_to_id(const struct gs1_key *key, unsigned prefix_length, struct gs1_id *id,
                          struct error *error);

/* The application identifier of a key or of a serial that `text` starts with, or NULL. No
 * identifier is the start of another. */
const char *gs1_key_ai(const char *text, size_t length);

/* Gathers the elements of a key, from zero. `ai` is from gs1_key_ai(). */
enum status gs1_key_add(struct gs1_key *key, const char *ai, const char value[GS1_PART_SIZE],
                        struct error *error);

#endif
