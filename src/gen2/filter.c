#include "gen2/filter.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "base/setting.h"

/* After a mask that ends its user memory, a G2XM misreads a Select unless another command comes
 * first (14.1.1.2). Any Select may run into that, whatever tags it is meant for. */
enum { G2XM_USER_BITS = 0x200 };

enum status filters_append(struct filters *filters, const struct filter *filter,
                           struct error *error)
{
    if (filters->count == FILTER_CAPACITY)
        return FAIL(error, STATUS_INPUT, "more than %d filters", FILTER_CAPACITY);
    filters->items[filters->count++] = *filter;
    return STATUS_OK;
}

enum status filters_add(struct filters *filters, enum bank bank, uint32_t pointer, uint32_t value,
                        unsigned width, enum select_action action, struct error *error)
{
    struct filter filter = {bank, pointer, {0}, action};
    bits_append(&filter.mask, value, width);
    return filters_append(filters, &filter, error);
}

bool filters_start_action(const struct filters *filters)
{
    for (size_t i = 0; i < filters->count; i++) {
        const struct filter *filter = &filters->items[i];
        if (action_may_start(filter->bank, filter->pointer, &filter->mask))
            return true;
    }
    return false;
}

enum status filters_require(struct filters *filters, enum bank bank, uint32_t pointer,
                            const struct bits *mask, struct error *error)
{
    for (size_t from = 0; from < mask->count; from += SELECT_MAX_BITS) {
        struct filter filter = {bank, pointer + (uint32_t)from, {0}, ACTION_KEEP_DEASSERT};
        bits_append_range(&filter.mask, mask, from, min_size(mask->count - from, SELECT_MAX_BITS));
        TRY(filters_append(filters, &filter, error));
    }
    return STATUS_OK;
}

struct filter_text {
    int bank;
    int64_t pointer, length, action;
    struct bits mask;
};

static const struct setting parts[] = {
    {"bank", SETTING_CHOICE, offsetof(struct filter_text, bank), .choices = bank_names + BANK_EPC},
    {"bit", SETTING_INTEGER, offsetof(struct filter_text, pointer), .high = INT32_MAX},
    {"mask", SETTING_HEX, offsetof(struct filter_text, mask), .high = 256},
    {"action", SETTING_INTEGER, offsetof(struct filter_text, action), .high = 7},
    {"length", SETTING_INTEGER, offsetof(struct filter_text, length), .high = SELECT_MAX_BITS},
};

enum status filters_parse(struct filters *filters, const char *text, struct error *error)
{
    char copy[256];
    char *rest = copy;
    char *values[COUNT_OF(parts)];
    bool fits = snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy;
    for (size_t i = 0; i < 4; i++)
        values[i] = strsep(&rest, ":");
    if (!fits || rest || !values[2])
        return FAIL(error, STATUS_INPUT,
                    "a filter is BANK:BIT:HEX[/BITS][:ACTION], as in epc:32:3034");
    values[4] = values[2];
    strsep(&values[4], "/");

    struct filter_text parsed = {.length = -1, .action = ACTION_KEEP_DEASSERT};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (values[i] && setting_assign(&parts[i], &parsed, values[i], error) != STATUS_OK) {
            error_prefix(error, "the filter's %s", parts[i].key);
            return STATUS_INPUT;
        }
    }
    if (parsed.length > (int64_t)parsed.mask.count)
        return FAIL(error, STATUS_INPUT, "the filter's mask has only %zu bits", parsed.mask.count);
    if (parsed.length >= 0)
        parsed.mask.count = (size_t)parsed.length;
    if (parsed.mask.count > SELECT_MAX_BITS)
        return FAIL(error, STATUS_INPUT, "a Select's mask has at most %d bits", SELECT_MAX_BITS);
    return filters_append(filters,
                          &(struct filter){(enum bank)(BANK_EPC + parsed.bank),
                                           (uint32_t)parsed.pointer, parsed.mask,
                                           (enum select_action)parsed.action},
                          error);
}

static struct command make_select(unsigned target, enum select_action action, enum bank bank,
                                  uint32_t pointer, const struct bits *mask, size_t from)
{
    size_t count = min_size(mask->count - from, SELECT_MAX_BITS);
    struct command select = COMMAND(
        COMMAND_SELECT, [FIELD_TARGET] = target, [FIELD_ACTION] = action, [FIELD_BANK] = bank,
        [FIELD_POINTER] = pointer + (uint32_t)from, [FIELD_LENGTH] = (uint32_t)count);
    bits_append_range(&select.payload, mask, from, count);
    return select;
}

struct command filter_select_all(unsigned target, enum select_action action)
{
    return make_select(target, action, BANK_EPC, 0, &(struct bits){0}, 0);
}

