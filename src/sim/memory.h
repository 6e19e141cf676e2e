/* What a simulated chip stores, and which words of it exist. */
#ifndef SDRFID_SIM_MEMORY_H
#define SDRFID_SIM_MEMORY_H

#include "gen2/command.h"
#include "ucode/chip.h"
#include "ucode/mem_config.h"

enum { MEMORY_TID_WORDS = 13, MEMORY_USER_WORDS = 128, MEMORY_EPC_WORDS = 2 + EPC_MAX_WORDS };

struct memory {
    uint16_t reserved[4];
    uint16_t epc[MEMORY_EPC_WORDS]; /* from the StoredCRC */
    uint16_t tid[MEMORY_TID_WORDS];
    uint16_t user[MEMORY_USER_WORDS];
    uint16_t user_password[2];
    uint16_t xpc[2];
    /* G2X has no Config-Word, but its EAS and ReadProtect bits are kept in the same places. */
    uint16_t config;
    uint16_t mem_config;
    uint16_t locks;
    uint16_t permalocked_blocks; /* the first block in the top bit */
    uint16_t settings;           /* Impinj's word after the passwords */
    uint16_t indicators;         /* Config-Word bits that the chip sets, and keeps */
    uint16_t untraceable;        /* MEMORY_HIDES_ bits */
    bool mem_config_locked;      /* or a choice between two maps */
    bool killed;
};

enum {
    MEMORY_HIDES_EPC = 0x01,
    MEMORY_HIDES_SERIAL = 0x02,
    MEMORY_HIDES_MODEL = 0x04,
    MEMORY_HIDES_USER = 0x08,
    MEMORY_HIDES_BY_RANGE = 0x10,
};

/* As it leaves the factory. Every `index` gives another serial number. */
void memory_init(struct memory *memory, const struct chip *chip, uint32_t index);

struct memory_map memory_map_of(const struct memory *memory, const struct chip *chip);

/* Whether Impinj's word has this setting on. */
bool memory_has_setting(const struct memory *memory, const struct chip *chip, uint32_t meaning);

/* NULL if the chip has no such word. */
uint16_t *memory_word(struct memory *memory, const struct chip *chip, enum bank bank, size_t word);

/* Recomputes the PC's bits that are not written, but derived. */
void memory_derive_pc(struct memory *memory, const struct chip *chip);

/* Recomputes what the chip derives at power-up: UMI, XI and the StoredCRC. `refreshed` starts
 * zeroed, and keeps the EPC bank as it was left, which spares the CRC while that is the same. */
void memory_refresh(struct memory *memory, const struct chip *chip,
                    uint16_t refreshed[MEMORY_EPC_WORDS]);

/* An EPC 1.19 chip keeps its 56 bytes in `user`, and after them a lock bit for each. Its `tid` is
 * the SNR that it left the factory with. */
enum { MEMORY_EPC119_LOCKS = 28 };

uint8_t memory_epc119_byte(const struct memory *memory, unsigned address);
void memory_epc119_store(struct memory *memory, unsigned address, uint8_t value);
bool memory_epc119_is_locked(const struct memory *memory, unsigned address);
void memory_epc119_lock(struct memory *memory, unsigned address);

static inline uint32_t memory_password(const uint16_t halves[2])
{
    return (uint32_t)halves[0] << 16 | halves[1];
}

/* Lock bit and permalock bit, as a number from 0 to 3. */
static inline unsigned memory_lock(const struct memory *memory, enum lock_field field)
{
    return memory->locks >> 2 * (LOCK_USER - field) & 3U;
}

#endif
