#include "base/bits.h"

#include <assert.h>
#include <ctype.h>
#include <string.h>

#include "base/numeric.h"

static const char hex_digits[] = "0123456789ABCDEF";

uint64_t bits_number(const struct bits *bits, size_t from, unsigned width)
{
    assert(from + width <= bits->count);
    uint64_t value = 0;
    for (size_t i = from; i < from + width; i++)
        value = value << 1 | bits_get(bits, i);
    return value;
}

void bits_append(struct bits *bits, uint64_t value, unsigned width)
{
    assert(width <= 64 && bits->count + width <= BITS_CAPACITY);
    while (width-- > 0)
        bits_set(bits, bits->count++, (value >> width) & 1);
}

void bits_append_range(struct bits *bits, const struct bits *source, size_t from, size_t count)
{
    assert(from + count <= source->count && bits->count + count <= BITS_CAPACITY);
    for (size_t i = from; i < from + count; i++)
        bits_set(bits, bits->count++, bits_get(source, i));
}

void bits_append_words(struct bits *bits, const uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bits_append(bits, words[i], 16);
}

size_t bits_common_prefix(const struct bits *a, const struct bits *b)
{
    size_t limit = min_size(a->count, b->count);
    size_t shared = 0;
    while (shared < limit && bits_get(a, shared) == bits_get(b, shared))
        shared++;
    return shared;
}

bool bits_equal(const struct bits *a, const struct bits *b)
{
    return a->count == b->count && bits_common_prefix(a, b) == a->count;
}

void bits_to_hex(const struct bits *bits, char *text)
{
    for (size_t i = 0; i < bits->count; i += 4) {
        unsigned width = (unsigned)min_size(4, bits->count - i);
        *text++ = hex_digits[bits_number(bits, i, width) << (4 - width)];
    }
    *text = '\0';
}

enum status bits_from_hex(struct bits *bits, const char *text, struct error *error)
{
    const char *next = text + strspn(text, " \t");
    if (next[0] == '0' && (next[1] == 'x' || next[1] == 'X'))
        next += 2;
    bits->count = 0;
    for (; *next; next++) {
        if (*next == ' ' || *next == '\t')
            continue;
        const char *digit = strchr(hex_digits, toupper((unsigned char)*next));
        if (!digit)
            return FAIL(error, STATUS_INPUT, "character %td is not a hex digit", next - text + 1);
        if (bits->count + 4 > BITS_CAPACITY)
            return FAIL(error, STATUS_INPUT, "more than %d hex digits", BITS_CAPACITY / 4);
        bits_append(bits, (uint64_t)(digit - hex_digits), 4);
    }
    return STATUS_OK;
}
