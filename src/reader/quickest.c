#include "reader/quickest.h"

#include "station/ack_link.h"

/* The walk's probes for a tag, as measured with EPCs of 96 bits: so many for any, and more for each
 * bit behind those that it shares with the others. */
#define PROBES_PER_EPC 22.0
#define PROBES_PER_OWN_BIT 0.46
#define PROBES_PER_TID 160.0

/* The end of a stay is lost to guessing, since what follows a right guess must fit in. In bits of a
 * reply's time. */
#define ROOM_FOR_EPC 270.0
#define ROOM_FOR_TID 510.0

/* The first tags are read for nothing if the walk takes over, so guessing must promise this much.
 */
#define PRICE_OF_TRYING 1.15

enum { USUAL_EPC_BITS = 96, TAGS_TO_JUDGE_BY = 2 };

struct quickest {
    const struct inventory_setup *setup;
    struct station *station;
    const struct taglist *tags;
    double probe_us, guessed_us; /* for one of the walk's probes, and for a tag by guessing */
};

static double walked_us(const struct quickest *quickest, size_t own_bits)
{
    return quickest->probe_us * (PROBES_PER_EPC + PROBES_PER_OWN_BIT * (double)own_bits +
                                 (quickest->setup->read_tid ? PROBES_PER_TID : 0));
}

/* The longest time for a tag at which guessing is better than the walk. */
static double break_even_us(const struct quickest *quickest, bool either)
{
    const struct inventory_setup *setup = quickest->setup;
    if (setup->filters->appendix != APPENDIX_NONE)
        return 1e6 * ack_link_patience_s(0); /* only an ACK draws that */
    if (setup->duration_s > 0)
        return 0; /* the walk reads known tags again far faster */
    return walked_us(quickest, USUAL_EPC_BITS) / (either ? PRICE_OF_TRYING : 1);
}

static double guessed_tag_us(const struct station *station, const struct link_request *request,
                             bool read_tid)
{
    struct link link;
    struct link_timing timing;
    double latency_us = phy_latency_us(station->phy);
    if (latency_choose(request, latency_us, &link, &(struct error){0}) != STATUS_OK)
        return INFINITY;
    link_timing(&link, &timing);
    double bit_s = 1e-6 * timing.tpri_us * linecode_cycles_per_bit(link.encoding);
    double room_s = (ROOM_FOR_EPC + (read_tid ? ROOM_FOR_TID : 0)) * bit_s;
    return latency_listing_us(&link, &timing, latency_us, request->listed_bits) /
           (1 - room_s / region_of(station->setup.region)->dwell_s);
}

static struct link_request for_a_crowd(const struct quickest *quickest)
{
    struct link_request request = quickest->station->request;
    request.choice = CHOICE_SPECULATIVE;
    request.listed_bits = quickest->setup->read_tid ? LATENCY_EPC_AND_TID_BITS : LATENCY_EPC_BITS;
    return request;
}

/* Changes from the walk to guessing if a tag then takes less than `most_us`. */
static bool prefer_guessing(struct quickest *quickest, double most_us)
{
    struct station *station = quickest->station;
    const struct phy *phy = station->phy;
    if (station->method != METHOD_WALK || station->request.choice != CHOICE_AUTO ||
        !station->carrier_heard || most_us == 0)
        return false;
    bool hurried = phy_is_hurried(phy);
    if (hurried)
        station_pause(station);
    struct link_request request = for_a_crowd(quickest);
    quickest->guessed_us = guessed_tag_us(station, &request, quickest->setup->read_tid);
    bool faster = quickest->guessed_us < most_us;
    if (faster)
        station_choose_link(station, &request, &(struct error){0});
    else if (hurried)
        station_resume(station);
    return faster;
}

static size_t own_bits(const struct taglist *tags)
{
    struct bits first;
    struct bits second;
    identity_epc(&tags->tags[0].identity, &first);
    identity_epc(&tags->tags[1].identity, &second);
    return first.count - bits_common_prefix(&first, &second);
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
        walked_us(quickest, own_bits(quickest->tags)) < quickest->guessed_us) {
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
    struct quickest quickest = {setup, station, tags,
                                .probe_us =
                                    latency_probe_us(&station->phy->link, &station->phy->timing)};
    struct inventory_setup judged = *setup;
    bool either = walk_would_serve(setup);
    /* Guesses that were asked for have come with the link that is best for a lone tag. */
    if (station->request.choice == CHOICE_SPECULATIVE && station->method == METHOD_SPECULATIVE) {
        struct link_request request = for_a_crowd(&quickest);
        station_choose_link(station, &request, &(struct error){0});
    }
    if (prefer_guessing(&quickest, break_even_us(&quickest, either)) && either) {
        judged.on_read = judge_field;
        judged.context = &quickest;
    }
    return inventory_run(station, &judged, tags, counts, error);
}
