#include "stock/expected.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/sheet.h"
#include "base/text.h"
#include "epc/key.h"
#include "reader/recheck.h"

/* A row's EPC is its first cell that is not empty up to GTIN, and its name likewise from NAME. */
static const char *const column_names[] = {
    "epc",           "epc_hex",      "tag_uri", "uri",         "tag_id",  "rfid", "gtin",  "serial",
    "prefix_length", "filter_value", "name",    "description", "product", "item", "label", NULL};
enum { EPC, GTIN = 6, SERIAL, PREFIX_LENGTH, FILTER_VALUE, NAME };

struct reading {
    struct expected *expected;
    const struct gs1_hints *hints;
    const struct filters *filters;
    size_t rows;
};

/* As it is looked up: an open filter value counts as 0. */
static struct listed_epc key_of(struct listed_epc epc)
{
    epc.words[0] = checklist_identity(&epc, 0).epc[0];
    return epc;
}

static uint32_t *find_slot(const struct expected *expected, const struct listed_epc *epc)
{
    struct listed_epc key = key_of(*epc);
    for (size_t at = taglist_hash(key.words, key.word_count);; at++) {
        uint32_t *slot = &expected->slots[at % expected->slot_count];
        if (*slot == 0)
            return slot;
        struct listed_epc other = key_of(expected->list.epcs[*slot - 1]);
        if (memcmp(&key, &other, sizeof key) == 0)
            return slot;
    }
}

static enum status make_room(struct expected *expected, struct error *error)
{
    if (expected->list.count < expected->capacity)
        return STATUS_OK;
    size_t capacity = 2 * expected->capacity + 256;
    struct listed_epc *epcs = realloc(expected->list.epcs, capacity * sizeof *epcs);
    expected->list.epcs = epcs ? epcs : expected->list.epcs;
    struct expected_item *items = realloc(expected->items, capacity * sizeof *items);
    expected->items = items ? items : expected->items;
    free(expected->slots);
    expected->slots = calloc(2 * capacity, sizeof *expected->slots);
    if (!epcs || !items || !expected->slots)
        return FAIL_MEMORY(error);
    expected->capacity = capacity;
    expected->slot_count = 2 * capacity;
    for (size_t i = 0; i < expected->list.count; i++)
        *find_slot(expected, &epcs[i]) = (uint32_t)i + 1;
    return STATUS_OK;
}

/* Leaves `value` as it is if the cell is empty. */
static enum status read_small(const struct sheet_row *row, int index, unsigned least, unsigned most,
                              unsigned *value, int *column, struct error *error)
{
    double number = 0;
    if (!row->cells[index][0])
        return STATUS_OK;
    *column = index;
    TRY(sheet_number(row->cells[index], NULL, &number, error));
    if (number < least || number > most || number != floor(number))
        return FAIL(error, STATUS_INPUT, "must be a whole number from %u to %u", least, most);
    *value = (unsigned)number;
    return STATUS_OK;
}

/* A serial beside a whole EPC is the article's own, and none of our business. */
static enum status read_value(const struct sheet_row *row, struct gs1_hints *hints,
                              struct bits *epc, int *column, struct error *error)
{
    const char *cell = row->cells[*column];
    const char *serial = row->cells[SERIAL];
    bool is_gtin = *column == GTIN || (gs1_is_digits(cell) && gs1_is_gtin_length(strlen(cell)));
    TRY(sheet_check_text(cell, error));
    if (*column != GTIN && !(is_gtin && serial[0])) {
        enum status status = gs1_parse_epc(cell, hints, epc, error);
        if (status == STATUS_OK || !serial[0] || gs1_is_hex(cell, hints))
            return status;
    }
    if (!serial[0])
        return FAIL(error, STATUS_INPUT, "a GTIN names a product, and needs a column serial");
    if (sheet_check_text(serial, error) != STATUS_OK) {
        *column = SERIAL;
        return STATUS_INPUT;
    }
    hints->serial = serial;
    return gs1_parse_epc(cell, hints, epc, error);
}

