/* What a station learns from its own leakage: the carrier, tones and noise, and the delay between
 * its two streams. Only the station uses this. */
#ifndef SDRFID_STATION_SOUNDING_H
#define SDRFID_STATION_SOUNDING_H

#include "station/station.h"

#define SOUNDING_US 1000.0

static inline double samples_in(const struct station *station, double duration_us)
{
    return duration_us * station->phy->per_us;
}

/* False when out of memory; sounding_release() is safe either way. */
bool sounding_init(struct station *station);
void sounding_release(struct station *station);

/* Learns the carrier and the noise from the plain carrier before `end`. */
void sounding_take(struct station *station, double end);

/* On a hurried radio a sounding is done in steps, and takes up to this much longer. */
double sounding_rests_us(const struct station *station);

/* Sends a NAK, which tags that have just woken ignore, and finds it in the leakage. */
void sounding_align(struct station *station, int64_t first_sample);

/* The carrier's amplitude before `end`, less the DC that is there before `dark_end`. */
double sounding_level(struct station *station, double dark_end, double end);

#endif
