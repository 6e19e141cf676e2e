/* The shape of one low pulse in each modulation: a factor that multiplies the carrier. */
#ifndef SDRFID_DSP_PIE_SHAPE_H
#define SDRFID_DSP_PIE_SHAPE_H

#include <stdbool.h>
#include <stddef.h>

#include "dsp/iq.h"

enum modulation { MODULATION_DSB, MODULATION_PR, MODULATION_SSB };

extern const char *const modulation_names[];

#define PIE_DELIMITER_US 12.5

enum { PIE_SHAPE_STEPS = 128, PIE_SHAPE_CAPACITY = 6 * PIE_SHAPE_STEPS };

/* Times are in Tari. */
struct pie_shape {
    double lead;   /* from the first entry to the rising edge */
    double width;  /* from the falling edge to the rising edge, at half depth */
    bool reverses; /* the carrier has the opposite sign afterwards */
    size_t count;
    iq factor[PIE_SHAPE_CAPACITY]; /* PIE_SHAPE_STEPS to a Tari */
};

void pie_shape_symbol(struct pie_shape *shape, enum modulation modulation);

/* Only a PR-ASK delimiter can reverse. */
void pie_shape_delimiter(struct pie_shape *shape, enum modulation modulation, double tari_us,
                         bool reverses);

/* A low level of UCODE EPC 1.19's Manchester code, with the slowest edges that its depth allows. */
void pie_shape_level(struct pie_shape *shape, double tari_us, double width_us, bool shallow);

#endif
