/* A tag's backscatter, written straight from Gen2 6.3.1.3 and apart from the reader's line code.
 * A chip is half a cycle of the BLF; level 0 is the idle state. Times are in seconds. */
#ifndef SDRFID_SIM_MODULATOR_H
#define SDRFID_SIM_MODULATOR_H

#include "base/bits.h"
#include "dsp/linecode.h"

struct modulator {
    /* Set these, then call modulator_start(). */
    struct bits bits;
    enum encoding encoding;
    bool pilot;
    bool epc119;  /* FM0 with that chip's preamble, and no dummy bit */
    bool endless; /* after the first bit, the rest repeats for ever */
    double blf_hz;
    double drift; /* of the frequency over the reply, as a fraction */
    double duty;

    double start, end;

    /* Private. */
    size_t chip, chip_count;
    bool level, phase, previous_bit;
    double next_edge, clock, length, growth;
};

void modulator_start(struct modulator *modulator, double start);

/* Adds to each sample `step` times the share of its period that the tag spends in level 1. The
 * first sample is centred on `time`. False once the reply is over. */
bool modulator_add(struct modulator *modulator, iq step, double time, double period, iq *samples,
                   size_t count);

#endif
