/* The labels of a batch, and their statistics. */
#ifndef SDRFID_LAB_LOT_H
#define SDRFID_LAB_LOT_H

#include "gen2/identity.h"
#include "lab/budget.h"

enum { LOT_MAX_FREQUENCIES = 12 };

enum label_fault {
    LABEL_SOUND,
    LABEL_SILENT, /* it was fed, and nothing answered */
    LABEL_STALE,  /* it was fed, and only labels that had been measured answered */
    LABEL_TWIN,   /* no Select tells it from another tag */
};

struct label {
    enum label_fault fault; /* with any, there are no points */
    bool named;
    struct identity identity;
    double time_s, took_s;
    struct point *points; /* one for each of the lot's frequencies */
};

/* Starts zeroed but for the first two, which are borrowed. */
struct lot {
    const struct curve *frequencies;
    const struct curve *limits; /* may be NULL */
    size_t count, capacity, passed;
    struct label *labels;
};

/* Copies the label and its points. */
enum status lot_add(struct lot *lot, const struct label *label, struct error *error);
void lot_release(struct lot *lot);

/* Without limits, a label passes if it has a threshold at every frequency. */
bool lot_passes(const struct lot *lot, const struct label *label, struct error *why);

/* NAN if the label lacks it. */
double lot_value(const struct lot *lot, size_t label, size_t frequency, enum quantity quantity);

struct spread {
    size_t count;
    double mean, deviation, least, most; /* NAN where there are too few */
};

struct spread lot_spread(const struct lot *lot, size_t frequency, enum quantity quantity);

#endif
