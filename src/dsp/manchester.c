#include "dsp/manchester.h"

static const struct {
    unsigned levels, count;
} delimiters[] = {{0x33A, 10}, {0x6E5, 11}}; /* 11 00 11 10 10, and 11 01 11 00 10 1 */

enum { ZERO = 1, ONE = 2 };

static void begin(struct bits *levels, size_t zeros)
{
    for (levels->count = 0; zeros > 0; zeros--)
        bits_append(levels, ZERO, 2);
}

static void begin_frame(struct bits *levels, bool fast_reply)
{
    begin(levels, MANCHESTER_PREAMBLE_BITS);
    bits_append(levels, delimiters[fast_reply].levels, delimiters[fast_reply].count);
}

void manchester_frame(const struct bits *bits, bool fast_reply, struct bits *levels)
{
    begin_frame(levels, fast_reply);
    for (size_t i = 0; i < bits->count; i++)
        bits_append(levels, bits_get(bits, i) ? ONE : ZERO, 2);
}

void manchester_resync(struct bits *levels)
{
    begin(levels, MANCHESTER_RESYNC_BITS);
}

size_t manchester_parse(const struct bits *levels, bool *fast_reply, struct bits *bits)
{
    struct bits header;
    for (int fast = 0; fast <= 1; fast++) {
        begin_frame(&header, fast);
        if (bits_common_prefix(&header, levels) < header.count)
            continue;
        size_t at = header.count;
        *fast_reply = fast;
        for (bits->count = 0; at < levels->count; at += 2) {
            bool second = at + 1 == levels->count || bits_get(levels, at + 1);
            if (bits_get(levels, at) == second)
                break;
            bits_append(bits, !second, 1);
        }
        return at;
    }
    return 0;
}
