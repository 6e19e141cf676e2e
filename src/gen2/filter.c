#include "gen2/filter.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "base/setting.h"

/* Two things that any Select may run into, whatever tags it is meant for. A single bit from 200h
 * can start an action, which takes time (UCODE 7 data sheet, 10.6.1); and after a mask that ends
 * its user memory, a G2XM misreads a Select unless another command comes first (14.1.1.2). */
enum { VENDOR_BITS = 0x200, G2XM_USER_BITS = 0x200 };
#define VENDOR_PAUSE_US 80.0

static enum status add(struct filters *filters, const struct filter *filter, struct error *error)
{
    if (filters->count == FILTER_CAPACITY)
        return FAIL(error, STATUS_INPUT, "more than %d filters", FILTER_CAPACITY);
    filters->items[filters->count++] = *filter;
    return STATUS_OK;
}

enum status filters_require(struct filters *filters, enum bank bank, uint32_t pointer,
                            const struct bits *mask, struct error *error)
{
    for (size_t from = 0; from < mask->count; from += SELECT_MAX_BITS) {
        struct filter filter = {bank, pointer + (uint32_t)from, {0}, ACTION_KEEP_DEASSERT};
        bits_append_range(&filter.mask, mask, from, min_size(mask->count - from, SELECT_MAX_BITS));
        TRY(add(filters, &filter, error));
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
    return add(filters,
               &(struct filter){(enum bank)(BANK_EPC + parsed.bank), (uint32_t)parsed.pointer,
                                parsed.mask, (enum select_action)parsed.action},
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

struct command filter_dismiss(unsigned target, const struct identity *identity)
{
    struct bits mask;
    bool by_tid = identity_has_serial(identity);
    if (by_tid)
        identity_tid(identity, &mask);
    else
        identity_bank(identity, &mask);
    return make_select(target, ACTION_DEASSERT_KEEP, by_tid ? BANK_TID : BANK_EPC, 0, &mask, 0);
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
        bool single_bit = filter->mask.count == 1;
        select.pause_us = single_bit && filter->pointer >= VENDOR_BITS ? VENDOR_PAUSE_US : 0;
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
