/* What a pattern comes to at one frequency. */
#ifndef SDRFID_LAB_LOBES_H
#define SDRFID_LAB_LOBES_H

#include "lab/curve.h"

struct lobes {
    const struct point *points; /* in the order in which the angles were reached */
    size_t count, measured;
    const struct point *best, *worst; /* of those that were measured; NULL if none was */
    double beamwidth_deg;             /* at 3 dB, around the best; NAN if an edge was not reached */
    bool closed;                      /* the last angle is a step short of the first */
};

/* Of the curve's points from `first` on that have the same frequency. */
struct lobes lobes_of(const struct curve *pattern, size_t first);

/* How far a point lies below the best one: 0 or less, or NAN. */
double lobes_level_db(const struct lobes *lobes, const struct point *point);

#endif
