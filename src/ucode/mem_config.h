/* The Mem-Config-Word of G2iM+ (data sheet 10.7.3): EPC bank word 1Fh, programmable once.
 *
 *   0000 | EPC blocks 4 | protected blocks 4 | private blocks 4
 *
 * Ten blocks of 64 bits are shared out. User memory is open, then protected, then private, and the
 * User Password follows it. */
#ifndef SDRFID_UCODE_MEM_CONFIG_H
#define SDRFID_UCODE_MEM_CONFIG_H

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

enum { MEM_CONFIG_WORD = 0x1F, MEM_BLOCK_WORDS = 4 };

struct memory_map {
    unsigned epc_words, open_words, protected_words, private_words;
};

static inline unsigned memory_map_user_words(const struct memory_map *map)
{
    return map->open_words + map->protected_words + map->private_words;
}

/* False if the word asks for more than the chip has. */
bool mem_config_map(uint16_t word, struct memory_map *map);

/* The word for these sizes; an `epc_bits` of 0 is the usual 128. */
enum status mem_config_plan(int64_t epc_bits, int64_t protected_bits, int64_t private_bits,
                            uint16_t *word, struct error *error);

#endif
