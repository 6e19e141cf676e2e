/* The chips that a TID can name, and what the supported ones can do. To add a chip, add a row. */
#ifndef SDRFID_UCODE_CHIP_H
#define SDRFID_UCODE_CHIP_H

#include "ucode/config_word.h"

enum chip_feature {
    CHIP_G2X_COMMANDS = 1 << 0, /* ReadProtect, its reset, ChangeEAS and EAS_Alarm */
    CHIP_CHANGE_CONFIG = 1 << 1,
    CHIP_CALIBRATE = 1 << 2,
    CHIP_MEM_CONFIG = 1 << 3,        /* the word exists, */
    CHIP_SEGMENTS = 1 << 4,          /* and can be programmed */
    CHIP_PARALLEL_ENCODING = 1 << 5, /* and the Tag Power Indicator */
    CHIP_BLOCK_ERASE = 1 << 6,
    CHIP_BLOCK_PERMALOCK = 1 << 7,
    CHIP_COMPUTED_UMI = 1 << 8,
    CHIP_GEN2_V2 = 1 << 9, /* its CRCs are by v2's rules, and it may keep a security timeout */
    CHIP_SERIALISED_EPC = 1 << 10,

    CHIP_EPC119 = 1 << 11, /* not a Gen2 chip at all */

    /* Quirks. */
    CHIP_SELECT_WHOLE_CONFIG = 1 << 12, /* a Select on the Config-Word must point at 200h */
    CHIP_REQ_RN_BEFORE_BLOCK_WRITE = 1 << 13,
    CHIP_LAST_USER_WORD_ERROR = 1 << 14, /* G2X data sheet, 14.1.1.2 */
    CHIP_EVEN_BLOCK_WRITE = 1 << 15,     /* of two words, only at an even address */

    CHIP_FIXED_UMI = 1 << 16,
    CHIP_APPENDICES = 1 << 17, /* the Brand Identifier, and EPC with TID */
    CHIP_SIGNATURE = 1 << 18,
    CHIP_UNTRACEABLE = 1 << 19,
    CHIP_XPC = 1 << 20,

    /* Passwords and locks. One that is absent acts as zero, and as locked for ever. */
    CHIP_NO_KILL_PASSWORD = 1 << 21,
    CHIP_NO_ACCESS_PASSWORD = 1 << 22,
    CHIP_SHARED_PASSWORD = 1 << 23, /* one, seen at both addresses */
    CHIP_ONE_LOCK = 1 << 24,        /* everything, for ever */
    CHIP_LOCK_FREEZES_MAP = 1 << 25,

    CHIP_EPC_OVER_CONFIG = 1 << 26, /* an NXP chip whose EPC memory may reach bit 20Fh */
    CHIP_NO_SHEET = 1 << 27,        /* it departs from its family in ways that are not known */
};

/* Sensitivities are as the sheets print them: from UCODE 7 on, for a tag with a dipole. */
struct chip_details {
    unsigned features;
    uint8_t epc_words, tid_words, user_tid_words, user_words;
    uint8_t other_epc_words, other_user_words; /* of a second memory map; 0 without one */
    uint8_t block_write_words;                 /* 0 without BlockWrite */
    uint8_t permalock_words;                   /* in a block; 0 where the sheet does not say */
    const struct config_layout *config;        /* may be NULL */
    uint16_t factory_settings;                 /* of a word in the reserved bank */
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
    unsigned features;                  /* beyond those of the details */
};

/* The rows in turn, and then NULL. */
const struct chip *chip_at(size_t index);

/* By maker and model, whatever the TID's flag bits. NULL if unknown. */
const struct chip *chip_from_tid(const struct identity *identity);

/* One with details, by key. The error lists them. */
enum status chip_from_key(const char *key, const struct chip **chip, struct error *error);

enum { CHIP_NXP = 0x006 };

/* NXP marks every chip that has one, known here or not, in the model number's top bit. */
bool chip_has_config_word(const struct identity *identity);

/* NULL if unknown. */
const char *chip_maker(const struct identity *identity);

/* For messages. */
static inline const char *chip_name(const struct chip *chip)
{
    return chip ? chip->name : "chip of an unknown kind";
}

/* Whether it has any of these. */
static inline bool chip_has(const struct chip *chip, unsigned features)
{
    return chip && ((chip->features | (chip->details ? chip->details->features : 0)) & features);
}

static inline const struct config_layout *chip_config(const struct chip *chip)
{
    return chip && chip->details ? chip->details->config : NULL;
}

/* The meanings that its word has. */
static inline uint32_t chip_config_bits(const struct chip *chip)
{
    return config_meanings(chip_config(chip), 0xFFFF);
}

/* Whether its word is one after the passwords. */
static inline bool chip_has_settings(const struct chip *chip)
{
    return chip_config(chip) && chip_config(chip)->bank == BANK_RESERVED;
}

/* Every Config-Word has one, and no other maker's word does. */
static inline bool chip_has_psf(const struct chip *chip)
{
    return chip_config(chip) && (chip_config(chip)->in_place & CONFIG_PSF);
}

#endif
