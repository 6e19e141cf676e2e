/* Holds one tag's protocol behaviour against Gen2, and tries what this reader assumes of tags. */
#ifndef SDRFID_LAB_EXAMINE_H
#define SDRFID_LAB_EXAMINE_H

#include "reader/singulation.h"

enum finding_verdict {
    FINDING_PASS,
    FINDING_FAIL,
    FINDING_UNCLEAR, /* it was tried, and the set-up may be to blame */
    FINDING_SKIPPED,
    FINDING_VERDICTS,
};

extern const char *const finding_verdict_names[];

enum { FINDING_NOTE_SIZE = 200 };

/* A number that does not apply is NAN. */
struct finding {
    const char *check, *unit;
    enum finding_verdict verdict;
    struct link link; /* with a BLF of 0 where it plays no part */
    bool all_encodings;
    double value;
    double low, high;   /* between which the value lies, or its readings did */
    double least, most; /* that Gen2 allows */
    unsigned tries, successes;
    char note[FINDING_NOTE_SIZE];
};

struct examination {
    /* Set up by the caller, with the station on its probing link. Afterwards its identity is the
     * tag's, if that was `named`. */
    struct singulation singulation;
    const struct filters *filters;
    const struct bits *epc; /* the exact one wanted, or empty */
    bool may_write;

    /* These run between exchanges, and must not block. */
    void (*on_finding)(void *context, const struct finding *finding);
    void (*on_progress)(void *context, size_t done, size_t total);
    void *context;

    bool named, finished;
    uint64_t write_cycles;
};

/* A check that the tag fails is no failure here, and nor is being interrupted. */
enum status examine_run(struct examination *examination, struct error *error);

#endif
