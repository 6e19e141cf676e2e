/* The chips that a TID can name, and what the supported ones can do. To add a chip, add a row. */
#ifndef SDRFID_UCODE_CHIP_H
#define SDRFID_UCODE_CHIP_H

#include "gen2/identity.h"

enum chip_feature {
    CHIP_G2X_COMMANDS = 1 << 0, /* ReadProtect, its reset, ChangeEAS and EAS_Alarm */
    CHIP_CHANGE_CONFIG = 1 << 1,
    CHIP_CALIBRATE = 1 << 2,
    CHIP_MEM_CONFIG = 1 << 3,  /* the word exists, */
    CHIP_SEGMENTS = 1 << 4,    /* and can be programmed */
    CHIP_ACTION_BITS = 1 << 5, /* parallel encoding and the Tag Power Indicator */
    CHIP_BLOCK_ERASE = 1 << 6,
    CHIP_BLOCK_PERMALOCK = 1 << 7,
    CHIP_COMPUTED_UMI = 1 << 8,
    CHIP_GEN2_V2 = 1 << 9, /* an ACK's reply ends in the CRC of the bits sent, not the StoredCRC */
    CHIP_SERIALISED_EPC = 1 << 10,

    CHIP_EPC119 = 1 << 11, /* not a Gen2 chip at all */

    /* Quirks. */
    CHIP_SELECT_WHOLE_CONFIG = 1 << 12, /* a Select on the Config-Word must point at 200h */
    CHIP_REQ_RN_BEFORE_BLOCK_WRITE = 1 << 13,
    CHIP_LAST_USER_WORD_ERROR = 1 << 14, /* G2X data sheet, 14.1.1.2 */
};

/* Sensitivities are at the chip. */
struct chip_details {
    unsigned features;
    uint8_t epc_words, tid_words, user_tid_words, user_words;
    uint8_t block_write_words; /* 0 without BlockWrite */
    uint16_t config_bits;      /* those of the Config-Word that mean something; 0 without one */
    double read_dbm, write_dbm, block_write_dbm, reduced_range_dbm;
    double write_ms;                      /* of a word that is zero */
    double resistance_ohm, reactance_ohm; /* at 915 MHz */
    const char *factory_epc;              /* NULL where each tag has its own */
};

struct chip {
    const char *key; /* for scenes and machine-readable output */
    const char *name;
    uint32_t tid;                       /* its first 32 bits */
    uint16_t model_count;               /* consecutive model numbers, if more than one */
    const struct chip_details *details; /* NULL if only the name is known */
};

/* By maker and model, whatever the TID's flag bits. NULL if unknown. */
const struct chip *chip_from_tid(const struct identity *identity);

/* One with details, by key. The error lists them. */
enum status chip_from_key(const char *key, const struct chip **chip, struct error *error);

enum { CHIP_NXP = 0x006 };

/* NXP marks every chip that has one, known here or not, in the model number's top bit. */
bool chip_has_config_word(const struct identity *identity);

/* NULL if unknown. */
const char *chip_maker(const struct identity *identity);

static inline bool chip_has(const struct chip *chip, enum chip_feature feature)
{
    return chip && chip->details && (chip->details->features & feature);
}

static inline uint16_t chip_config_bits(const struct chip *chip)
{
    return chip && chip->details ? chip->details->config_bits : 0;
}

#endif
