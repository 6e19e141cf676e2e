/* Parallel encoding as a job: list the tags, check that they stay distinct, write, verify.
 *
 * One Write reaches every tag that has the power for it, heard or not. So the level is one at which
 * any such tag is heard; a roll call on the same channel makes sure that none is unlisted; and only
 * the listed ones are asked to take part. */
#ifndef SDRFID_PROVISION_ENCODE_H
#define SDRFID_PROVISION_ENCODE_H

#include "epc/gs1.h"
#include "provision/reach.h"
#include "ucode/parallel.h"

struct encoding_job {
    uint16_t words[PARALLEL_WORDS];
    uint16_t class_bits; /* those of PARALLEL_SERIAL_BITS that the SKU takes, as a GID's does */

    struct taglist *before, *after;
    struct listing listing;
    bool complete; /* every tag that answered beforehand is listed */
    struct reach reach;
    size_t encoded, out_of_reach, unlisted;
    double write_time_s; /* 0 if nothing was sent */
    bool verified;       /* `after` was listed after the last write */

    /* Private. */
    struct taglist *serials; /* this and the next two go by the order of `before` */
    struct answer *lacking;
    const struct identity **found;
};

/* `job` starts zeroed. encode_release() is safe whether or not this succeeds. */
enum status encode_create(struct encoding_job *job, struct error *error);
void encode_release(struct encoding_job *job);

/* What gs1_parse_class() takes, or the EPC's first 16 hex digits. */
enum status encode_parse_sku(struct encoding_job *job, const char *text,
                             const struct gs1_hints *hints, struct error *error);

/* These two leave the station on the usual link. */
enum status encode_plan(struct encoding_job *job, struct station *station,
                        const struct link_request *usual, struct error *error);
enum status encode_write(struct encoding_job *job, struct error *error);

enum encode_fate {
    FATE_ENCODED,
    FATE_UNCHANGED,
    FATE_HALF_WRITTEN,
    FATE_UNKNOWN, /* it was not identified afterwards */
};

struct encoded_tag {
    const struct identity *old;
    struct identity wanted;
    bool in_reach;                /* as its Tag Power Indicator had it beforehand */
    enum encode_fate fate;        /* after encode_write() */
    const struct identity *found; /* as it was heard afterwards, or NULL */
};

/* Of a tag in `before`. */
struct encoded_tag encode_tag(const struct encoding_job *job, size_t index);

/* Of a tag in `after`. */
bool encode_was_listed(const struct encoding_job *job, const struct identity *tag);
bool encode_has_sku(const struct encoding_job *job, const struct identity *tag);

/* Why tags that are listed may not be written. */
void encode_explain_reach(const struct encoding_job *job, struct error *reason);

#endif
