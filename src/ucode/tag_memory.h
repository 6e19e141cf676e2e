/* Writing and erasing, with each chip's limits and quirks. Whatever is written is
 * read back, and every function here can safely be run again after a failure. */
#ifndef SDRFID_UCODE_TAG_MEMORY_H
#define SDRFID_UCODE_TAG_MEMORY_H

#include "ucode/consequence.h"
#include "ucode/mem_config.h"
#include "ucode/password.h"

enum { TAG_MEMORY_MAX_WORDS = BITS_CAPACITY / 16 };

/* Words that already have their value are not written. The StoredCRC, the Config-Word, which
 * toggles, and the Mem-Config-Word, which is for ever, are refused. */
enum status tag_memory_write(struct singulation *singulation, enum bank bank, uint32_t word,
                             const uint16_t *words, size_t count, struct error *error);

enum status tag_memory_erase(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t count, struct error *error);

/* Keeps the PC's length in step, gives a GS1 EPC a GS1 PC, and checks the tag's reply after a power
 * cycle; or without one where handles are guessed, and singulation_release() must then follow. */
enum status tag_memory_write_epc(struct singulation *singulation, const struct bits *epc,
                                 struct error *error);

/* `word` is 0 for the kill password and 2 for the access password. */
enum status tag_memory_write_password(struct singulation *singulation, uint32_t word,
                                      uint32_t password, struct error *error);

/* The sizes that the chip has, or has been given. The chip must have details. */
enum status tag_memory_map(struct singulation *singulation, struct memory_map *map,
                           struct error *error);

/* The sizes of any chip, found by reading. */
enum status tag_memory_measure(struct singulation *singulation, struct memory_map *map,
                               struct error *error);

/* What writing these words would mean, beyond their new value; or why they cannot be written. */
enum status tag_memory_consequences(struct singulation *singulation, enum bank bank, uint32_t word,
                                    const uint16_t *words, size_t count, unsigned *consequences,
                                    struct error *error);

#endif
