/* Messages that wait for their acknowledgement, in order. Nothing allocates after outbox_init(),
 * and the caller does the locking. */
#ifndef SDRFID_REPORT_OUTBOX_H
#define SDRFID_REPORT_OUTBOX_H

#include <stdbool.h>
#include <stddef.h>

struct outbox {
    size_t count, limit;

    /* Private. */
    size_t first, capacity, used;
    struct letter {
        size_t start, size;
    } * letters;
    char *bytes;
};

/* Room for `limit` messages of a usual size. outbox_release() is safe after a failure. */
bool outbox_init(struct outbox *outbox, size_t limit);
void outbox_release(struct outbox *outbox);

/* False if it is full. */
bool outbox_put(struct outbox *outbox, const char *message, size_t size);

/* Copies out a message, 0 being the oldest, and returns its size. */
size_t outbox_peek(const struct outbox *outbox, size_t index, char *message);
void outbox_drop_oldest(struct outbox *outbox);

#endif
