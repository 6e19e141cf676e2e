#include "ucode/mem_config.h"

enum { BLOCKS = 10, BASE_EPC_BLOCKS = 2, MOST_EPC_BLOCKS = 5 };

bool mem_config_map(uint16_t word, struct memory_map *map)
{
    unsigned epc = word >> 8 & 0xF;
    unsigned protected = word >> 4 & 0xF;
    unsigned private = word & 0xF;
    if (epc > MOST_EPC_BLOCKS || epc + protected + private > BLOCKS)
        return false;
    *map = (struct memory_map){MEM_BLOCK_WORDS * (BASE_EPC_BLOCKS + epc),
                               MEM_BLOCK_WORDS * (BLOCKS - epc - protected - private),
                               MEM_BLOCK_WORDS * protected, MEM_BLOCK_WORDS * private};
    return true;
}