void filters_send(const struct filters *filters, struct select_sink sink, unsigned target,
                  bool truncate)
{
    /* Choosing all and then keeping the matches is one Select, not two. */
    bool merged = filters->count > 0 && filters->items[0].action == ACTION_KEEP_DEASSERT;
    struct command select = filter_select_all(target, ACTION_ASSERT_KEEP);
    if (!merged)
        sink.send(sink.context, &select);
    for (size_t i = 0; i < filters->count; i++) {
        const struct filter *filter = &filters->items[i];
        select = make_select(target, merged && i == 0 ? ACTION_ASSERT_DEASSERT : filter->action,
                             filter->bank, filter->pointer, &filter->mask, 0);
        select.field[FIELD_TRUNCATE] = truncate && i + 1 == filters->count;
        select.pause_us = action_of(&select) ? ACTION_BIT_WAIT_US : 0;
        sink.send(sink.context, &select);
        if (filter->bank == BANK_USER && filter->pointer + filter->mask.count == G2XM_USER_BITS)
            sink.send(sink.context, &COMMAND(COMMAND_NAK, 0));
    }
}

void filter_send_mask(struct select_sink sink, unsigned target, bool narrow, enum bank bank,
                      uint32_t pointer, const struct bits *mask)
{
    for (size_t from = 0; from < mask->count || (from == 0 && !narrow); from += SELECT_MAX_BITS) {
        enum select_action action = narrow || from ? ACTION_KEEP_DEASSERT : ACTION_ASSERT_DEASSERT;
        struct command select = make_select(target, action, bank, pointer, mask, from);
        sink.send(sink.context, &select);
    }
}

/* The action for a further mask, which adds its matches to those of the first. */
static enum select_action for_matches_only(enum select_action action)
{
    if (action == ACTION_ASSERT_DEASSERT)
        return ACTION_ASSERT_KEEP;
    return action == ACTION_DEASSERT_ASSERT ? ACTION_DEASSERT_KEEP : action;
}

static void send_alternative(struct select_sink sink, unsigned target, enum select_action *action,
                             enum bank bank, uint32_t pointer, const struct bits *mask, size_t from)
{
    struct command select = make_select(target, *action, bank, pointer, mask, from);
    sink.send(sink.context, &select);
    *action = for_matches_only(*action);
}

/* A mask of two bits starts nothing, so the bit before is tried both ways. */
void filter_send_bit(struct select_sink sink, unsigned target, enum bank bank, uint32_t pointer,
                     bool value)
{
    enum select_action action = ACTION_ASSERT_DEASSERT;
    struct bits mask = {0};
    bits_append(&mask, value, 1);
    if (!action_may_start(bank, pointer, &mask)) {
        send_alternative(sink, target, &action, bank, pointer, &mask, 0);
        return;
    }
    for (unsigned before = 0; before <= 1; before++) {
        mask.count = 0;
        bits_append(&mask, before << 1 | 1, 2);
        send_alternative(sink, target, &action, bank, pointer - 1, &mask, 0);
    }
}

/* The StoredCRC is left out where it adds nothing, since chips differ in how and when they compute
 * it. It is all that tells a hidden EPC from one of zeros. */
static void send_stored(struct select_sink sink, unsigned target, enum select_action *action,
                        const struct identity *stored)
{
    struct bits banks[IDENTITY_MOST_BANKS];
    size_t count = identity_banks(stored, banks);
    bool needs_crc = banks[0].count - PC_POINTER > SELECT_MAX_BITS || identity_is_zeros(stored);
    for (size_t i = 0; i < (needs_crc ? count : 1); i++)
        send_alternative(sink, target, action, BANK_EPC, 0, &banks[i], needs_crc ? 0 : PC_POINTER);
}

/* A v2 tag may send its XPC_W1's low byte in place of the PC's (Table 6.17). */
void filter_send_epc(struct select_sink sink, unsigned target, enum select_action action,
                     const struct identity *identity)
{
    struct identity stored = *identity;
    send_stored(sink, target, &action, &stored);
    stored.pc &= (uint16_t)~PC_ATTRIBUTES;
    if (stored.pc != identity->pc && !(stored.pc & (PC_ISO | PC_XI)))
        send_stored(sink, target, &action, &stored);
}

void filter_mark_epc(struct select_sink sink, unsigned session, const struct identity *identity)
{
    struct bits epc;
    enum select_action narrow = ACTION_KEEP_ASSERT;
    identity_epc(identity, &epc);
    filter_send_epc(sink, session, ACTION_DEASSERT_ASSERT, identity);
    for (size_t from = SELECT_MAX_BITS - EPC_POINTER; from < epc.count; from += SELECT_MAX_BITS)
        send_alternative(sink, session, &narrow, BANK_EPC, EPC_POINTER, &epc, from);
}

void filter_send_tag(struct select_sink sink, unsigned target, enum select_action action,
                     const struct identity *identity)
{
    struct bits tid;
    identity_tid(identity, &tid);
    if (identity_has_serial(identity))
        send_alternative(sink, target, &action, BANK_TID, 0, &tid, 0);
    else
        filter_send_epc(sink, target, action, identity);
}
