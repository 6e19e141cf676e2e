/* Decides which tag gets which row, and in what order. It sends nothing. */
#ifndef SDRFID_PROVISION_MATCHING_H
#define SDRFID_PROVISION_MATCHING_H

#include "provision/job.h"
#include "provision/journal.h"
#include "reader/taglist.h"

/* When a tag that is not blank, and that no row names, is given a row. */
enum encoded_rule {
    ENCODED_IF_NO_BLANK, /* if the job has met no blank tag, in this run or by its journal */
    ENCODED_NEVER,       /* not even if a row has its TID */
    ENCODED_AFTER_BLANKS,
};

struct matching_rules {
    enum encoded_rule encoded;
    bool fenced;
    double least_rssi_db; /* dBm where the radio is calibrated, else dBFS */
};

struct match {
    const struct job_row *row;
    const struct tag *tag;
    bool unasked;         /* it is encoded, and is taken only for want of a blank one */
    bool ambiguous;       /* it is only one of several with the TID */
    struct error refusal; /* if it has a text, the row must not be written */
};

struct matching;

/* The job and the journal stay the caller's. NULL if memory is short. */
struct matching *matching_create(const struct job *job, struct journal *journal,
                                 const struct matching_rules *rules);
void matching_destroy(struct matching *matching);

/* Starts on a new survey, which must stay as it is until the next. */
enum status matching_begin(struct matching *matching, const struct taglist *field,
                           struct error *error);

/* First the tags that have a row of their own, then blank ones, then others; the strongest of each
 * kind first. False when none is left. */
bool matching_next(struct matching *matching, struct match *match);

/* Takes in what the journal now says of the match's row. With `give_up`, its tag is not offered
 * again. */
void matching_settle(struct matching *matching, const struct match *match, bool give_up);

/* Why a row that is not done has no tag. */
void matching_explain(struct matching *matching, const struct job_row *row, struct error *reason);

#endif
