/* Makes recordings of some other reader's traffic: rectangular pulses that owe nothing to our
 * transmitter, replies at a stated Eb/N0, and a choice of impairments. */
#ifndef SDRFID_TESTS_SYNTH_H
#define SDRFID_TESTS_SYNTH_H

#include "base/rng.h"
#include "gen2/link.h"

/* Zero leaves an impairment out, and gives the usual value for a dimension. */
struct synth_setup {
    double rate_hz, blf_hz;
    enum encoding encoding;
    bool pilot;
    bool reversals; /* the carrier changes sign in every pulse */
    bool envelope_only;
    uint64_t seed;

    double tari_us, delimiter_us, pulse_tari;
    double smear_us;   /* a moving average over the envelope */
    double clock_span; /* tags' clocks are off by up to this, and then drift by up to 2.5 % */
    double clock_error;
    double t1_factor;

    double leakage_db; /* over the tag's half step; the leakage is 1 */
    double ebn0_db;
    double offset_hz, dc;
    double drift, drift_hz;
    double tone, tone_hz; /* the amplitude, against the tag's half step */
    double ringing, ringing_hz;
    double chatter_us;  /* for this long at each edge, the envelope jumps about at random */
    double phase_noise; /* the carrier's, in radians RMS, with a corner at 10 kHz */
};

struct synth {
    struct synth_setup setup;
    struct link link;
    struct rng rng;
    double time, command_end, reply_end;
    double complex channel; /* of the next reply */
    double clock_error;
    size_t capacity, count;
    float *carrier;
    iq *samples;
};

struct synth *synth_create(const struct synth_setup *setup);
void synth_destroy(struct synth *synth);

/* Draws another tag: its phase and its clock. */
void synth_new_tag(struct synth *synth);

void synth_wait(struct synth *synth, double duration_us);
void synth_command(struct synth *synth, struct bits bits);
void synth_query(struct synth *synth);
struct bits synth_query_bits(const struct synth *synth);

/* Data symbols without a delimiter or a frame-sync. */
void synth_pulses(struct synth *synth, struct bits bits);

/* T1 after the last command, or with a pilot `delay_us` after it. Called again, it collides. */
void synth_reply(struct synth *synth, struct bits bits, double delay_us);

/* A new tag with a random RN16 and EPC: Query, RN16, ACK, EPC. */
void synth_read(struct synth *synth, struct bits *epc);

/* Completes `samples` and `count`. */
void synth_finish(struct synth *synth);

#endif
