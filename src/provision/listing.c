#include "provision/listing.h"

#include "base/numeric.h"
#include "reader/round.h"

/* A slower link must gain more than the error of a sounding. */
#define WORTHWHILE_DB 1.5

/* The Es/N0 from which no probe of a simulated tag is missed; at 2 dB, one in ten is. */
#define HEARD_SNR_DB 6.0

/* The sample rate leaves this many samples to a Tari, half as many again as the least. */
#define SAMPLES_PER_TARI 9.0

#define LONGER_THAN_ANY_STAY_US 1e8

enum { SESSION = 2, EXPECTED_TAGS = 4, ROLL_CALLS = 3, FRUITLESS_CHANNELS = 2, MOST_CHANNELS = 6 };

/* The power of a reply that has an Es/N0 of 1 on the noisier axis. A symbol of Miller-8 is four
 * cycles. */
static double floor_dbfs(const struct phy *phy)
{
    double amplitude = 0;
    double phase = 0;
    backscatter_noise_axes(phy->rx, &amplitude, &phase);
    return db_from_power(2 * fmax(amplitude, phase) / (4 * phy->timing.tpri_us * phy->per_us));
}

double listing_margin_db(const struct listing *listing, double rssi_dbfs)
{
    return rssi_dbfs - floor_dbfs(listing->station->phy) - HEARD_SNR_DB;
}

/* The walk needs no ACK, and so can have any BLF at any latency. */
static bool request_at(const struct listing *listing, double blf_hz, struct link_request *request)
{
    static const double taris_us[] = {6.25, 12.5, 25};
    const struct link *given = &listing->usual.link;
    for (size_t i = 0; i < COUNT_OF(taris_us); i++) {
        *request = listing->usual;
        request->choice = CHOICE_WALK;
        request->link.encoding = ENCODING_M8;
        request->link.pilot = true;
        request->link.blf_hz = blf_hz;
        request->link.tari_us = given->tari_us != 0 ? given->tari_us : taris_us[i];
        struct link link = request->link;
        if (link_complete(&link, &(struct error){0}) == STATUS_OK &&
            station_check_link(listing->station->setup.region, &link, request->rate_hz,
                               &(struct error){0}) == STATUS_OK &&
            (given->tari_us != 0 || 1e-6 * request->rate_hz * link.tari_us >= SAMPLES_PER_TARI))
            return true;
    }
    return false;
}

/* White noise favours the slowest link, and the noise of our own carrier the fastest. */
enum status listing_prepare(struct listing *listing, struct station *station,
                            const struct link_request *usual, struct error *error)
{
    static const double blfs_hz[] = {320e3, 250e3, 160e3, 80e3, 40e3};
    double best_db = INFINITY;
    listing->station = listing->prober.station = station;
    listing->usual = listing->sensitive = *usual;
    listing->sensitive.link = station->phy->link;
    listing->sensitive.link.encoding = ENCODING_M8;
    listing->sensitive.link.pilot = true;
    listing->sensitive.choice = CHOICE_WALK;
    for (size_t i = 0; i < COUNT_OF(blfs_hz) && usual->link.blf_hz == 0; i++) {
        struct link_request request;
        if (!request_at(listing, blfs_hz[i], &request))
            continue;
        TRY(station_choose_link(station, &request, error));
        double floor_db = floor_dbfs(station->phy) - station->gain_db;
        if (floor_db < best_db - WORTHWHILE_DB) {
            best_db = floor_db;
            listing->sensitive = request;
        }
    }
    return station_check(station, error);
}

bool listing_next_channel(const struct listing *listing)
{
    if (listing->station->plan.count > 1)
        station_service(listing->station, LONGER_THAN_ANY_STAY_US);
    return listing->station->plan.count > 1;
}

/* Leaves the flag at A in just the tags that are still to be found. */
static enum status dismiss_known(struct listing *listing, const struct taglist *tags,
                                 struct error *error)
{
    struct station *station = listing->station;
    TRY(station_choose_link(station, &listing->usual, error));
    filters_send(&listing->filters, station_sink(station), SESSION, false);
    for (size_t i = 0; i < tags->count && !station_halted(station); i++)
        filter_send_tag(station_sink(station), SESSION, ACTION_DEASSERT_KEEP,
                        &tags->tags[i].identity);
    return station_choose_link(station, &listing->sensitive, error);
}

bool listing_is_silent(struct listing *listing, unsigned sel, unsigned session)
{
    struct station *station = listing->station;
    struct answer answers[ROLL_CALLS];
    struct command query = round_query(station->phy, sel, session, TARGET_A, 0);
    unsigned realignments = station->counts.realignments;
    bool silent = true;
    for (size_t i = 0; i < ROLL_CALLS; i++)
        prober_ask_with(&listing->prober, &query, NULL, &answers[i]);
    prober_drain(&listing->prober);
    for (size_t i = 0; i < ROLL_CALLS; i++)
        silent &= !answers[i].heard;
    return silent && station->phy->missing_echoes == 0 && station_has_held(station, realignments);
}

double listing_roll_call_us(const struct phy *phy)
{
    return phy_latency_us(phy) +
           ROLL_CALLS * (40 * phy->timing.format.data1_us +
                         link_reply_end_most_us(&phy->link, &phy->timing, 16));
}

/* A walk asks for every known tag again, so there is one only if a roll call shows the need. A tag
 * that has faded on one channel can be strong on the next. */
enum status listing_run(struct listing *listing, size_t expected, struct taglist *tags,
                        struct error *error)
{
    struct station *station = listing->station;
    struct inventory_setup setup = {.session = SESSION,
                                    .read_tid = true,
                                    .expected_tags = EXPECTED_TAGS,
                                    .filters = &listing->filters};
    TRY(station_choose_link(station, &listing->usual, error));
    enum status status = inventory_survey(station, &listing->filters, true, tags, error);
    TRY(status == STATUS_TAG ? station_check(station, error) : status);
    bool dismissed = false;
    for (unsigned channels = 1, fruitless = 0;; channels++) {
        struct inventory_counts counts = {0};
        size_t known = tags->count;
        if (!dismissed)
            TRY(dismiss_known(listing, tags, error));
        dismissed = listing_is_silent(listing, SEL_ALL, SESSION);
        if (!dismissed)
            TRY(inventory_run(station, &setup, tags, &counts, error));
        TRY(station_check(station, error));
        listing->complete = !counts.unread_tags && !counts.list_full;
        fruitless = tags->count > known ? 0 : fruitless + 1;
        if ((fruitless >= FRUITLESS_CHANNELS && tags->count >= expected) ||
            channels == MOST_CHANNELS || !listing_next_channel(listing))
            return STATUS_OK;
    }
}
