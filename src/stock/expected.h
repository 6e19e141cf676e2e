/* The tags that should be there, from a CSV file. docs/inventory.md has its columns. */
#ifndef SDRFID_STOCK_EXPECTED_H
#define SDRFID_STOCK_EXPECTED_H

#include "epc/gs1.h"
#include "reader/checklist.h"

enum { EXPECTED_MOST_NAME_BYTES = 500 };

struct expected_item {
    char *name; /* UTF-8; NULL if it has none */
    unsigned row;
    bool found;
};

/* The items are in the file's order, and each goes with the EPC of the same index. An EPC that is
 * listed again is kept once. */
struct expected {
    struct checklist list;
    struct expected_item *items;
    size_t found;
    const uint32_t *missing; /* the indices of the others, after expected_conclude() */
    unsigned recoded_row;    /* the first whose name was not UTF-8; 0 if there is none */

    /* Private. */
    size_t capacity, slot_count;
    uint32_t *slots; /* a hash table of indices, plus 1 */
};

/* Leaves out the EPCs that the filters do. expected_release() must follow, even on failure. */
enum status expected_read(struct expected *expected, const char *path,
                          const struct gs1_hints *hints, const struct filters *filters,
                          struct error *error);
void expected_release(struct expected *expected);

/* Marks the tag as found, and gives its item; NULL if it is not expected. */
const struct expected_item *expected_tick_off(struct expected *expected,
                                              const struct identity *identity);

/* No tag can be ticked off afterwards. */
void expected_conclude(struct expected *expected);

#endif
