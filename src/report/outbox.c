#include "report/outbox.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

enum { USUAL_BYTES = 512, SPARE_BYTES = 1 << 16 };

bool outbox_init(struct outbox *outbox, size_t limit)
{
    *outbox = (struct outbox){.limit = limit, .capacity = limit * USUAL_BYTES + SPARE_BYTES};
    outbox->letters = calloc(limit, sizeof *outbox->letters);
    outbox->bytes = calloc(outbox->capacity, 1);
    return outbox->letters && outbox->bytes;
}

void outbox_release(struct outbox *outbox)
{
    free(outbox->letters);
    free(outbox->bytes);
}

bool outbox_put(struct outbox *outbox, const char *message, size_t size)
{
    if (outbox->count == outbox->limit || size > outbox->capacity - outbox->used)
        return false;
    size_t start = outbox->count
                       ? (outbox->letters[outbox->first].start + outbox->used) % outbox->capacity
                       : 0;
    size_t part = min_size(size, outbox->capacity - start);
    memcpy(outbox->bytes + start, message, part);
    memcpy(outbox->bytes, message + part, size - part);
    outbox->letters[(outbox->first + outbox->count++) % outbox->limit] =
        (struct letter){start, size};
    outbox->used += size;
    return true;
}

size_t outbox_peek(const struct outbox *outbox, size_t index, char *message)
{
    const struct letter *letter = &outbox->letters[(outbox->first + index) % outbox->limit];
    size_t part = min_size(letter->size, outbox->capacity - letter->start);
    memcpy(message, outbox->bytes + letter->start, part);
    memcpy(message + part, outbox->bytes, letter->size - part);
    return letter->size;
}

/* Starting over when empty leaves most of the memory untouched. */
void outbox_drop_oldest(struct outbox *outbox)
{
    outbox->used -= outbox->letters[outbox->first].size;
    outbox->first = --outbox->count ? (outbox->first + 1) % outbox->limit : 0;
}
