/* Small arithmetic that every layer needs. */
#ifndef SDRFID_BASE_NUMERIC_H
#define SDRFID_BASE_NUMERIC_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define LIGHT_M_PER_S 299792458.0

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline int64_t min_i64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_i64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static inline double square(double value)
{
    return value * value;
}

/* Finite even for a ratio of zero, since the result may end up in JSON. */
static inline double db_from_power(double ratio)
{
    return 10 * log10(ratio > 1e-90 ? ratio : 1e-90);
}

static inline double power_from_db(double db)
{
    return pow(10, db / 10);
}

static inline double amplitude_from_db(double db)
{
    return pow(10, db / 20);
}

#endif
