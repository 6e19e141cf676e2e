#include "gate/squelch.h"

#include <math.h>

#define LEAST_SHARE 0.01
#define MEMORY 300.0 /* in controls */
#define MARGIN_DB 2.0
#define SNR_MARGIN_DB 3.0
#define LEAST_SNR_DB 8.0
#define DECAY_DB 0.01 /* for each control */

/* A burst that is this far over the most is no reason to be deaf between bursts. */
#define BEYOND_HELP_DB 6.0

void squelch_learn(struct squelch *squelch, const struct answer *control, double gain_db)
{
    squelch->share += (control->heard - squelch->share) / MEMORY;
    squelch->share = squelch->share < LEAST_SHARE / MEMORY ? 0 : squelch->share;
    squelch->has_level &= squelch->share > 0;
    squelch->below_db += DECAY_DB;
    squelch->snr_db = fmax(LEAST_SNR_DB, squelch->snr_db - DECAY_DB);
    if (!control->sighted)
        return;
    squelch->snr_db = fmax(squelch->snr_db, control->sighting.snr_db);
    double below_db = squelch->most_db - (control->sighting.rssi_dbfs - gain_db + MARGIN_DB);
    if (below_db < -BEYOND_HELP_DB || (squelch->has_level && below_db > squelch->below_db))
        return;
    squelch->below_db = fmax(0, below_db);
    squelch->has_level = true;
}

bool squelch_is_on(const struct squelch *squelch)
{
    return squelch->share > LEAST_SHARE;
}

void squelch_apply(const struct squelch *squelch, struct answer *answer, double gain_db,
                   enum squelch_use use)
{
    bool is_faint = answer->sighted ? squelch->has_level && answer->sighting.rssi_dbfs - gain_db <
                                                                squelch->most_db - squelch->below_db
                                    : use == SQUELCH_TO_TELL;
    bool is_clean = use != SQUELCH_TO_ALARM && answer->clear &&
                    answer->sighting.snr_db > squelch->snr_db + SNR_MARGIN_DB;
    if (is_faint && !is_clean && squelch_is_on(squelch))
        *answer = (struct answer){0};
}
