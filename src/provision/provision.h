/* Programs the tags in the field with a job's rows. A row is claimed for a tag in the journal
 * before anything is written, and goes to another only if that tag is known to be unchanged. */
#ifndef SDRFID_PROVISION_PROVISION_H
#define SDRFID_PROVISION_PROVISION_H

#include "provision/matching.h"
#include "provision/steps.h"

struct provision_result {
    const struct job_row *row;
    const struct identity *tag;      /* NULL if there was none */
    const struct identity *before;   /* with the EPC that it came with; NULL if that is not known */
    const struct sighting *sighting; /* NULL if it is not in the field */
    const struct error *problem;     /* NULL on success */
    bool unasked;                    /* as in struct match */
    bool freed;                      /* the tag is unchanged, and the row goes to the next */
};

struct provision_setup {
    struct station *station;

    const struct filters *filters; /* which tags may be taken */
    struct matching_rules rules;
    bool has_password;
    uint32_t password; /* the access password that the tags have beforehand */
    bool confirmed;    /* --yes */
    double duration_s; /* how long to wait for further tags */
    double patience_s; /* as for ack_link_check() */
    bool real_time;    /* the radio waits for nobody */

    void (*on_result)(void *context, const struct provision_result *result);
    /* These may be NULL. The first is called with the carrier off, before the first such tag is
     * written; the second with the stream running. */
    void (*on_unasked)(void *context, const struct provision_result *result);
    enum status (*before_journal)(void *context, struct error *error);
    void *context;
};

struct provision_counts {
    size_t done;        /* rows, in this run or before */
    size_t provisioned; /* in this run */
    size_t unasked;     /* encoded tags that were taken for want of blank ones */
    uint64_t reads;
};

/* STATUS_TAG if rows are left. */
enum status provision_run(const struct provision_setup *setup, const struct job *job,
                          struct journal *journal, struct provision_counts *counts,
                          struct error *error);

#endif
