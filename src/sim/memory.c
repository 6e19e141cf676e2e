#include "sim/memory.h"

#include <string.h>

#include "base/crc.h"
#include "base/numeric.h"
#include "base/rng.h"
#include "ucode/password.h"

enum { XTID_FLAG = 0x0080, XTID_HEADER = 0x2000, PERMALOCKED_TID = 3 << 2 };
enum { PERMALOCKED_KILL = 3 << 8, PERMALOCKED_ACCESS = 3 << 6 };

static void store(uint16_t *words, uint64_t value, size_t count)
{
    for (size_t i = 0; i < count; i++)
        words[i] = (uint16_t)(value >> 16 * (count - 1 - i));
}

void memory_init(struct memory *memory, const struct chip *chip, uint32_t index)
{
    const struct chip_details *details = chip->details;
    *memory = (struct memory){.config = CONFIG_FACTORY, .epc[1] = 6 << PC_LENGTH_SHIFT};
    memory->locks = details->user_tid_words ? 0 : PERMALOCKED_TID;
    memory->locks |= password_is_absent(chip, KILL_PASSWORD_WORD) ? PERMALOCKED_KILL : 0;
    memory->locks |= password_is_absent(chip, ACCESS_PASSWORD_WORD) ? PERMALOCKED_ACCESS : 0;
    memory->mem_config_locked = !chip_has(chip, CHIP_SEGMENTS | CHIP_LOCK_FREEZES_MAP);
    memory->settings = details->factory_settings;

    /* An odd multiplier scatters the serial numbers and keeps them distinct. */
    store(memory->tid, chip->tid, 2);
    store(memory->tid + details->tid_words - 2, (index + UINT64_C(1)) * 0x9E3779B1U, 2);
    if (details->tid_words == TID_MAX_WORDS) {
        memory->tid[2] = memory->tid[0] & XTID_FLAG ? XTID_HEADER : 0;
        memory->tid[3] = 0x5003;
    }

    if (chip_has(chip, CHIP_EPC119)) {
        memcpy(memory->user, memory->tid, details->tid_words * sizeof *memory->tid);
        memory->user[MEMORY_EPC119_LOCKS] = 0xC000;
        memory->epc[1] = 0;
        return;
    }
    uint16_t *epc = memory->epc + 2;
    struct bits bits = {0};
    if (chip_has(chip, CHIP_SERIALISED_EPC)) {
        memcpy(epc, memory->tid, 6 * sizeof *epc);
        epc[2] = 0;
    } else if (details->factory_epc) {
        bits_from_hex(&bits, details->factory_epc, &(struct error){0});
        bits_to_words(&bits, epc);
    } else {
        struct rng rng = {index};
        store(epc, rng_next(&rng), 3);
        store(epc + 3, rng_next(&rng), 3);
    }
}

bool memory_has_setting(const struct memory *memory, const struct chip *chip, uint32_t meaning)
{
    return memory->settings && chip_has_settings(chip) &&
           (memory->settings & config_mask(chip_config(chip), meaning));
}

struct memory_map memory_map_of(const struct memory *memory, const struct chip *chip)
{
    struct memory_map map = {chip->details->epc_words, chip->details->user_words, 0, 0};
    if (chip_has(chip, CHIP_SEGMENTS))
        mem_config_map(memory->mem_config, &map);
    if (memory_has_setting(memory, chip, CONFIG_OTHER_MAP))
        map = (struct memory_map){chip->details->other_epc_words, chip->details->other_user_words,
                                  0, 0};
    return map;
}

static size_t xpc_words(const struct memory *memory)
{
    return memory->xpc[0] & XPC_XEB ? 2 : memory->xpc[0] != 0;
}

static uint16_t *epc_bank_word(struct memory *memory, const struct chip *chip, size_t word)
{
    if (word < 2 + memory_map_of(memory, chip).epc_words)
        return &memory->epc[word];
    if (word == MEM_CONFIG_WORD && chip_has(chip, CHIP_MEM_CONFIG))
        return &memory->mem_config;
    if (word == CONFIG_WORD && chip_has_psf(chip))
        return &memory->config;
    return word >= XPC_WORD && word < XPC_WORD + xpc_words(memory) ? &memory->xpc[word - XPC_WORD]
                                                                   : NULL;
}

