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
    while (width > 0) {
        unsigned left = 8 - (unsigned)(from % 8);
        assert(left <= 8);
        unsigned taken = width < left ? width : left;
        value = value << taken |
                ((unsigned)bits->bytes[from / 8] >> (left - taken) & ((1U << taken) - 1));
        from += taken;
        width -= taken;
    }
    return value;
}

void bits_append(struct bits *bits, uint64_t value, unsigned width)
{
    assert(width <= 64 && bits->count + width <= BITS_CAPACITY);
    while (width > 0) {
        unsigned left = 8 - (unsigned)(bits->count % 8);
        unsigned taken = width < left ? width : left;
        uint8_t *byte = &bits->bytes[bits->count / 8];
        width -= taken;
        *byte = (uint8_t)((*byte & 0xFF00U >> (8 - left)) | (value >> width & ((1U << taken) - 1))
                                                                << (left - taken));
        bits->count += taken;
    }
}

void bits_append_range(struct bits *bits, const struct bits *source, size_t from, size_t count)
{
    assert(from + count <= source->count && bits->count + count <= BITS_CAPACITY);
    for (size_t done = 0; done < count; done += 64) {
        unsigned width = (unsigned)min_size(64, count - done);
        bits_append(bits, bits_number(source, from + done, width), width);
    }
}

void bits_append_words(struct bits *bits, const uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bits_append(bits, words[i], 16);
}

size_t bits_to_words(const struct bits *bits, uint16_t *words)
{
    for (size_t i = 0; i < bits->count / 16; i++)
        words[i] = (uint16_t)bits_number(bits, 16 * i, 16);
    return bits->count / 16;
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
