/* Tells two colliding tags apart by their channels, whatever their clocks and data.
 *
 *        h2 *-----* h1 + h2    Two tags put the signal on the corners of a parallelogram. Seen at
 *          /     /             right angles to one side, only the other tag moves it, so there it
 *       0 *-----* h1           has just two values. Three tags leave no such direction.
 *
 * Kurtosis less squared skewness less 1 is zero for two values and positive for anything else
 * (Pearson's inequality), so the direction is that in which this is least. */
#ifndef SDRFID_DSP_SEPARATE_H
#define SDRFID_DSP_SEPARATE_H

#include "dsp/baseband.h"

struct separation {
    double complex axis; /* turns that direction onto the real axis */
    double impurity;     /* the measure above; 1 for two equal tags seen together, 2 for noise */
    double flatness;     /* the least variance in any direction over the greatest */
};

/* From the cells between `from` and `to`, in points of `step` cells: long ones have less noise, and
 * short ones straddle fewer edges. */
struct separation separate(const struct baseband *baseband, double from, double to, double step);

#endif
