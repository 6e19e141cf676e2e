/* A tag's passwords: which it has, and whether we hold the one that a command needs. */
#ifndef SDRFID_UCODE_PASSWORD_H
#define SDRFID_UCODE_PASSWORD_H

#include "reader/singulation.h"
#include "ucode/chip.h"

enum { KILL_PASSWORD_WORD = 0, ACCESS_PASSWORD_WORD = 2 };

/* One that is locked may be zero all the same. */
enum password_state { PASSWORD_ZERO, PASSWORD_SET, PASSWORD_LOCKED, PASSWORD_ABSENT };

static inline bool password_is_absent(const struct chip *chip, uint32_t word)
{
    return chip_has(chip,
                    word < ACCESS_PASSWORD_WORD ? CHIP_NO_KILL_PASSWORD : CHIP_NO_ACCESS_PASSWORD);
}

static inline bool password_is_given(const struct singulation *singulation)
{
    return singulation->password_count > 0 && singulation->passwords[0] != 0;
}

enum status password_read_state(struct singulation *singulation, uint32_t word,
                                enum password_state *state, struct error *error);

/* For a tag that has just been chosen. A chip without an access password has no Access either, so
 * one of zero is dropped, and any other refused. */
enum status password_suit_chip(struct singulation *singulation, struct error *error);

/* Explains why the tag is not in the secured state, in which alone it takes `what`. */
enum status password_require_secured(struct singulation *singulation, const char *what,
                                     struct error *error);

/* The same for what a chip takes only if its password is not zero. */
enum status password_require_nonzero(struct singulation *singulation, const char *what,
                                     struct error *error);

#endif
