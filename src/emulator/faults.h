/* Things to go wrong with an emulated radio, each once, at a time of its clock. */
#ifndef SDRFID_EMULATOR_FAULTS_H
#define SDRFID_EMULATOR_FAULTS_H

#include <stddef.h>

#include "base/status.h"

enum fault_kind {
    FAULT_UNDERFLOW,
    FAULT_OVERFLOW,
    FAULT_STALL,
    FAULT_DISCONNECT,
    FAULT_PAUSE,
    FAULT_BUSY
};

enum { FAULTS_MOST = 16 };

struct fault {
    enum fault_kind kind;
    double time_s;
    double length_s; /* 0: the kind's usual one */
};

struct faults {
    size_t count;
    struct fault items[FAULTS_MOST];
};

/* Adds KIND@SECONDS[:LENGTH]. */
enum status faults_parse(struct faults *faults, const char *text, struct error *error);

/* The one that comes first, or NULL. Set its time to INFINITY once it has struck. */
struct fault *faults_next(struct faults *faults);

#endif
