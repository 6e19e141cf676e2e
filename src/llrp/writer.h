/* Writes messages and parameters by the grammar. Callers bound what they write: exceeding the
 * capacity is a bug, and aborts. */
#ifndef SDRFID_LLRP_WRITER_H
#define SDRFID_LLRP_WRITER_H

#include "llrp/message.h"

struct llrp_writer {
    uint8_t *bytes;
    size_t capacity, size;

    /* Private. */
    size_t depth, opened_at[LLRP_MOST_DEPTH + 4];
};

/* Starts anew with a message's header; llrp_end() fills in its length. */
void llrp_begin(struct llrp_writer *writer, struct llrp_header header);
void llrp_end(struct llrp_writer *writer);

/* Opens a parameter. `numbers` has one for each field but padding: of a vector its count, and
 * of fixed bytes any. The items of either are in `items`, as integers of their own width; bits are
 * packed in bytes. */
void llrp_open(struct llrp_writer *writer, unsigned type, const void *items,
               const uint64_t *numbers, size_t count);
void llrp_close(struct llrp_writer *writer);

/* Both at once, for a parameter that holds no others. */
void llrp_put(struct llrp_writer *writer, unsigned type, const void *items, const uint64_t *numbers,
              size_t count);

#define LLRP_NUMBERS(...)                                                                          \
    (const uint64_t[]){__VA_ARGS__}, sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t)
#define LLRP_OPEN_WITH(writer, type, items, ...)                                                   \
    llrp_open(writer, type, items, LLRP_NUMBERS(__VA_ARGS__))
#define LLRP_OPEN(writer, type, ...) LLRP_OPEN_WITH(writer, type, NULL, __VA_ARGS__)
#define LLRP_OPEN_BARE(writer, type) llrp_open(writer, type, NULL, NULL, 0)
#define LLRP_PUT_WITH(writer, type, items, ...)                                                    \
    llrp_put(writer, type, items, LLRP_NUMBERS(__VA_ARGS__))
#define LLRP_PUT(writer, type, ...) LLRP_PUT_WITH(writer, type, NULL, __VA_ARGS__)

/* Parameters that are encoded already. Returns their copy. */
uint8_t *llrp_put_bytes(struct llrp_writer *writer, const void *bytes, size_t size);

/* LLRPStatus, with the path to the fault. Its tree must still be there. */
void llrp_put_status(struct llrp_writer *writer, const struct llrp_fault *fault);

#endif
