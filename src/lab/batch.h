/* Measures many tags at a few frequencies: all that are in the field, or one label after another.
 */
#ifndef SDRFID_LAB_BATCH_H
#define SDRFID_LAB_BATCH_H

#include "lab/lot.h"
#include "lab/meter.h"

enum batch_kind {
    BATCH_FIELD,
    BATCH_ARRIVING, /* each tag that comes into the field */
    BATCH_FED,      /* one label after each call of `feed` */
};

struct batch_setup {
    enum batch_kind kind;
    struct dut *dut;
    const struct budget *budget;
    unsigned trials;    /* as for meter_create() */
    size_t most_labels; /* that come one after another; 0 for no end */

    /* Runs with the carrier off, and clears `more` to end the run. */
    enum status (*feed)(void *context, size_t number, bool *more, struct error *error);

    /* For the lot's newest label. It runs between exchanges, and must not block. */
    void (*on_label)(void *context);
    void *context;
};

struct batch_counts {
    size_t total;      /* that will be measured, once that is known */
    size_t left_early; /* tags that went before they were measured, and are not in the lot */
    bool unread_tags;  /* some answered and could not be named */
    bool finished;
};

/* Adds to the lot. Being interrupted is no failure. */
enum status batch_run(const struct batch_setup *setup, struct lot *lot, struct batch_counts *counts,
                      struct error *error);

#endif
