/* Finds roughly where Miller's long pilot begins, by the subcarrier's energy alone.
 *
 * The reply to a Write may come at any time in 20 ms. Searching all of that for a preamble would
 * take a Pluto several times as long as the samples last; this leaves one search. */
#ifndef SDRFID_DSP_ONSET_H
#define SDRFID_DSP_ONSET_H

#include "dsp/baseband.h"

enum { ONSET_MEMORY = 64 };

/* Times are in cells. */
struct onset {
    double from, cycle;
    unsigned cycles; /* in a symbol */
    double noise;    /* of one reading of a symbol */
    size_t count, decides_at;
    double energies[ONSET_MEMORY];

    /* Once it has been found. */
    double start;
    bool sharp; /* then `start` is right to within a symbol */
};

/* Whether a symbol keeps its energy when it is read with a clock that is this far off. */
bool onset_bears(unsigned cycles, double tolerance);

/* `noise` is the density, per cell; 0 if it is not known, which only costs more false finds. */
void onset_begin(struct onset *onset, double from, double cycle, unsigned cycles, double noise);

/* The cell up to which the next step reads. */
double onset_reach(const struct onset *onset);

/* No pilot has begun before this. */
double onset_cleared(const struct onset *onset);

/* Reads one more symbol. True once there is a `start`; to look further, begin again. */
bool onset_step(struct onset *onset, const struct baseband *baseband);

#endif
