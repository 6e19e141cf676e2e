/* Writing, erasing, locking and killing, with each chip's limits and quirks. Whatever is written is
 * read back, and every function here can safely be run again after a failure. */
#ifndef SDRFID_UCODE_TAG_MEMORY_H
#define SDRFID_UCODE_TAG_MEMORY_H

#include "reader/singulation.h"
#include "ucode/chip.h"
#include "ucode/mem_config.h"

enum { TAG_MEMORY_MAX_WORDS = BITS_CAPACITY / 16 };

/* Words that already have their value are not written. The StoredCRC, the Config-Word, which
 * toggles, and the Mem-Config-Word, which is for ever, are refused. */
enum status tag_memory_write(struct singulation *singulation, enum bank bank, uint32_t word,
                             const uint16_t *words, size_t count, struct error *error);

enum status tag_memory_erase(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t count, struct error *error);

/* Keeps the PC's length in step, and checks the tag's reply after a power cycle. */
enum status tag_memory_write_epc(struct singulation *singulation, const struct bits *epc,
                                 struct error *error);

/* `word` is 0 for the kill password and 2 for the access password. */
enum status tag_memory_write_password(struct singulation *singulation, uint32_t word,
                                      uint32_t password, struct error *error);

/* The sizes that the chip has, or has been given. The chip must have details. */
enum status tag_memory_map(struct singulation *singulation, struct memory_map *map,
                           struct error *error);

enum password_state { PASSWORD_ZERO, PASSWORD_SET, PASSWORD_LOCKED };

enum status tag_memory_password_state(struct singulation *singulation, uint32_t word,
                                      enum password_state *state, struct error *error);

/* Explains why the tag is not in the secured state, in which alone it takes `what`. */
enum status tag_memory_require_secured(struct singulation *singulation, const char *what,
                                       struct error *error);

/* Adds FIELD=STATE items to a Lock payload. */
enum status lock_parse(uint32_t *payload, const char *text, struct error *error);

static inline bool lock_is_permanent(uint32_t payload)
{
    return payload & LOCK_PERMANENT_BITS;
}

/* Whether a Lock would freeze a Mem-Config-Word that still has its factory value. */
enum status lock_would_freeze(struct singulation *singulation, bool *freezes, struct error *error);

/* Lock bits cannot be read, so the tag's reply is the only check. */
enum status tag_memory_lock(struct singulation *singulation, uint32_t payload, struct error *error);

/* The first 16 blocks of user memory, the first in the top bit. Locks `blocks`, if there are any,
 * and gives those that are locked. */
enum status tag_memory_permalock_blocks(struct singulation *singulation, uint16_t blocks,
                                        uint16_t *locked, struct error *error);

/* Succeeds only if the tag confirms, and is then silent. */
enum status tag_memory_kill(struct singulation *singulation, uint32_t password,
                            struct error *error);

#endif
