#include "reader/recheck.h"

enum { MOST_MASK_WORDS = SELECT_MAX_BITS / 16 + 2, CHIPS_OWN_POINTER = 0x200 };

/* Filters in a row often look at the same word. */
struct reading {
    enum bank bank;
    size_t first, count;
    enum outcome outcome;
    uint16_t words[MOST_MASK_WORDS];
};

static const uint16_t *words_in(const struct identity *identity, enum bank bank, size_t first,
                                size_t count)
{
    size_t epc_word = EPC_POINTER / 16;
    if (bank == BANK_TID && first + count <= identity->tid_words)
        return identity->tid + first;
    if (bank == BANK_EPC && first >= epc_word &&
        first - epc_word + count <= identity_epc_words(identity))
        return identity->epc + (first - epc_word);
    return NULL;
}

static enum recheck compare(const struct filter *filter, const uint16_t *words, size_t count)
{
    struct bits memory = {0};
    struct bits found = {0};
    bits_append_words(&memory, words, count);
    bits_append_range(&found, &memory, filter->pointer % 16, filter->mask.count);
    if (!bits_equal(&found, &filter->mask))
        return RECHECK_FAILS;
    /* Some chips match no mask that starts within their Config-Word. */
    return filter->bank == BANK_EPC && filter->pointer > CHIPS_OWN_POINTER ? RECHECK_OPEN
                                                                           : RECHECK_PASSES;
}

/* Whether the one mask matches. What Select sees of a read-protected tag is not documented. */
static enum recheck match(const struct filter *filter, const struct identity *identity,
                          struct access *access, struct reading *last)
{
    size_t first = filter->pointer / 16;
    size_t count = (filter->pointer % 16 + filter->mask.count + 15) / 16;
    if (filter->mask.count == 0 || identity->read_protected ||
        action_may_start(filter->bank, filter->pointer, &filter->mask))
        return RECHECK_OPEN;
    const uint16_t *known = words_in(identity, filter->bank, first, count);
    if (known)
        return compare(filter, known, count);
    if (!access)
        return RECHECK_OPEN;
    if (last->bank != filter->bank || last->first != first || last->count != count) {
        *last = (struct reading){.bank = filter->bank, .first = first, .count = count};
        last->outcome = access_read(access, filter->bank, (uint32_t)first, count, last->words);
    }
    if (last->outcome == OUTCOME_REFUSED)
        return access->error_code == TAG_ERROR_OVERRUN ? RECHECK_FAILS : RECHECK_OPEN;
    return last->outcome == OUTCOME_DONE ? compare(filter, last->words, count) : RECHECK_SILENT;
}

/* The values that the flag can have. */
enum { CHOSEN = 1, LEFT_OUT = 2 };

/* Gen2 6.3.2.12.1.1: from 4 on, the actions are those of 0 to 3 for the opposite outcome. */
static unsigned act(unsigned flag, enum select_action action, bool matches)
{
    if (action >= ACTION_DEASSERT_ASSERT) {
        static const enum select_action mirrored[] = {ACTION_ASSERT_DEASSERT, ACTION_KEEP_DEASSERT,
                                                      ACTION_ASSERT_KEEP, ACTION_INVERT_KEEP};
        action = mirrored[action - ACTION_DEASSERT_ASSERT];
        matches = !matches;
    }
    if (action == ACTION_INVERT_KEEP)
        return matches ? (flag & CHOSEN ? LEFT_OUT : 0) | (flag & LEFT_OUT ? CHOSEN : 0) : flag;
    if (matches)
        return action == ACTION_KEEP_DEASSERT ? flag : CHOSEN;
    return action == ACTION_ASSERT_KEEP ? flag : LEFT_OUT;
}

enum recheck recheck_filters(const struct filters *filters, const struct identity *identity,
                             struct access *access)
{
    struct reading last = {0};
    unsigned flag = CHOSEN;
    for (const struct filter *filter = filters->items; filter < filters->items + filters->count;
         filter++) {
        unsigned if_matching = act(flag, filter->action, true);
        unsigned if_not = act(flag, filter->action, false);
        enum recheck found =
            if_matching == if_not ? RECHECK_OPEN : match(filter, identity, access, &last);
        if (found == RECHECK_SILENT)
            return found;
        flag = (found != RECHECK_FAILS ? if_matching : 0) | (found != RECHECK_PASSES ? if_not : 0);
    }
    return flag == CHOSEN ? RECHECK_PASSES : flag == LEFT_OUT ? RECHECK_FAILS : RECHECK_OPEN;
}