static enum status read_epc(const struct sheet_row *row, struct gs1_hints hints,
                            struct listed_epc *listed, int *column, struct error *error)
{
    struct bits epc;
    struct bits other;
    TRY(read_small(row, PREFIX_LENGTH, GS1_LEAST_PREFIX, GS1_MOST_PREFIX, &hints.prefix_length,
                   column, error));
    TRY(read_small(row, FILTER_VALUE, 0, GS1_MOST_FILTER, &hints.filter, column, error));
    hints.has_filter |= row->cells[FILTER_VALUE][0] != '\0';
    *column = EPC;
    while (*column < GTIN && !row->cells[*column][0])
        ++*column;
    if (!row->cells[*column][0]) {
        *column = -1;
        return FAIL(error, STATUS_INPUT, "has no EPC");
    }
    TRY(read_value(row, &hints, &epc, column, error));
    *listed = (struct listed_epc){0};
    listed->word_count = (uint16_t)bits_to_words(&epc, listed->words);
    if (hints.has_filter)
        return STATUS_OK;
    /* The form leaves the filter value open if another gives other bits. No scheme's default is 7.
     */
    hints.has_filter = true;
    hints.filter = GS1_MOST_FILTER;
    TRY(gs1_parse_epc(row->cells[*column], &hints, &other, error));
    listed->any_filter = bits_common_prefix(&epc, &other) < epc.count;
    return STATUS_OK;
}

static bool may_pass(const struct filters *filters, const struct listed_epc *epc)
{
    for (unsigned form = 0; form < 2 * LISTED_FILTERS; form++) {
        struct identity identity = checklist_identity(epc, form / 2);
        identity.pc |= form % 2 ? PC_UMI : 0;
        if (recheck_filters(filters, &identity, NULL) != RECHECK_FAILS)
            return true;
    }
    return false;
}

static enum status read_name(struct expected *expected, struct expected_item *item,
                             const struct sheet_row *row, int *column, struct error *error)
{
    *column = NAME;
    while (column_names[*column + 1] && !row->cells[*column][0])
        ++*column;
    const char *name = row->cells[*column];
    if (item->name || !name[0])
        return STATUS_OK;
    if (strlen(name) > EXPECTED_MOST_NAME_BYTES)
        return FAIL(error, STATUS_INPUT, "a name has at most %d bytes", EXPECTED_MOST_NAME_BYTES);
    bool recoded = false;
    item->name = text_to_utf8(name, &recoded);
    if (recoded && expected->recoded_row == 0)
        expected->recoded_row = row->number;
    return item->name ? STATUS_OK : FAIL_MEMORY(error);
}

static enum status take_row(void *context, const struct sheet_row *row, int *column,
                            struct error *error)
{
    struct reading *reading = context;
    struct expected *expected = reading->expected;
    struct listed_epc epc;
    TRY(read_epc(row, *reading->hints, &epc, column, error));
    TRY(make_room(expected, error));
    reading->rows++;
    if (!may_pass(reading->filters, &epc))
        return STATUS_OK;
    uint32_t *slot = find_slot(expected, &epc);
    if (*slot == 0) {
        expected->list.epcs[expected->list.count] = epc;
        expected->items[expected->list.count] = (struct expected_item){.row = row->number};
        *slot = (uint32_t)++expected->list.count;
    }
    return read_name(expected, &expected->items[*slot - 1], row, column, error);
}

enum status expected_read(struct expected *expected, const char *path,
                          const struct gs1_hints *hints, const struct filters *filters,
                          struct error *error)
{
    struct reading reading = {expected, hints, filters, 0};
    *expected = (struct expected){0};
    struct sheet_reader reader = {column_names, true, take_row, &reading};
    TRY(sheet_read_list(path, &reader, &(struct sheet_list){GTIN + 1, (const int[]){EPC, NAME, -1}},
                        error));
    return reading.rows > 0 ? STATUS_OK : FAIL(error, STATUS_INPUT, "%s lists no EPC", path);
}

void expected_release(struct expected *expected)
{
    for (size_t i = 0; i < expected->list.count; i++)
        free(expected->items[i].name);
    free(expected->items);
    free(expected->list.epcs);
    free(expected->slots);
    *expected = (struct expected){0};
}

/* One tag may be listed both with its filter value and without. */
const struct expected_item *expected_tick_off(struct expected *expected,
                                              const struct identity *identity)
{
    const struct expected_item *best = NULL;
    struct listed_epc epc = {.word_count = (uint16_t)identity_epc_words(identity)};
    memcpy(epc.words, identity->epc, epc.word_count * sizeof *epc.words);
    for (; epc.any_filter <= 1 && !identity->read_protected; epc.any_filter++) {
        uint32_t slot = *find_slot(expected, &epc);
        if (slot == 0)
            continue;
        struct expected_item *item = &expected->items[slot - 1];
        expected->found += !item->found;
        item->found = true;
        best = best && best->name ? best : item;
    }
    return best;
}

void expected_conclude(struct expected *expected)
{
    for (uint32_t i = 0, count = 0; i < expected->list.count; i++)
        if (!expected->items[i].found)
            expected->slots[count++] = i;
    expected->missing = expected->slots;
}
