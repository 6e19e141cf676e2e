/* Carries an AccessSpec out on one tag, with the care of the tag commands: a tag that is to be
 * changed is singled out first, its chip's rules hold, and what is written is read back. */
#ifndef SDRFID_LLRP_OPERATION_H
#define SDRFID_LLRP_OPERATION_H

#include "llrp/entry.h"
#include "ucode/tag_reading.h"

/* What came of one OpSpec. */
struct llrp_outcome {
    const struct llrp_op *op;
    const struct identity *tag; /* as the inventory saw it */
    const struct error *error;  /* NULL if it succeeded */
    bool has_handles;           /* the radio is fast enough */
};

struct llrp_operation {
    struct tag_reading reading; /* open */
    struct taglist *scratch;
    void (*on_outcome)(void *context, const struct llrp_outcome *outcome);
    void *context;

    /* Private. */
    struct identity listed;
    struct filters filters;
    struct singulation singulation;
    uint32_t password;
    bool tried_choosing;
    enum status chosen;
    struct error choice_error;
};

/* `filters` are the inventory's. llrp_operation_end() must follow. */
void llrp_operation_begin(struct llrp_operation *operation, const struct identity *listed,
                          const struct filters *filters);

void llrp_operation_end(struct llrp_operation *operation);

enum llrp_match { LLRP_MEANT, LLRP_NOT_MEANT, LLRP_UNDECIDED };

/* Reads what the patterns need. Where no tag can be reached, one that may be meant is, so that the
 * client is told. */
enum llrp_match llrp_operation_match(struct llrp_operation *operation,
                                     const struct llrp_accessspec *accessspec);

/* Runs the OpSpecs up to the first that fails, and writes their results. One that changes the tag
 * is not interrupted. */
void llrp_operation_run(struct llrp_operation *operation, const struct llrp_accessspec *accessspec,
                        struct llrp_writer *results);

#endif
