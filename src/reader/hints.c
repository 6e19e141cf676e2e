#include "reader/hints.h"

#include <string.h>

static void stored_bits(const struct taglist *known, size_t index, struct bits *bits)
{
    const struct identity *identity = &known->tags[index].identity;
    bits->count = 0;
    bits_append(bits, identity->pc, 16);
    bits_append_words(bits, identity->epc, identity_epc_words(identity));
}

/* How many tags come before the prefix; `inclusive` counts those that have it. Two tags of
 * different lengths differ within the PC. */
static size_t place_of(const struct hints *hints, const struct taglist *known,
                       const struct bits *prefix, bool inclusive)
{
    size_t low = 0;
    for (size_t high = hints->count; low < high;) {
        struct bits stored;
        size_t middle = (low + high) / 2;
        stored_bits(known, hints->order[middle], &stored);
        size_t common = bits_common_prefix(&stored, prefix);
        if (common == prefix->count ? inclusive : bits_get(prefix, common))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool hints_find(struct hints *hints, const struct taglist *known, const struct bits *prefix,
                struct bits *shared)
{
    struct bits other;
    for (; hints->count < known->count; hints->count++) {
        stored_bits(known, hints->count, &other);
        uint32_t *place = hints->order + place_of(hints, known, &other, true);
        memmove(place + 1, place, (size_t)(hints->order + hints->count - place) * sizeof *place);
        *place = (uint32_t)hints->count;
    }
    size_t first = place_of(hints, known, prefix, false);
    size_t end = place_of(hints, known, prefix, true);
    if (first == end)
        return false;
    stored_bits(known, hints->order[first], shared);
    stored_bits(known, hints->order[end - 1], &other);
    shared->count = bits_common_prefix(shared, &other);
    return true;
}
