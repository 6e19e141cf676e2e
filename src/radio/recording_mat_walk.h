/* Visits a MATLAB variable and all that is nested in it, each under the name that MATLAB has for
 * it: s.iq, c{2}, runs(3).iq. */
#ifndef SDRFID_RADIO_RECORDING_MAT_WALK_H
#define SDRFID_RADIO_RECORDING_MAT_WALK_H

#include <matio.h>

#include "radio/sample_format.h"

enum { MAT_NAME_SIZE = 256, MAT_DEEPEST = 6 };

/* It starts zeroed, but for the top. */
struct mat_walk {
    matvar_t *top;
    char name[MAT_NAME_SIZE]; /* of the last part */

    /* Private. */
    size_t depth;
    struct {
        matvar_t *part;
        size_t next, name_length;
    } levels[MAT_DEEPEST];
};

/* The variable itself comes first, and NULL last. */
matvar_t *mat_walk_next(struct mat_walk *walk);

/* False unless it is a matrix of numbers. The format is that of a real part. */
bool mat_format_of(const matvar_t *part, struct sample_format *format);
double mat_elements_of(const matvar_t *part);

/* What reading it would take, with all its parts. */
double mat_bytes_of(matvar_t *variable);

#endif
