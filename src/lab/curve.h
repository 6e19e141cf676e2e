/* Values against frequency, power or angle: a sweep's result, a reference tag, limits, a path's
 * loss. */
#ifndef SDRFID_LAB_CURVE_H
#define SDRFID_LAB_CURVE_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

enum quantity {
    QUANTITY_FREQUENCY,
    QUANTITY_POWER, /* at the transmit port, where it is not the threshold */
    QUANTITY_THRESHOLD,
    QUANTITY_UNCERTAINTY,
    QUANTITY_SPREAD,
    QUANTITY_INCIDENT, /* on the tag, at QUANTITY_POWER */
    QUANTITY_SENSITIVITY,
    QUANTITY_BACKSCATTER,
    QUANTITY_DELTA_RCS,
    QUANTITY_RANGE,
    QUANTITY_RANGE_UNCERTAINTY,
    QUANTITY_REVERSE_RANGE,
    QUANTITY_RSSI_DBFS,
    QUANTITY_RSSI_DBM,
    QUANTITY_GAIN,
    QUANTITY_PHASE,
    QUANTITY_SNR,
    QUANTITY_BLF,
    QUANTITY_PATH_LOSS,
    QUANTITY_TRIALS,
    QUANTITY_BACKSCATTER_UNCERTAINTY,
    QUANTITY_FIELD,
    QUANTITY_TARI,
    QUANTITY_ANGLE,

    /* Only in calibrations and limit files. */
    QUANTITY_RECEIVE_OFFSET,
    QUANTITY_MAX_THRESHOLD,
    QUANTITY_MAX_SENSITIVITY,
    QUANTITY_MIN_SENSITIVITY,
    QUANTITY_MIN_BACKSCATTER,
    QUANTITY_MIN_RANGE,
    QUANTITY_COUNT,
};

struct quantity_info {
    const char *key, *unit;
    int decimals;
};

extern const struct quantity_info quantities[QUANTITY_COUNT];

enum point_status { POINT_MEASURED, POINT_NO_REPLY, POINT_RECEIVER_LIMITED, POINT_BELOW_RANGE };

extern const char *const point_status_names[];

/* The same for people; NULL for POINT_MEASURED. */
extern const char *const point_status_words[];

struct point {
    double value[QUANTITY_COUNT]; /* NAN where unknown */
    enum point_status status;
    const char *encoding; /* of the replies; NULL where unknown */
};

struct point point_at(double frequency_hz);

enum { CURVE_MAX_POINTS = 20000, CURVE_LABEL_SIZE = 128 };

/* Starts zeroed. Points are kept in the order of frequency, and then of power or arrival. */
struct curve {
    char label[CURVE_LABEL_SIZE];
    bool simulated, uncalibrated;
    unsigned total_row; /* of its file, which was left out; or 0 */
    size_t count, capacity;
    struct point *points;
};

/* Makes room, so that adding that many points in all does not allocate. */
enum status curve_reserve(struct curve *curve, size_t count, struct error *error);
enum status curve_add(struct curve *curve, const struct point *point, struct error *error);
void curve_release(struct curve *curve);

bool curve_has(const struct curve *curve, enum quantity quantity);

bool curve_has_point_at(const struct curve *curve, double frequency_hz);

static inline double curve_frequency(const struct curve *curve, size_t index)
{
    return curve->points[index].value[QUANTITY_FREQUENCY];
}

/* On the line between the nearest points that have the quantity; NAN beyond the last of them. */
double curve_at(const struct curve *curve, enum quantity quantity, double frequency_hz);

#endif
