/* One line of output, whatever its format: a type and named values. Nothing here allocates. */
#ifndef SDRFID_REPORT_RECORD_H
#define SDRFID_REPORT_RECORD_H

#include "base/bits.h"

enum { RECORD_MAX_VALUES = 96, RECORD_TEXT_SIZE = 16384, RECORD_MAX_WORDS = 2048 };

enum value_kind {
    VALUE_TEXT,
    VALUE_LITERAL, /* a number, true or false */
    VALUE_LIST,    /* words with a blank between them */
};

struct value {
    const char *key;
    enum value_kind kind;
    const char *text;
};

struct record {
    const char *type;
    size_t count, used;
    struct value values[RECORD_MAX_VALUES];
    char text[RECORD_TEXT_SIZE];
};

/* Keys and the type are borrowed. A NULL text and a number that is not finite are unknown, and are
 * left out. */
void record_begin(struct record *record, const char *type);
void record_text(struct record *record, const char *key, const char *text);
void record_list(struct record *record, const char *key, const char *words);
void record_number(struct record *record, const char *key, double value, int decimals);
void record_integer(struct record *record, const char *key, int64_t value);
void record_flag(struct record *record, const char *key, bool value);
void record_hex(struct record *record, const char *key, uint64_t value, unsigned width);
void record_bits(struct record *record, const char *key, const struct bits *bits);
void record_words(struct record *record, const char *key, const uint16_t *words, size_t count);

/* As 2026-01-31T12:00:00.000Z. */
void record_time(struct record *record, const char *key, double utc_s);

void record_append(struct record *record, const struct record *more);

/* NULL if the record lacks it. */
const struct value *record_find(const struct record *record, const char *key);

#endif
