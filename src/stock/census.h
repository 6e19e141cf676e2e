/* An inventory as a site wants it: without stray reads, set against a list, with each tag's memory
 * and the time of day, and with the tags' coming and going.
 *
 * The inventory keeps a list of all that it hears, since it must silence strays too. The census has
 * its own, of the reads that count. */
#ifndef SDRFID_STOCK_CENSUS_H
#define SDRFID_STOCK_CENSUS_H

#include "base/air_clock.h"
#include "stock/expected.h"
#include "stock/readout.h"

enum census_event {
    CENSUS_ARRIVE,
    CENSUS_READ,
    CENSUS_LEAVE,
    CENSUS_TOTAL, /* of a tag that has left, before it makes room in a list that is nearly full */
};

/* What is known of a tag besides its entry in the list. */
struct standing {
    double utc_s;     /* of its last read */
    double arrived_s; /* the latest time, */
    uint64_t reads;   /* and its reads since then */
    bool present;
    const struct expected_item *item; /* NULL if it is not expected */

    const char *error; /* of reading its memory; NULL if that worked */
    size_t word_count;
    unsigned visits_left;
};

struct census_setup {
    double least_db;                /* see sighting_level_db() */
    double leave_after_s;           /* 0: tags neither arrive nor leave */
    struct expected *expected;      /* may be NULL */
    const struct memory_span *span; /* may be NULL */
    double patience_s;

    /* It runs between two exchanges, and must not block. */
    void (*on_event)(void *context, enum census_event event, size_t index);
    void *context;
};

struct census {
    struct census_setup setup;
    struct taglist *tags;
    struct standing *standings; /* by the tags' indices */
    struct air_clock clock;
    double now_s; /* the air time at the end of the latest pass, or of the run */
    struct census_counts {
        uint64_t tags, unexpected, read_errors; /* with the tags that have been forgotten */
        uint64_t stray_reads, arrivals, departures;
    } counts;

    /* Private. */
    struct station *station;
    struct inventory_watcher watcher;
    struct taglist *heard, *waiting; /* the second for a visit */
    double gain_db, end_s, passed_s, due_s;
    bool wants_look, full, has_slot_result;
    struct readout readout;
    struct readout_result slot_result;
    uint16_t *words;
};

/* NULL if memory is short. */
struct census *census_create(const struct census_setup *setup);
void census_destroy(struct census *census);

/* Hooks the census into an inventory that is about to run, and gives the list for that. */
struct taglist *census_begin(struct census *census, struct station *station,
                             struct inventory_setup *inventory);

/* Once that has ended, however it has. */
void census_end(struct census *census, struct inventory_counts *counts);

/* What was read of the tag's memory. */
const uint16_t *census_words(const struct census *census, size_t index);

#endif
