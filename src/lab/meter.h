/* Measures one point of one tag: its turn-on threshold, or its reply at a given power. */
#ifndef SDRFID_LAB_METER_H
#define SDRFID_LAB_METER_H

#include "lab/curve.h"
#include "lab/dut.h"

/* How far below the greatest power a threshold is looked for. */
#define METER_DEPTH_DB 60.0

struct meter;

/* The station's power is the most that is used. `trials` is for a point whose threshold is noisy.
 * NULL when out of memory. */
struct meter *meter_create(struct dut *dut, unsigned trials);
void meter_destroy(struct meter *meter);

/* A narrow antenna answers only in a part of the range, so the tag is looked for at several of the
 * frequencies. If it answers at none, the filters alone pick it. */
enum status meter_choose(struct meter *meter, const struct curve *frequencies, struct error *error);

struct meter_hint {
    double threshold_dbm; /* NAN if there is no telling */
    double error_db;
    bool rough; /* a quarter of a decibel will do, and the backscatter as it comes */
};

/* At the point's frequency. A point that the receiver limits is measured again on the most
 * sensitive link. */
enum status meter_threshold(struct meter *meter, struct meter_hint hint, struct point *point,
                            struct error *error);

/* Where the latest search ended, whether or not it found a threshold. */
double meter_last_dbm(const struct meter *meter);

/* At the point's frequency and power. */
enum status meter_backscatter(struct meter *meter, struct point *point, struct error *error);

/* Being interrupted is no failure, unless the tag's memory was left in doubt. */
enum status meter_outcome(const struct meter *meter, enum status status);

#endif
