#include "gate/acuity.h"

#include "base/numeric.h"

/* The most sensitive chip that alarms, and its backscatter against the wave that it takes in. */
#define LEAST_TAG_DBM (-24.0)
#define BACKSCATTER_DB (-12.0)

/* Of the chips that know EAS_Alarm, the G2iL. */
#define LEAST_EAS_TAG_DBM (-18.0)

/* For a radio that does not know its own: an AD936x's, roughly. */
#define USUAL_FULL_SCALE_DBM 10.0

/* A poll needs no bit to be right. */
#define HEARD_BELOW_READING_DB 6.0

/* That much is the last sixth of the range of the most sensitive chip, at its worst phase. */
#define NOT_WORTH_SLOWING_DB 3.0
#define WORTH_HALF_THE_SPEED_DB 2.0

/* That leaves a G2X all of its range, and a UCODE 7 half. */
#define MOST_SQUELCHED_DB 18.0

#define LEAST_QUEUED_US 12e3

#define FIRST_PATIENCE_S 3.0
#define MOST_PATIENCE_S 300.0

/* The level of the weakest tag that has power, less the gain. The way back is as long as the way
 * out, so antennas and distance drop out. */
static double weakest_db(const struct station *station)
{
    double full_scale_dbm = station->phy->radio->full_scale_dbm;
    double weakest_dbm = 2 * LEAST_TAG_DBM - station->power_dbm + BACKSCATTER_DB;
    return weakest_dbm - (isnan(full_scale_dbm) ? USUAL_FULL_SCALE_DBM : full_scale_dbm);
}

/* How far that lies above the least that this link reads. */
static double spare_db(const struct station *station)
{
    return weakest_db(station) + station->gain_db - sensitivity_floor_dbfs(station);
}

static void use(struct acuity *acuity, struct station *station, const struct link *link)
{
    acuity->chosen = (struct listening){acuity->first.request, station->gain_db};
    acuity->chosen.request.link = *link;
    acuity->chosen.request.may_choose_encoding = false;
    if (!link_equal(link, &station->phy->link))
        sensitivity_restore(station, &acuity->chosen);
}

/* A slower link makes for later alarms and fewer names. So it is taken only while tags would be
 * missed, and only if it hears clearly more. */
static void slow_down(struct acuity *acuity, struct station *station, struct link chosen,
                      double quietest_hz)
{
    static const double blfs_hz[] = {160e3, 80e3, 40e3};
    struct link_request request = acuity->first.request;
    struct link link;
    request.link.encoding = chosen.encoding;
    use(acuity, station, &chosen);
    double spare = spare_db(station);
    if (spare > -HEARD_BELOW_READING_DB - NOT_WORTH_SLOWING_DB)
        return;
    for (size_t i = 0; i < COUNT_OF(blfs_hz) && spare < -HEARD_BELOW_READING_DB; i++) {
        if (blfs_hz[i] >= chosen.blf_hz || blfs_hz[i] < quietest_hz ||
            !latency_link_at(&request, blfs_hz[i], &link))
            continue;
        use(acuity, station, &link);
        if (spare_db(station) > spare + WORTH_HALF_THE_SPEED_DB) {
            spare = spare_db(station);
            chosen = link;
        }
    }
    use(acuity, station, &chosen);
}

void acuity_lengthen_buffers(struct station *station)
{
    const struct ladder *ladder = &station->phy->radio->ladder;
    size_t rung = ladder->rung;
    while (rung + 1 < ladder->count && buffers_queued_us(ladder->rungs[rung]) < LEAST_QUEUED_US)
        rung++;
    if (rung == ladder->rung)
        return;
    station_use_buffers(station, rung);
    station_review_link(station);
}

void acuity_start(struct acuity *acuity, struct asker *asker)
{
    struct station *station = asker->prober.station;
    struct link fast = station->phy->link;
    acuity->first = sensitivity_raise(station, false);
    struct link quietest = station->phy->link;
    fast.encoding = quietest.encoding;
    slow_down(acuity, station, quietest.blf_hz < fast.blf_hz ? fast : quietest, quietest.blf_hz);

    asker->may_hurry = acuity->first.request.may_choose_encoding;
    asker->usual = station->phy->link.encoding;
    double spare = asker->may_hurry ? spare_db(station) : 0;
    while (asker->usual > ENCODING_M2 && (spare -= ENCODING_STEP_DB) > ENCODING_STEP_DB)
        asker->usual--;
    asker->squelch.most_db = weakest_db(station) + MOST_SQUELCHED_DB;
    acuity->cut_s = INFINITY;
    acuity->patience_s = FIRST_PATIENCE_S;
    acuity_follow_noise(asker);
}

void acuity_choose_again(struct acuity *acuity, struct asker *asker)
{
    sensitivity_restore(asker->prober.station, &acuity->first);
    acuity_start(acuity, asker);
}

bool acuity_is_dulled(struct acuity *acuity, const struct asker *asker)
{
    double now_s = asker_now_s(asker);
    if (asker->prober.station->gain_db >= acuity->chosen.gain_db)
        return false;
    acuity->cut_s = fmin(acuity->cut_s, now_s);
    return now_s > acuity->cut_s + acuity->patience_s;
}

/* A strong tag that stays would have the gain go down and up for ever. */
void acuity_restore(struct acuity *acuity, struct asker *asker)
{
    bool at_once = acuity->cut_s < acuity->restored_s + 1;
    sensitivity_restore(asker->prober.station, &acuity->chosen);
    acuity->patience_s = at_once ? fmin(2 * acuity->patience_s, MOST_PATIENCE_S) : FIRST_PATIENCE_S;
    acuity->cut_s = INFINITY;
    acuity->restored_s = asker_now_s(asker);
}

void acuity_follow_noise(struct asker *asker)
{
    const struct station *station = asker->prober.station;
    prober_use_encoding(&asker->prober, asker->usual);
    asker->floor_dbfs = sensitivity_floor_dbfs(station);
    asker->eas_dbfs =
        weakest_db(station) + 2 * (LEAST_EAS_TAG_DBM - LEAST_TAG_DBM) + station->gain_db;
}
