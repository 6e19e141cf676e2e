/* What a lock or a setting will mean for a tag, so that it can be said beforehand. */
#ifndef SDRFID_UCODE_CONSEQUENCE_H
#define SDRFID_UCODE_CONSEQUENCE_H

#include "ucode/chip.h"

/* A set of these is an unsigned. The gravest come first. */
enum consequence {
    CONSEQUENCE_ARMED_FOR_EVER = 1 << 0,
    CONSEQUENCE_NEVER_ARMED = 1 << 1,
    CONSEQUENCE_EAS_FIXED = 1 << 2,
    CONSEQUENCE_UNKILLABLE = 1 << 3,
    CONSEQUENCE_MAY_BE_UNKILLABLE = 1 << 4,
    CONSEQUENCE_MAP_FROZEN = 1 << 5,
    CONSEQUENCE_ALL_FIXED = 1 << 6,
    CONSEQUENCE_EPC_FIXED = 1 << 7,
    CONSEQUENCE_USER_FIXED = 1 << 8,
    CONSEQUENCE_TID_FIXED = 1 << 9,
    CONSEQUENCE_BLOCKS_FIXED = 1 << 10,
    CONSEQUENCE_BLOCK_SIZE_UNKNOWN = 1 << 11,
    CONSEQUENCE_PASSWORD_FIXED = 1 << 12,
    CONSEQUENCE_KILL_PASSWORD_FIXED = 1 << 13,
    CONSEQUENCE_NEVER_LOCKED = 1 << 14,
    CONSEQUENCE_SHORT_RANGE = 1 << 15,
    CONSEQUENCE_UNKNOWN_SETTING = 1 << 16,

    /* These can be undone, or are not certain. */
    CONSEQUENCE_PASSWORD_READABLE = 1 << 17,
    CONSEQUENCE_KILL_PASSWORD_READABLE = 1 << 18,
    CONSEQUENCE_NO_PASSWORD = 1 << 19,
    CONSEQUENCE_SHARED_PASSWORD = 1 << 20,
    CONSEQUENCE_MAY_SHARE_PASSWORD = 1 << 21,
    CONSEQUENCE_MAY_FREEZE_MAP = 1 << 22,
    CONSEQUENCE_HIDDEN_FROM_GATE = 1 << 23,

    CONSEQUENCES_TO_CONFIRM = CONSEQUENCE_PASSWORD_READABLE - 1,
};

enum fact { FACT_UNKNOWN, FACT_NO, FACT_YES };

static inline enum fact fact_of(bool yes)
{
    return yes ? FACT_YES : FACT_NO;
}

/* The tag as it will be just before a Lock. The arrays are by LOCK_KILL and LOCK_ACCESS. */
struct tag_facts {
    const struct chip *chip; /* NULL if it may be any */
    enum fact armed;
    enum fact map_open; /* its memory map can still be chosen */
    enum fact password_set[2], password_readable[2];
};

/* The payload may be 0, for a tag that is left as it is. */
unsigned consequences_of_lock(const struct tag_facts *facts, uint32_t payload);

unsigned consequences_of_blocks(const struct tag_facts *facts);

/* `chip` is NULL if it may be any. */
unsigned consequences_of_config(const struct chip *chip, const struct config_change *change);

/* As clauses with semicolons between them, and as fixed names with blanks. */
void consequences_describe(unsigned set, char *text, size_t size);
void consequences_name(unsigned set, char *text, size_t size);

#endif
