/* The Config-Word of G2iL, G2iM and UCODE 7: EPC bank word 20h. Writing a 1 inverts a bit. */
#ifndef SDRFID_UCODE_CONFIG_WORD_H
#define SDRFID_UCODE_CONFIG_WORD_H

#include "ucode/chip.h"

enum { CONFIG_WORD = 0x20, CONFIG_POINTER = 0x200 };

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

    CONFIG_INDICATORS = CONFIG_TAMPER | CONFIG_EXTERNAL_SUPPLY,
    CONFIG_TEMPORARY = CONFIG_INVERT_OUTPUT | CONFIG_TRANSPARENT | CONFIG_TRANSPARENT_RAW,
    CONFIG_FACTORY = CONFIG_MAX_BACKSCATTER,
};

/* On UCODE 7, a Select for a single 1 at one of these bits triggers the feature. */
enum { PARALLEL_ENCODING_POINTER = 0x202, POWER_INDICATOR_POINTER = 0x204 };
enum { PARALLEL_HANDLE = 0xAAAA };
#define ACTION_BIT_WAIT_US 80.0 /* beyond RTcal */

struct config_bit {
    const char *name;
    uint16_t mask;
};

/* Ends with a row without a name. */
extern const struct config_bit config_bits[];

/* The wanted values of some bits. */
struct config_change {
    uint16_t mask, value;
};

/* Adds NAME=on or NAME=off; several may be given, with blanks or commas between them. */
enum status config_change_parse(struct config_change *change, const char *text,
                                struct error *error);

/* Whether the change can put the tag out of reach. */
bool config_change_is_drastic(const struct config_change *change);

#endif
