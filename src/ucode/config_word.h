/* The word in which a chip keeps its settings. NXP's is the Config-Word, EPC bank word 20h, where
 * writing a 1 inverts a bit; Impinj's is a plain word after the passwords. */
#ifndef SDRFID_UCODE_CONFIG_WORD_H
#define SDRFID_UCODE_CONFIG_WORD_H

#include "gen2/command.h"

enum { CONFIG_WORD = 0x20, CONFIG_POINTER = 0x200, SETTINGS_WORD = 4 };

/* What a bit means. Up to 8000h, that is also its mask in a G2iM+. */
enum {
    CONFIG_TAMPER = 0x8000,
    CONFIG_EXTERNAL_SUPPLY = 0x4000,
    CONFIG_INVERT_OUTPUT = 0x0800,
    CONFIG_TRANSPARENT = 0x0400,
    CONFIG_TRANSPARENT_RAW = 0x0200,
    CONFIG_CONDITIONAL_REDUCTION = 0x0100,
    CONFIG_REDUCE_WHEN_SHORTED = 0x0080,
    CONFIG_MAX_BACKSCATTER = 0x0040,
    CONFIG_DIGITAL_OUTPUT = 0x0020,
    CONFIG_RANGE_REDUCTION = 0x0010,
    CONFIG_PROTECT_USER = 0x0008,
    CONFIG_PROTECT_EPC = 0x0004,
    CONFIG_PROTECT_TID = 0x0002,
    CONFIG_PSF = 0x0001,

    CONFIG_EPC_CHECKED = 1 << 16,
    CONFIG_EPC_CORRECTED = 1 << 17,
    CONFIG_EPC_DAMAGED = 1 << 18,
    CONFIG_USER_CHECKED = 1 << 19,
    CONFIG_USER_CORRECTED = 1 << 20,
    CONFIG_USER_DAMAGED = 1 << 21,
    CONFIG_CAPACITOR_1 = 1 << 22,
    CONFIG_CAPACITOR_2 = 1 << 23,
    CONFIG_SELF_TUNING_OFF = 1 << 24,
    CONFIG_UNKILLABLE = 1 << 25,
    CONFIG_OTHER_MAP = 1 << 26,

    CONFIG_INDICATORS = CONFIG_TAMPER | CONFIG_EXTERNAL_SUPPLY | CONFIG_EPC_CHECKED |
                        CONFIG_EPC_CORRECTED | CONFIG_EPC_DAMAGED | CONFIG_USER_CHECKED |
                        CONFIG_USER_CORRECTED | CONFIG_USER_DAMAGED | CONFIG_CAPACITOR_1 |
                        CONFIG_CAPACITOR_2,
    CONFIG_TEMPORARY = CONFIG_INVERT_OUTPUT | CONFIG_TRANSPARENT | CONFIG_TRANSPARENT_RAW,
    CONFIG_FACTORY = CONFIG_MAX_BACKSCATTER,
};

/* The chip holds a 1 while its tamper loop is whole (G2iM data sheet, Table 37). */
enum { CONFIG_LOOP_INTACT = 0x8000 };

enum { CONFIG_MOST_MOVED = 10 };

struct config_layout {
    enum bank bank;
    uint32_t word;
    uint16_t in_place; /* meanings that are their own masks */
    struct {
        uint32_t meaning;
        uint16_t mask;
    } moved[CONFIG_MOST_MOVED];
};

/* Where these meanings are in the word. A NULL layout has none. */
uint16_t config_mask(const struct config_layout *layout, uint32_t meanings);

/* The meanings of the bits that are 1. */
uint32_t config_meanings(const struct config_layout *layout, uint16_t mask);

/* The same for a word as read, with CONFIG_TAMPER for a loop that is known to be broken. */
uint32_t config_decode(const struct config_layout *layout, uint16_t word);

struct config_bit {
    const char *name;
    uint32_t meaning;
};

/* Ends with a row without a name. */
extern const struct config_bit config_bits[];

/* The wanted values of some meanings. */
struct config_change {
    uint32_t mask, value;
};

/* Adds NAME=on or NAME=off; several may be given, with blanks or commas between them. */
enum status config_change_parse(struct config_change *change, const char *text,
                                struct error *error);

/* Whether the change can put the tag out of reach, or cannot be undone, on whatever chip. */
bool config_change_is_drastic(const struct config_change *change);

bool config_change_reduces_range(const struct config_change *change);

#endif
