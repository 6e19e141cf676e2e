/* Runs the decoder over samples and keeps what it found. */
#ifndef SDRFID_TESTS_HEARD_H
#define SDRFID_TESTS_HEARD_H

#include "follow/band.h"
#include "support/synth.h"

struct heard {
    /* Names of commands, "!" after a bad one; replies as hex, "?" if unclear, "!" for a bad CRC. */
    char transcript[1 << 16];
    struct traffic_counts counts;
    size_t epc_count;
    struct bits epcs[1024];
    double offsets_hz[1024]; /* at which each was heard */
    double last_start;       /* of a frame */
    bool out_of_order;
    struct reply last_reply;
};

/* The result stays valid until the next call. */
const struct heard *hear(const iq *samples, size_t count, double rate_hz);

/* Finishes, decodes and destroys the recording. */
const struct heard *hear_synth(struct synth *synth);

struct read_rate {
    size_t sent, right, wrong;
};

/* Decodes `count` reads of random tags. */
struct read_rate measure_reads(struct synth_setup setup, size_t count);

struct false_reads {
    size_t captured; /* EPCs that one of the colliding tags did send */
    size_t invented;
};

/* Each slot is an ACK followed by noise, or by up to four tags' EPCs at once. */
struct false_reads measure_false_reads(size_t slots, uint64_t seed);

#endif
