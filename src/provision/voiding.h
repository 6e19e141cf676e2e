/* Decides which label a request to void a row means. A request has effect only once, so that a
 * command line can be run again without voiding the label that took the bad one's place. */
#ifndef SDRFID_PROVISION_VOIDING_H
#define SDRFID_PROVISION_VOIDING_H

#include "provision/job.h"
#include "provision/journal.h"

enum { VOIDING_MOST_REQUESTS = 256 };

struct void_request {
    unsigned line;
    uint8_t tid_words; /* 0: the label that the row has at its first request */
    uint16_t tid[TID_MAX_WORDS];
};

struct void_requests {
    size_t count;
    struct void_request requests[VOIDING_MOST_REQUESTS];
};

/* Adds a list of ROW or ROW:TID, with commas between. */
enum status voiding_parse(struct void_requests *list, const char *text, struct error *error);

enum void_verdict {
    VOID_DUE,      /* the label that the row has now */
    VOID_NO_LABEL, /* the row has none */
    VOID_REPLACED, /* it has one, which came after the one that is meant */
};

/* Fails if the job has no such row, or the TID is neither the row's nor void. */
enum status voiding_judge(const struct void_request *request, const struct job *job,
                          struct journal *journal, enum void_verdict *verdict, struct error *error);

/* Puts the request, as it has just been judged, into the journal. */
enum status voiding_carry_out(const struct job_row *row, enum void_verdict verdict,
                              struct journal *journal, struct error *error);

#endif
