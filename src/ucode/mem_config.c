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

enum status mem_config_plan(int64_t epc_bits, int64_t protected_bits, int64_t private_bits,
                            uint16_t *word, struct error *error)
{
    enum { BLOCK_BITS = 16 * MEM_BLOCK_WORDS };
    int64_t epc = epc_bits ? epc_bits / BLOCK_BITS - BASE_EPC_BLOCKS : 0;
    if (epc_bits % BLOCK_BITS != 0 || epc < 0 || epc > MOST_EPC_BLOCKS)
        return FAIL(error, STATUS_INPUT,
                    "the EPC memory can be 128, 192, 256, 320, 384 or 448 bits");
    if (protected_bits % BLOCK_BITS != 0 || private_bits % BLOCK_BITS != 0)
        return FAIL(error, STATUS_INPUT,
                    "the protected and private segments are multiples of %d bits", BLOCK_BITS);
    if (protected_bits + private_bits > (BLOCKS - epc) * BLOCK_BITS)
        return FAIL(error, STATUS_INPUT,
                    "with this EPC size, the segments can have %d bits together",
                    (int)(BLOCKS - epc) * BLOCK_BITS);
    *word = (uint16_t)(epc << 8 | protected_bits / BLOCK_BITS << 4 | private_bits / BLOCK_BITS);
    return STATUS_OK;
}
