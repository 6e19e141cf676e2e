/* Matches the tags in the field to a job's rows, and programs them. A row is claimed for a tag in
 * the journal before anything is written, and from then on goes to no other tag. */
#ifndef SDRFID_PROVISION_PROVISION_H
#define SDRFID_PROVISION_PROVISION_H

#include "provision/journal.h"
#include "provision/steps.h"

struct provision_setup {
    struct station *station;

    const struct filters *filters; /* which tags may be taken */
    bool has_password;
    uint32_t password; /* the access password that the tags have beforehand */
    bool confirmed;    /* --yes */
    double duration_s; /* how long to wait for further tags */

    /* `problem` is NULL on success, and `tag` is NULL if there was none. */
    void (*on_result)(void *context, const struct job_row *row, const struct identity *tag,
                      const struct error *problem);
    /* Called with the carrier off. May be NULL. */
    enum status (*before_journal)(void *context, struct error *error);
    void *context;
};

struct provision_counts {
    size_t done;        /* rows, in this run or before */
    size_t provisioned; /* in this run */
    uint64_t reads;
};

/* STATUS_TAG if rows are left. */
enum status provision_run(const struct provision_setup *setup, const struct job *job,
                          struct journal *journal, struct provision_counts *counts,
                          struct error *error);

#endif
