#include "provision/listing.h"

enum { SESSION = 2, EXPECTED_TAGS = 4, FRUITLESS_CHANNELS = 2, MOST_CHANNELS = 6 };

/* The walk needs no ACK, and so can have any link at any latency. */
enum status listing_prepare(struct listing *listing, struct station *station,
                            const struct link_request *usual, struct error *error)
{
    struct link_request request = *usual;
    request.may_choose_encoding = request.link.pilot = true;
    request.choice = CHOICE_WALK;
    listing->station = listing->prober.station = station;
    listing->ways[LISTING_USUAL] = (struct listening){*usual, station->gain_db};
    TRY(station_choose_link(station, &request, error));
    sensitivity_raise(station, false);
    request.link = station->phy->link;
    listing->ways[LISTING_SENSITIVE] = (struct listening){request, station->gain_db};
    listing->way = LISTING_SENSITIVE;
    TRY(station_check(station, error));
    return station->carrier_clipped
               ? FAIL_FOR(error, STATUS_TAG, CAUSE_CLIPPED,
                          "our own carrier clips the receiver, so tags could go unheard")
               : STATUS_OK;
}

/* A gain that a strong tag has cut stays cut. */
void listing_listen(struct listing *listing, enum listing_way way)
{
    if (way == listing->way)
        return;
    listing->ways[listing->way].gain_db = listing->station->gain_db;
    listing->way = way;
    sensitivity_restore(listing->station, &listing->ways[way]);
}

bool listing_next_channel(const struct listing *listing)
{
    if (listing->station->plan.count > 1)
        sensitivity_change_channel(listing->station);
    return listing->station->plan.count > 1;
}

/* Leaves the flag at A in just the tags that are still to be found. */
static void dismiss_known(struct listing *listing, const struct taglist *tags)
{
    struct station *station = listing->station;
    listing_listen(listing, LISTING_USUAL);
    filters_send(&listing->filters, station_sink(station), SESSION, false);
    for (size_t i = 0; i < tags->count && !station_halted(station); i++)
        filter_send_tag(station_sink(station), SESSION, ACTION_DEASSERT_KEEP,
                        &tags->tags[i].identity);
    listing_listen(listing, LISTING_SENSITIVE);
}

bool listing_is_silent(struct listing *listing, unsigned sel, unsigned session)
{
    return roll_call_is_silent(&listing->prober, (struct population){sel, session, TARGET_A}, NULL);
}

double listing_roll_call_us(const struct phy *phy)
{
    return roll_call_us(phy);
}

/* A walk dismisses every known tag on its own slow link, so there is one only if a roll call shows
 * the need. A tag that has faded on one channel can be strong on the next. */
enum status listing_run(struct listing *listing, size_t expected, struct taglist *tags,
                        struct error *error)
{
    struct station *station = listing->station;
    struct inventory_setup setup = {.session = SESSION,
                                    .read_tid = true,
                                    .skips_known = true,
                                    .impatient = station->plan.count > 1,
                                    .expected_tags = EXPECTED_TAGS,
                                    .filters = &listing->filters};
    listing_listen(listing, LISTING_USUAL);
    enum status status = inventory_survey(station, &listing->filters, true, tags, error);
    TRY(status == STATUS_TAG ? station_check(station, error) : status);
    bool dismissed = false;
    for (unsigned channels = 1, fruitless = 0;; channels++) {
        struct inventory_counts counts = {0};
        size_t known = tags->count;
        if (!dismissed)
            dismiss_known(listing, tags);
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
