#include "gate/squelch.h"

#include <math.h>

#define LEAST_SHARE 0.01
#define MEMORY 300.0 /* in controls */
#define MARGIN_DB 2.0
#define DECAY_DB 0.01 /* for each control */

/* A burst that is this far over the most is no reason to be deaf between bursts. */
#define BEYOND_HELP_DB 6.0

/* Two answers that differ by this much have not the same cause. */
#define APART_DB 6.0

void squelch_learn(struct squelch *squelch, const struct answer *control, double gain_db)
{
    squelch->share += (control->heard - squelch->share) / MEMORY;
    squelch->share = squelch->share < LEAST_SHARE / MEMORY ? 0 : squelch->share;
    squelch->has_level &= squelch->share > 0;
    squelch->below_db += DECAY_DB;
    if (!control->sighted)
        return;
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

double squelch_level_db(const struct squelch *squelch)
{
    return squelch_is_on(squelch) && squelch->has_level ? squelch->most_db - squelch->below_db
                                                        : -INFINITY;
}

static bool is_faint(const struct squelch *squelch, const struct answer *answer, double gain_db)
{
    return answer->sighted && answer->sighting.rssi_dbfs - gain_db < squelch_level_db(squelch);
}

bool squelch_stands_out(const struct answer *answer, const struct answer *control)
{
    if (!control->heard || (answer->clear && !control->clear))
        return true;
    return answer->sighted && control->sighted &&
           answer->sighting.rssi_dbfs > control->sighting.rssi_dbfs + APART_DB;
}

void squelch_poll(const struct squelch *squelch, struct answer *answer,
                  const struct answer *control, double gain_db, bool may_alarm)
{
    bool is_like_control =
        squelch_is_on(squelch) && control->sighted && !squelch_stands_out(answer, control);
    if (is_like_control || (is_faint(squelch, answer, gain_db) && (may_alarm || !answer->clear)))
        *answer = (struct answer){0};
}

void squelch_tell(const struct squelch *squelch, struct answer *answers, size_t count,
                  double gain_db)
{
    double loudest_dbfs = -INFINITY;
    for (size_t i = 0; i < count; i++)
        if (answers[i].clear)
            loudest_dbfs = fmax(loudest_dbfs, answers[i].sighting.rssi_dbfs);
    for (struct answer *answer = answers; answer < answers + count && squelch_is_on(squelch);
         answer++) {
        bool is_that_tag = answer->clear && answer->sighting.rssi_dbfs > loudest_dbfs - APART_DB;
        if (!answer->sighted || (is_faint(squelch, answer, gain_db) && !is_that_tag))
            *answer = (struct answer){0};
    }
}
