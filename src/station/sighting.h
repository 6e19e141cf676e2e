/* How a tag was heard. */
#ifndef SDRFID_STATION_SIGHTING_H
#define SDRFID_STATION_SIGHTING_H

#include <math.h>

#include "dsp/backscatter.h"

struct sighting {
    double time_s;
    double frequency_hz; /* 0 if unknown */
    double rssi_dbfs;    /* the power of half the step between the tag's two states */
    double rssi_dbm;     /* NAN without calibration */
    double phase_deg;    /* against the leakage */
    double snr_db;       /* Eb/N0 */
    double blf_hz;
};

/* What a floor against stray reads goes by: dBm where the radio is calibrated, and else dBFS at the
 * gain that the run began with. The tag was heard with `more_gain_db` than that. */
static inline double sighting_level_db(const struct sighting *sighting, double more_gain_db)
{
    return isnan(sighting->rssi_dbm) ? sighting->rssi_dbfs - more_gain_db : sighting->rssi_dbm;
}

/* Fills in what the signal alone tells; the time is that of the reply's first edge. */
void sighting_from_quality(struct sighting *sighting, const struct reply_quality *quality,
                           double rate_hz);

#endif
