/* Reading, writing and locking one UCODE EPC 1.19 tag. Every command names the tag by its SNR, so
 * nothing is lost in a hop. Addresses and counts are in bytes, and within the memory. */
#ifndef SDRFID_EPC119_ACCESS_H
#define SDRFID_EPC119_ACCESS_H

#include "epc119/commands.h"
#include "station/station.h"

struct epc119_tag {
    struct station *station;
    struct identity identity; /* follows a write to the SNR */
    uint64_t write_cycles;
    struct reply reply; /* the latest */
};

enum status epc119_read(struct epc119_tag *tag, unsigned address, size_t count, uint8_t *bytes,
                        struct error *error);

/* Writes only the bytes that differ, and none if one of them is locked. Each page is confirmed by
 * VERIFY, and all is read back. */
enum status epc119_write(struct epc119_tag *tag, unsigned address, size_t count,
                         const uint8_t *bytes, struct error *error);

/* One WRITE of the page's bytes in `mask`, the first in bit 7, and one VERIFY. True if the tag says
 * that it has programmed them. */
bool epc119_program(struct epc119_tag *tag, unsigned page, const uint8_t bytes[EPC119_PAGE_BYTES],
                    unsigned mask);

enum status epc119_is_locked(struct epc119_tag *tag, unsigned address, bool *locked,
                             struct error *error);

/* For ever. A refusal sounds like success, so QLOCK confirms it. */
enum status epc119_lock(struct epc119_tag *tag, unsigned address, struct error *error);

#endif
