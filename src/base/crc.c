#include "base/crc.h"

static unsigned shift_through(const struct bits *bits, size_t from, size_t count, unsigned width,
                              unsigned polynomial, unsigned preset)
{
    unsigned state = preset;
    for (size_t i = from; i < count; i++) {
        unsigned feedback = ((state >> (width - 1)) ^ bits_get(bits, i)) & 1;
        state = (state << 1) ^ (feedback ? polynomial : 0);
    }
    return state & ((1U << width) - 1);
}

uint8_t crc5(const struct bits *bits, size_t count)
{
    return (uint8_t)shift_through(bits, 0, count, 5, 0x09, 0x09);
}

uint16_t crc16(const struct bits *bits, size_t count)
{
    /* Eight steps of this polynomial at once, for as long as whole bytes last. */
    unsigned state = 0xFFFF;
    for (size_t i = 0; i < count / 8; i++) {
        unsigned top = (state >> 8 ^ bits->bytes[i]) & 0xFF;
        top ^= top >> 4;
        state = (state << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF;
    }
    return (uint16_t)~shift_through(bits, count - count % 8, count, 16, 0x1021, state);
}

void crc16_append(struct bits *bits)
{
    bits_append(bits, crc16(bits, bits->count), 16);
}

bool crc5_ok(const struct bits *bits)
{
    return bits->count >= 5 && crc5(bits, bits->count - 5) == bits_number(bits, bits->count - 5, 5);
}

bool crc16_ok(const struct bits *bits)
{
    return bits->count >= 16 &&
           crc16(bits, bits->count - 16) == bits_number(bits, bits->count - 16, 16);
}
