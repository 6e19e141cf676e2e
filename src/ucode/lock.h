/* Locking and killing: what cannot be undone. */
#ifndef SDRFID_UCODE_LOCK_H
#define SDRFID_UCODE_LOCK_H

#include "reader/singulation.h"
#include "ucode/consequence.h"
#include "ucode/lock_rules.h"

/* Reads what the consequences of a Lock depend on, and changes nothing. */
enum status lock_survey(struct singulation *singulation, struct tag_facts *facts,
                        struct error *error);

/* Whether a Lock would freeze a memory map that may still be chosen. */
enum status lock_would_freeze(struct singulation *singulation, bool *freezes, struct error *error);

/* lock_fit(), and then what only the tag can tell: "everything" leaves out a bank that it lacks. */
enum status lock_plan(struct singulation *singulation, uint32_t *payload, struct error *error);

/* Plans the payload, and sends it. Lock bits cannot be read, so the reply is the only check. */
enum status lock_apply(struct singulation *singulation, uint32_t payload, struct error *error);

/* Whether the chip may be given these blocks, the first in the top bit. */
enum status lock_check_blocks(const struct chip *chip, uint16_t blocks, struct error *error);

/* Of the first 16 blocks of user memory, locks `blocks`, and gives those that are locked. */
enum status lock_blocks(struct singulation *singulation, uint16_t blocks, uint16_t *locked,
                        struct error *error);

/* Succeeds only if the tag confirms, and is then silent. */
enum status lock_kill(struct singulation *singulation, uint32_t password, struct error *error);

#endif