/* A password that is shared is kept at the access password's address. */
static uint16_t *reserved_word(struct memory *memory, const struct chip *chip, size_t word)
{
    if (word < ACCESS_PASSWORD_WORD && chip_has(chip, CHIP_SHARED_PASSWORD))
        word += ACCESS_PASSWORD_WORD;
    if (word < COUNT_OF(memory->reserved))
        return &memory->reserved[word];
    return chip_has_settings(chip) && word == chip_config(chip)->word ? &memory->settings : NULL;
}

uint16_t *memory_word(struct memory *memory, const struct chip *chip, enum bank bank, size_t word)
{
    const struct chip_details *details = chip->details;
    if (bank == BANK_RESERVED)
        return reserved_word(memory, chip, word);
    if (bank == BANK_EPC)
        return epc_bank_word(memory, chip, word);
    if (bank == BANK_TID)
        return word < (size_t)details->tid_words + details->user_tid_words ? &memory->tid[word]
                                                                           : NULL;
    struct memory_map map = memory_map_of(memory, chip);
    size_t size = memory_map_user_words(&map);
    if (word < size)
        return &memory->user[word];
    return chip_has(chip, CHIP_SEGMENTS) && word < size + 2 ? &memory->user_password[word - size]
                                                            : NULL;
}

void memory_derive_pc(struct memory *memory, const struct chip *chip)
{
    uint16_t *pc = &memory->epc[1];
    *pc = (uint16_t)((*pc & ~PC_XI) | (xpc_words(memory) ? PC_XI : 0));
    if (chip_has(chip, CHIP_FIXED_UMI))
        *pc = (uint16_t)((*pc & ~PC_UMI) | (memory_map_of(memory, chip).open_words ? PC_UMI : 0));
}

/* A v2 tag takes the bits that it computes as 0 for its StoredCRC (6.3.2.1.2.1). */
void memory_refresh(struct memory *memory, const struct chip *chip,
                    uint16_t refreshed[MEMORY_EPC_WORDS])
{
    uint16_t *pc = &memory->epc[1];
    unsigned computed = chip_has(chip, CHIP_COMPUTED_UMI) ? PC_XI | PC_UMI : PC_XI;
    memory_derive_pc(memory, chip);
    if (computed & PC_UMI)
        *pc = (uint16_t)((*pc & ~PC_UMI) | (memory->user[0] & 0x1F00 ? PC_UMI : 0));
    if (*pc && memcmp(refreshed, memory->epc, sizeof memory->epc) == 0)
        return;
    struct bits covered = {0};
    bits_append(&covered, chip_has(chip, CHIP_GEN2_V2) ? *pc & ~computed : *pc, 16);
    bits_append_words(&covered, pc + 1, *pc >> PC_LENGTH_SHIFT);
    memory->epc[0] = crc16(&covered, covered.count);
    memcpy(refreshed, memory->epc, sizeof memory->epc);
}

uint8_t memory_epc119_byte(const struct memory *memory, unsigned address)
{
    return (uint8_t)(memory->user[address / 2] >> (address % 2 ? 0 : 8));
}

void memory_epc119_store(struct memory *memory, unsigned address, uint8_t value)
{
    memory->user[address / 2] ^=
        (uint16_t)((memory_epc119_byte(memory, address) ^ value) << (address % 2 ? 0 : 8));
}

bool memory_epc119_is_locked(const struct memory *memory, unsigned address)
{
    return memory->user[MEMORY_EPC119_LOCKS + address / 16] & 0x8000 >> address % 16;
}

void memory_epc119_lock(struct memory *memory, unsigned address)
{
    memory->user[MEMORY_EPC119_LOCKS + address / 16] |= (uint16_t)(0x8000 >> address % 16);
}
