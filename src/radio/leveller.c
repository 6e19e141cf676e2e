#include "radio/leveller.h"

#include "base/numeric.h"
#include "dsp/kernels.h"

#define CLIPPED_PEAK 0.98F
#define LEAST_PEAK_DBFS (-15.0)
#define WANTED_PEAK_DBFS (-7.0)
#define STEP_DOWN_DB 9.0
#define LEAST_STEP_UP_DB 3.0

/* Samples from before a change may still be in the driver's buffers for this long. */
#define SETTLING_S 0.12
#define LASTING_CLIP_S 0.01
#define WATCH_S 0.5
#define CEILING_S 60.0

static enum status change(struct leveller *leveller, struct receiver *receiver, double gain_db,
                          struct error *error)
{
    leveller->since_change_s = leveller->clipped_s = 0;
    leveller->has_changed = true;
    return receiver->ops->set_gain(
        receiver, clamp(gain_db, receiver->least_gain_db, receiver->greatest_gain_db), error);
}

bool leveller_is_clipped(const struct leveller *leveller)
{
    return leveller->clipped_s > LASTING_CLIP_S && leveller->since_clip_s < CEILING_S;
}

enum status leveller_watch(struct leveller *leveller, struct receiver *receiver, const iq *samples,
                           size_t count, struct error *error)
{
    double duration_s = (double)count / receiver->rate_hz;
    leveller->since_change_s += duration_s;
    leveller->since_clip_s += duration_s;
    if (count == 0 || (leveller->has_changed && leveller->since_change_s < SETTLING_S))
        return STATUS_OK;
    float peak = kernels_fastest()->peak(samples, count);
    if (peak >= CLIPPED_PEAK) {
        /* Clicks that are far apart do not add up. */
        leveller->clipped_s =
            (leveller->since_clip_s < WATCH_S ? leveller->clipped_s : 0) + duration_s;
        leveller->since_clip_s = 0;
    }
    leveller->peak = fmaxf(leveller->peak, peak);
    leveller->watched_s += duration_s;
    bool clipped = leveller_is_clipped(leveller) && receiver->gain_db > receiver->least_gain_db;
    if (!leveller->may_change || (!clipped && leveller->watched_s < WATCH_S))
        return STATUS_OK;

    double peak_dbfs = db_from_power(square(leveller->peak) + 1e-12);
    leveller->watched_s = leveller->peak = 0;
    if (clipped) {
        leveller->has_ceiling = true;
        leveller->ceiling_db = receiver->gain_db - STEP_DOWN_DB;
        return change(leveller, receiver, leveller->ceiling_db, error);
    }
    leveller->has_ceiling &= leveller->since_clip_s < CEILING_S;
    double gain_db =
        fmin(receiver->gain_db + WANTED_PEAK_DBFS - peak_dbfs,
             leveller->has_ceiling ? leveller->ceiling_db : receiver->greatest_gain_db);
    return peak_dbfs < LEAST_PEAK_DBFS && gain_db >= receiver->gain_db + LEAST_STEP_UP_DB
               ? change(leveller, receiver, gain_db, error)
               : STATUS_OK;
}
