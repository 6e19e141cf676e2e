#include "provision/reach.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/chip.h"
#include "ucode/parallel.h"

#define HIGHEST_LEVEL_DB (-3.0)
#define LOWEST_LEVEL_DB (-40.0)

/* The indicator decides 1 dB off the write sensitivity (UCODE 7 data sheet, 10.6.5), and as much
 * again is allowed for the spread between chips. */
#define INDICATOR_ERROR_DB 2.0

/* What is assumed of a tag whose max_backscatter is off. */
#define WEAK_BACKSCATTER_DB 6.0

/* Over what the weakest tag needs; and off a bound whose parts were measured on two channels. */
#define HEADROOM_DB 6.0
#define FADING_DB 6.0

/* Halving this span gives a threshold to within 1 dB, and takes less than one stay. */
#define SPAN_BOTTOM_DB (-31.0)
#define SPAN_TOP_DB 1.0
#define GAUGING_US 300e3

enum { HALVINGS = 5, PROBES = 3, REFERENCES = 3 };

static void ask(struct prober *prober, unsigned sel, unsigned session, unsigned target,
                struct answer *answer)
{
    struct command query = round_query(prober->station->phy, sel, session, target, 0);
    prober_ask_with(prober, &query, NULL, answer);
}

/* S0 is A after a power-up, so B shows that the Select was heard. */
static void ask_tag(struct prober *prober, const struct identity *tag, unsigned sel,
                    struct answer *answer)
{
    filter_send_tag(prober_sink(prober), 0, ACTION_DEASSERT_ASSERT, tag);
    ask(prober, sel, 0, TARGET_B, answer);
}

/* A tag's threshold lies between the two levels. */
struct gauge {
    double fails_db, passes_db;
    double ceiling_db;
};

/* Of this chip over the most easily written of those that take part; the most for any if it is
 * not known. */
static double write_handicap_db(const struct identity *tag, double *best_dbm)
{
    const struct chip *own = chip_from_tid(tag);
    const struct chip *chip = NULL;
    double worst_dbm = -INFINITY;
    *best_dbm = INFINITY;
    for (size_t i = 0; (chip = chip_at(i)); i++) {
        if (chip_has(chip, CHIP_PARALLEL_ENCODING)) {
            *best_dbm = fmin(*best_dbm, chip->details->write_dbm);
            worst_dbm = fmax(worst_dbm, chip->details->write_dbm);
        }
    }
    return (chip_has(own, CHIP_PARALLEL_ENCODING) ? own->details->write_dbm : worst_dbm) -
           *best_dbm;
}

/* A tag that needs 1 dB more is heard 2 dB weaker, so one tag's threshold and reply give the level
 * beyond which a tag could be written and not heard, with no calibration. An answer means too
 * little power, so one that is missed only lowers the result. False if the tag is not heard. */
static bool gauge_by(struct listing *listing, const struct identity *tag, struct gauge *gauge)
{
    struct station *station = listing->station;
    struct prober *prober = &listing->prober;
    struct answer answers[PROBES];
    if (station_due(station, GAUGING_US))
        station_service(station, GAUGING_US);
    unsigned hops = station->counts.hops;
    *gauge = (struct gauge){SPAN_BOTTOM_DB, SPAN_TOP_DB, 0};
    for (int i = 0; i < HALVINGS; i++) {
        double level_db = (gauge->fails_db + gauge->passes_db) / 2;
        parallel_indicate_power(station, level_db);
        ask_tag(prober, tag, SEL_NOT_SL, answers);
        prober_drain(prober);
        *(answers->heard ? &gauge->fails_db : &gauge->passes_db) = level_db;
    }
    for (size_t i = 0; i < PROBES; i++)
        ask_tag(prober, tag, SEL_ALL, &answers[i]);
    prober_drain(prober);

    double rssi_dbfs = INFINITY;
    for (size_t i = 0; i < PROBES; i++) {
        if (!answers[i].sighted)
            return false;
        rssi_dbfs = fmin(rssi_dbfs, answers[i].sighting.rssi_dbfs);
    }
    /* Below the span, all that is known is that no path has a gain. */
    double best_dbm = 0;
    double handicap_db = write_handicap_db(tag, &best_dbm);
    double threshold_db = gauge->fails_db > SPAN_BOTTOM_DB
                              ? gauge->fails_db - handicap_db
                              : fmin(SPAN_BOTTOM_DB - handicap_db, best_dbm - station->power_dbm);
    double margin_db = rssi_dbfs - sensitivity_floor_dbfs(station);
    gauge->ceiling_db = threshold_db - INDICATOR_ERROR_DB + (margin_db - WEAK_BACKSCATTER_DB) / 2 -
                        (station->counts.hops != hops ? FADING_DB : 0);
    return true;
}

