#include "gen2/action.h"

#include <string.h>

enum { ACTION_BYTE = 0x40, MOST_EPC_WORDS = 8 };

bool action_may_start(enum bank bank, uint32_t pointer, const struct bits *mask)
{
    return bank == BANK_EPC && pointer / 8 == ACTION_BYTE && mask->count == 1 && bits_get(mask, 0);
}

uint32_t action_of(const struct command *select)
{
    uint32_t pointer = select->field[FIELD_POINTER];
    bool asks = action_may_start((enum bank)select->field[FIELD_BANK], pointer, &select->payload);
    return asks && !select->field[FIELD_TRUNCATE] ? pointer : 0;
}

struct command action_select(uint32_t pointer)
{
    struct command select =
        COMMAND(COMMAND_SELECT, [FIELD_TARGET] = SELECT_TARGET_SL, [FIELD_BANK] = BANK_EPC,
                [FIELD_POINTER] = pointer, [FIELD_LENGTH] = 1);
    bits_append(&select.payload, 1, 1);
    select.pause_us = ACTION_BIT_WAIT_US;
    return select;
}

static void shorten(struct identity *identity, size_t words)
{
    identity->pc = (uint16_t)(identity->pc - (words << PC_LENGTH_SHIFT));
    memset(identity->epc + identity_epc_words(identity), 0, words * sizeof *identity->epc);
}

/* An EPC that is nothing but the TID is taken as it stands, since some are written so. */
bool action_take_tid(struct identity *identity)
{
    size_t words = identity_epc_words(identity);
    if (words <= TID_MAX_WORDS || words > MOST_EPC_WORDS + TID_MAX_WORDS)
        return false;
    const uint16_t *tid = identity->epc + words - TID_MAX_WORDS;
    if (tid[0] != 0xE280 || (tid[1] != 0x6894 && tid[1] != 0x6994) || tid[2] != 0x2000)
        return false;
    memcpy(identity->tid, tid, sizeof identity->tid);
    identity->tid_words = TID_MAX_WORDS;
    shorten(identity, TID_MAX_WORDS);
    return true;
}

uint16_t action_brand(const struct identity *identity, uint16_t rn16)
{
    size_t words = identity_epc_words(identity);
    return words > 0 && words <= MOST_EPC_WORDS + 1 ? identity->epc[words - 1] ^ rn16 : 0;
}

void action_take_brand(struct identity *identity, uint16_t rn16)
{
    identity->brand = action_brand(identity, rn16);
    identity->has_brand = true;
    shorten(identity, 1);
}
