/* Bit strings. Bit 0 is the first on air, and numbers go in and out MSB first. */
#ifndef SDRFID_BASE_BITS_H
#define SDRFID_BASE_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

enum {
    BITS_CAPACITY = 4224, /* holds a Read or BlockWrite of 255 words */
    BITS_HEX_SIZE = BITS_CAPACITY / 4 + 1,
};

/* Zero-initialised, it is the empty string. */
struct bits {
    size_t count;
    uint8_t bytes[BITS_CAPACITY / 8];
};

static inline bool bits_get(const struct bits *bits, size_t index)
{
    return (bits->bytes[index / 8] >> (7 - index % 8)) & 1;
}

static inline void bits_set(struct bits *bits, size_t index, bool value)
{
    unsigned mask = 0x80U >> (index % 8);
    bits->bytes[index / 8] = (uint8_t)((bits->bytes[index / 8] & ~mask) | (value ? mask : 0));
}

/* The `width` bits at `from`, at most 64. */
uint64_t bits_number(const struct bits *bits, size_t from, unsigned width);

/* Callers bound what they append: exceeding the capacity is a bug, and aborts. */
void bits_append(struct bits *bits, uint64_t value, unsigned width);
void bits_append_range(struct bits *bits, const struct bits *source, size_t from, size_t count);
void bits_append_words(struct bits *bits, const uint16_t *words, size_t count);

/* Copies out the whole words, and returns their number. */
size_t bits_to_words(const struct bits *bits, uint16_t *words);

/* The number of leading bits that the two share. */
size_t bits_common_prefix(const struct bits *a, const struct bits *b);
bool bits_equal(const struct bits *a, const struct bits *b);

/* Upper-case hex, the last digit padded with zeros. `text` holds count / 4 + 2 characters. */
void bits_to_hex(const struct bits *bits, char *text);

/* Takes either case, a leading 0x, and blanks between digits. The error never quotes the text,
 * which may be a password. */
enum status bits_from_hex(struct bits *bits, const char *text, struct error *error);

#endif