/* The tag whose strength is nearest to this share of the way from the weakest to the strongest. */
static const struct tag *tag_at(const struct taglist *tags, double share)
{
    const struct tag *end = tags->tags + tags->count;
    const struct tag *nearest = tags->tags;
    double least = INFINITY;
    double most = -INFINITY;
    for (const struct tag *tag = tags->tags; tag < end; tag++) {
        least = fmin(least, tag->last.rssi_dbfs);
        most = fmax(most, tag->last.rssi_dbfs);
    }
    double wanted = least + share * (most - least);
    for (const struct tag *tag = tags->tags; tag < end; tag++)
        if (fabs(tag->last.rssi_dbfs - wanted) < fabs(nearest->last.rssi_dbfs - wanted))
            nearest = tag;
    return nearest;
}

/* Whether any is out of reach. One question to all usually saves asking each. */
static bool forecast(struct listing *listing, const struct taglist *tags, double level_db,
                     struct answer *lacking)
{
    struct prober *prober = &listing->prober;
    struct answer anyone;
    bool any = false;
    parallel_indicate_power(listing->station, level_db);
    filters_send(&listing->filters, prober_sink(prober), 0, false);
    ask(prober, SEL_NOT_SL, 0, TARGET_A, &anyone);
    prober_drain(prober);
    for (size_t i = 0; i < tags->count; i++) {
        lacking[i] = (struct answer){0};
        if (anyone.heard && !station_halted(listing->station))
            ask_tag(prober, &tags->tags[i].identity, SEL_NOT_SL, &lacking[i]);
    }
    prober_drain(prober);
    for (size_t i = 0; i < tags->count; i++)
        any |= lacking[i].heard;
    return any;
}

/* The weakest tag shows what is needed. Every doubt about a tag lowers the ceiling that it gives,
 * so stronger ones are asked too if that is in the way. */
enum status reach_plan(struct listing *listing, const struct taglist *tags, struct reach *reach,
                       struct answer *lacking, struct error *error)
{
    double ceiling_db = -INFINITY;
    double needed_db = 0;
    for (int i = 0; i < REFERENCES && ceiling_db < fmin(needed_db, HIGHEST_LEVEL_DB); i++) {
        struct gauge gauge;
        if (!gauge_by(listing, &tag_at(tags, i / (REFERENCES - 1.0))->identity, &gauge)) {
            listing_next_channel(listing);
            continue;
        }
        ceiling_db = fmax(ceiling_db, gauge.ceiling_db);
        needed_db = i == 0 ? gauge.passes_db + HEADROOM_DB : needed_db;
    }
    TRY(station_check(listing->station, error));
    if (isinf(ceiling_db))
        return FAIL_FOR(error, STATUS_TAG, CAUSE_BEYOND_HEARING,
                        "the tags are not heard steadily enough to tell how far a write would "
                        "reach, so nothing was written");
    reach->limited_by_hearing = ceiling_db < HIGHEST_LEVEL_DB;
    ceiling_db = clamp(ceiling_db, LOWEST_LEVEL_DB, HIGHEST_LEVEL_DB);
    reach->level_db = fmin(needed_db, ceiling_db);
    if (forecast(listing, tags, reach->level_db, lacking) && needed_db < ceiling_db)
        forecast(listing, tags, reach->level_db = ceiling_db, lacking);
    return station_check(listing->station, error);
}

bool reach_finds_stranger(struct listing *listing, const struct reach *reach,
                          const struct filters *filters)
{
    parallel_indicate_power(listing->station, reach->level_db + INDICATOR_ERROR_DB);
    for (const struct filter *filter = filters->items; filter < filters->items + filters->count;
         filter++) {
        struct command narrow = COMMAND(
            COMMAND_SELECT, [FIELD_TARGET] = SELECT_TARGET_SL, [FIELD_ACTION] = filter->action,
            [FIELD_BANK] = filter->bank, [FIELD_POINTER] = filter->pointer,
            [FIELD_LENGTH] = (uint32_t)filter->mask.count);
        narrow.payload = filter->mask;
        prober_send(&listing->prober, &narrow);
    }
    return !listing_is_silent(listing, SEL_SL, PARALLEL_SESSION);
}

double reach_stranger_check_us(const struct phy *phy, const struct filters *filters)
{
    return PARALLEL_INDICATING_US + phy_latency_us(phy) + listing_roll_call_us(phy) +
           100 * phy->timing.format.data1_us * (double)filters->count;
}
