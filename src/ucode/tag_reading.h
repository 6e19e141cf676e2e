/* Reads the memory of one tag after another that an inventory has listed. */
#ifndef SDRFID_UCODE_TAG_READING_H
#define SDRFID_UCODE_TAG_READING_H

#include "reader/singulation.h"

struct tag_reading {
    struct station *station;
    double patience_s;
    bool listens_further;

    /* Whether the radio can get a handle, and why not. */
    enum status status;
    struct error error;

    /* Private. */
    struct link_request request;
    struct link link;
    enum method method;
};

/* Goes to a link that gives handles, if there is one, and back to the inventory's. */
void tag_reading_open(struct tag_reading *reading);
void tag_reading_close(const struct tag_reading *reading);

/* Readies a singulation for reading only: any tag that looks like the listed one will do, which
 * takes one handle. singulation_release() must follow. */
void tag_reading_begin(const struct tag_reading *reading, struct singulation *singulation,
                       const struct identity *listed);

/* A `count` of 0 reads to the end of the EPC or else of the bank, up to `most` words, and is set to
 * their number. */
enum status tag_reading_read(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t *count, size_t most, uint16_t *words, struct error *error);

#endif
