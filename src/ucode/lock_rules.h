/* Lock payloads (Gen2 6.3.2.12.3.5), and which of them each chip takes. */
#ifndef SDRFID_UCODE_LOCK_RULES_H
#define SDRFID_UCODE_LOCK_RULES_H

#include "ucode/chip.h"

enum lock_state {
    LOCK_UNLOCKED,
    LOCK_PERMAUNLOCKED,
    LOCK_LOCKED,
    LOCK_PERMALOCKED,
    LOCK_UNTOUCHED
};

/* Adds FIELD=STATE items to a payload. */
enum status lock_parse(uint32_t *payload, const char *text, struct error *error);

enum lock_state lock_state(uint32_t payload, enum lock_field field);
uint32_t lock_with_state(uint32_t payload, enum lock_field field, enum lock_state state);

static inline bool lock_is_permanent(uint32_t payload)
{
    return payload & LOCK_PERMANENT_BITS;
}

/* Makes it the payload that does the same on this chip, or says why there is none. */
enum status lock_fit(const struct chip *chip, uint32_t *payload, struct error *error);

/* Refuses `what`, which cannot be undone, if nothing tells what it does to this chip. */
enum status lock_require_sheet(const struct chip *chip, const char *what, struct error *error);

#endif
