/* One TagReportData: a tag, and its sightings since the last report (section 13.2.3). */
#ifndef SDRFID_LLRP_ENTRY_H
#define SDRFID_LLRP_ENTRY_H

#include "llrp/accessspec.h"

/* The results of an AccessSpec's OpSpecs, and all else that an entry can hold. */
enum {
    LLRP_MOST_RESULT_BYTES = LLRP_MOST_OPS * (16 + 2 * LLRP_MOST_WORDS),
    LLRP_MOST_ENTRY_BYTES = LLRP_MOST_RESULT_BYTES + 256,
};

struct llrp_entry {
    struct identity identity;
    uint64_t first_us, last_us; /* since 1970 */
    int8_t rssi_dbm;
    uint16_t channel, count;

    uint32_t rospec_id, accessspec_id;
    uint16_t spec_index, inventory_id;
    unsigned contents;
    uint8_t *results; /* encoded */
    size_t result_size;
    bool ends_report;
};

/* Of the EPC alone. */
uint32_t llrp_entry_hash(const struct llrp_entry *entry);

/* Adds `later` to it, unless section 13.2.3.1 keeps them apart. */
bool llrp_entry_merge(struct llrp_entry *entry, const struct llrp_entry *later);

void llrp_put_entry(struct llrp_writer *writer, const struct llrp_entry *entry);

#endif
