#include "reader/quickest.h"

#include "station/ack_link.h"

/* The walk's probes for a tag, as measured with EPCs of 96 bits. */
#define PROBES_PER_UNLIKE_EPC 66.0
#define PROBES_PER_TID 160.0

/* The first tags are read for nothing if the walk takes over, so guessing must promise this much.
 */
#define PRICE_OF_TRYING 1.15

/* EPCs count as alike if they differ in no more than their last bits, as those of one product do.
 */
enum { SERIAL_BITS = 24, TAGS_TO_JUDGE_BY = 2 };

struct quickest {
    const struct inventory_setup *setup;
    struct station *station;
    const struct taglist *tags;
};

/* The longest time for a tag at which guessing is better than the walk. */
static double break_even_us(const struct phy *phy, const struct inventory_setup *setup, bool either)
{
    if (setup->filters->appendix != APPENDIX_NONE)
        return 1e6 * ack_link_patience_s(0); /* only an ACK draws that */
    if (setup->duration_s > 0)
        return 0; /* the walk reads known tags again far faster */
    return latency_probe_us(&phy->link, &phy->timing) *
           (PROBES_PER_UNLIKE_EPC + (setup->read_tid ? PROBES_PER_TID : 0)) /
           (either ? PRICE_OF_TRYING : 1);
}

static double guessed_tag_us(const struct link_request *request, double latency_us)
{
    struct link link;
    struct link_timing timing;
    if (latency_choose(request, latency_us, &link, &(struct error){0}) != STATUS_OK)
        return INFINITY;
    link_timing(&link, &timing);
    return latency_listing_us(&link, &timing, latency_us, request->listed_bits);
}

/* Changes from the walk to guessing if a tag then takes less than `most_us`. */
static bool prefer_guessing(struct station *station, bool read_tid, double most_us)
{
    const struct phy *phy = station->phy;
    if (station->method != METHOD_WALK || station->request.choice != CHOICE_AUTO ||
        !station->carrier_heard || most_us == 0)
        return false;
    bool hurried = phy_is_hurried(phy);
    if (hurried)
        station_pause(station);
    struct link_request request = station->request;
    request.choice = CHOICE_SPECULATIVE;
    request.listed_bits = read_tid ? LATENCY_EPC_AND_TID_BITS : LATENCY_EPC_BITS;
    bool faster = guessed_tag_us(&request, phy_latency_us(phy)) < most_us;
    if (faster)
        station_choose_link(station, &request, &(struct error){0});
    else if (hurried)
        station_resume(station);
    return faster;
}

static bool are_alike(const struct taglist *tags)
{
    struct bits first;
    struct bits second;
    identity_epc(&tags->tags[0].identity, &first);
    identity_epc(&tags->tags[1].identity, &second);
    return bits_common_prefix(&first, &second) + SERIAL_BITS >= first.count;
}

/* A round ends when the station's method has changed, and the inventory then takes the new one. */
static void judge_field(void *context, const struct tag *tag)
{
    const struct quickest *quickest = context;
    struct station *station = quickest->station;
    if (quickest->setup->on_read)
        quickest->setup->on_read(quickest->setup->context, tag);
    if (station->method == METHOD_SPECULATIVE && quickest->tags->count == TAGS_TO_JUDGE_BY &&
        tag->reads == 1 && !identity_same_epc(&quickest->tags->tags[0].identity, &tag->identity) &&
        are_alike(quickest->tags)) {
        station->request.choice = CHOICE_WALK;
        station->method = METHOD_WALK;
    }
}

/* The walk sets its own flags, hears nothing that comes with an EPC, and is slow with TIDs. */
static bool walk_would_serve(const struct inventory_setup *setup)
{
    return !setup->read_tid && setup->session >= 2 && setup->target == TARGET_A &&
           !setup->keep_flags && setup->filters->appendix == APPENDIX_NONE;
}

enum status quickest_inventory(struct station *station, const struct inventory_setup *setup,
                               struct taglist *tags, struct inventory_counts *counts,
                               struct error *error)
{
    struct quickest quickest = {setup, station, tags};
    struct inventory_setup judged = *setup;
    bool either = walk_would_serve(setup);
    if (prefer_guessing(station, setup->read_tid, break_even_us(station->phy, setup, either)) &&
        either) {
        judged.on_read = judge_field;
        judged.context = &quickest;
    }
    return inventory_run(station, &judged, tags, counts, error);
}
