#include "station/sighting.h"

#include "base/numeric.h"

void sighting_from_quality(struct sighting *sighting, const struct reply_quality *quality,
                           double rate_hz)
{
    *sighting = (struct sighting){
        .time_s = quality->start / rate_hz,
        .rssi_dbfs = db_from_power(square(quality->level)),
        .rssi_dbm = NAN,
        .phase_deg = carg(quality->channel) * 180 / M_PI,
        .snr_db = db_from_power(quality->snr),
        .blf_hz = rate_hz / quality->cycle,
    };
}
