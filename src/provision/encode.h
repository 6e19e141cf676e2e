/* Parallel encoding as a job: list the tags, check that they stay distinct, write, verify. */
#ifndef SDRFID_PROVISION_ENCODE_H
#define SDRFID_PROVISION_ENCODE_H

#include "epc/gs1.h"
#include "reader/inventory.h"
#include "ucode/parallel.h"

struct encoding_job {
    uint16_t words[PARALLEL_WORDS];
    uint16_t class_bits; /* those of PARALLEL_SERIAL_BITS that the SKU takes, as a GID's does */
    struct taglist *before, *after; /* the caller's */
    size_t encoded;
    double write_time_s;
};

/* What gs1_parse_class() takes, or the EPC's first 16 hex digits. */
enum status encode_parse_sku(struct encoding_job *job, const char *text,
                             const struct gs1_hints *hints, struct error *error);

enum status encode_plan(struct encoding_job *job, struct station *station, struct error *error);
enum status encode_write(struct encoding_job *job, struct station *station, struct error *error);

/* What a tag becomes, and whether it has been seen as that. */
struct identity encode_identity(const struct encoding_job *job, const struct identity *old);
bool encode_succeeded(const struct encoding_job *job, const struct identity *old);

#endif
