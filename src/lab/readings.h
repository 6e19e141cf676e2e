/* The replies that one point has drawn, and what they say of the tag's signal. */
#ifndef SDRFID_LAB_READINGS_H
#define SDRFID_LAB_READINGS_H

#include "lab/curve.h"
#include "station/sighting.h"

enum { READINGS_CAPACITY = 2200 };

struct readings {
    size_t count;
    struct reading {
        double power_dbm, gain_db;
        struct sighting sighting;
    } items[READINGS_CAPACITY];
};

/* Fills in the signal from the replies within `near_db` of `power_dbm`, scaled to that power and to
 * `gain_db`. The backscatter's uncertainty is that of their mean. False if there are none. */
bool readings_describe(const struct readings *readings, double power_dbm, double near_db,
                       double gain_db, struct point *point);

#endif
