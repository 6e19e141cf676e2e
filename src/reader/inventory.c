#include "reader/inventory.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "reader/ack_inventory.h"
#include "reader/round.h"
#include "reader/tree_search.h"
#include "reader/walk.h"
#include "station/sensitivity.h"

/* A break may have cost a tag its Select or its turn, so the field is asked once more. */
enum { MOST_BROKEN_ATTEMPTS = 8 };

/* A tag's phase against the leakage differs from channel to channel, and its noise by 20 dB with
 * it. */
enum { MOST_FRUITLESS_CHANNELS = 4 };

enum { WITNESSES = 3 };

/* A run that goes on keeps to its first link for at least this long between two looks further,
 * and for so many times as long as a look that heard nothing. One that heard tags gets equal time.
 */
#define LEAST_BETWEEN_LOOKS_S 2.0
#define FIRST_LINK_TO_EMPTY_LOOK 20.0

/* The same for a look that the watcher asks for. */
#define FIRST_LINK_TO_WANTED_LOOK 3.0

/* A field that is read in less time has hardly changed meanwhile. */
#define STILL_FIELD_S 1.0

struct inventory {
    struct station *station;
    struct taglist *tags;
    struct inventory_counts *counts;
    double start_s, end_s;
    double next_look_s, wanted_look_s; /* the latest and the earliest time for the next */
    struct prober prober;
};

static bool is_over(const struct inventory *inventory)
{
    return station_halted(inventory->station) || inventory->counts->list_full ||
           phy_now_s(inventory->station->phy) >= inventory->end_s;
}

/* On the station's link, by whichever method each stream allows. */
static enum status read_field(struct inventory *inventory, struct inventory_setup setup,
                              struct error *error)
{
    struct station *station = inventory->station;
    bool once = setup.duration_s == 0;
    for (unsigned attempts = 0; !once || attempts < MOST_BROKEN_ATTEMPTS; attempts++) {
        unsigned realignments = station->counts.realignments;
        enum method method = station->method;
        if (method == METHOD_WALK)
            TRY(walk_run(station, &setup, inventory->end_s, inventory->tags, inventory->counts,
                         error));
        else
            ack_inventory_run(station, &setup, inventory->end_s, inventory->tags,
                              inventory->counts);
        bool done = is_over(inventory) ||
                    (station_has_held(station, realignments) && station->method == method);
        if (method == METHOD_WALK ? filters_start_action(setup.filters)
                                  : setup.filters->appendix != APPENDIX_NONE)
            round_reset_tags(station);
        if (done)
            return STATUS_OK;
        if (station->method != method)
            station_review_link(station);
        setup.skips_known = once;
    }
    inventory->counts->unread_tags = true;
    return STATUS_OK;
}

/* If tags that were read have gone, others may have gone before their turn. */
static bool have_tags_left(struct inventory *inventory, size_t count)
{
    struct population witness = {SEL_ALL, SCRATCH_SESSION, TARGET_B};
    size_t witnesses = min_size(count, WITNESSES);
    if (phy_now_s(inventory->station->phy) - inventory->start_s < STILL_FIELD_S)
        return false;
    for (size_t i = 0; i < witnesses && !is_over(inventory); i++)
        if (roll_call_is_silent(&inventory->prober, witness,
                                &inventory->tags->tags[i * count / witnesses].identity))
            return !is_over(inventory);
    return false;
}

static enum status read_the_rest(struct inventory *inventory, const struct inventory_setup *setup,
                                 struct error *error)
{
    const struct taglist *tags = inventory->tags;
    struct inventory_counts *counts = inventory->counts;
    size_t known = tags->count;
    /* A tag that could not be read may think that it was, so then its flag says nothing. */
    if (counts->unread_tags || !roll_call_is_silent(&inventory->prober, counts->unread, NULL))
        TRY(read_field(inventory, *setup, error));
    counts->barely_heard |=
        taglist_weakest_dbfs(tags, known) < sensitivity_floor_dbfs(inventory->station);
    return STATUS_OK;
}

static bool may_have_missed(const struct inventory *inventory)
{
    return inventory->counts->barely_heard || inventory->counts->unread_tags;
}

/* A tag in quadrature may give no sign at all. One is supposed in a field that seems empty, and in
 * a later look at one that has had weak tags, unless the region's hops give each look a new
 * channel. */
static bool expects_quadrature(const struct inventory *inventory,
                               const struct inventory_setup *setup)
{
    return setup->since_s == 0 ? inventory->tags->count == 0
                               : inventory->counts->further_tags > 0 &&
                                     !region_of(inventory->station->setup.region)->must_hop;
}

/* After a change of channel or link, on which an unread tag may well be silent. */
static enum status read_again(struct inventory *inventory, const struct inventory_setup *setup,
                              bool *fruitful, struct error *error)
{
    uint64_t reads = inventory->tags->reads;
    bool unread = inventory->counts->unread_tags;
    TRY(read_the_rest(inventory, setup, error));
    *fruitful = inventory->tags->reads > reads;
    inventory->counts->unread_tags |= unread && !*fruitful;
    return STATUS_OK;
}

/* While there is a sign of further tags, or `regardless`. */
static enum status try_other_channels(struct inventory *inventory,
                                      const struct inventory_setup *setup, bool regardless,
                                      struct error *error)
{
    for (unsigned fruitless = 0; inventory->station->plan.count > 1 &&
                                 fruitless < MOST_FRUITLESS_CHANNELS && !is_over(inventory) &&
                                 (regardless || may_have_missed(inventory));) {
        bool fruitful = false;
        sensitivity_change_channel(inventory->station);
        TRY(read_again(inventory, setup, &fruitful, error));
        fruitless = fruitful ? 0 : fruitless + 1;
    }
    return STATUS_OK;
}

static enum status listen_further(struct inventory *inventory, struct inventory_setup setup,
                                  struct error *error)
{
    struct station *station = inventory->station;
    struct inventory_counts *counts = inventory->counts;
    size_t easy = inventory->tags->count;
    /* The walk sets its own flags, and hears nothing that comes with an EPC. */
    bool needs_acks = station->method != METHOD_WALK &&
                      (station->request.choice == CHOICE_ACK || setup.session < 2 ||
                       setup.keep_flags || setup.filters->appendix != APPENDIX_NONE);
    struct listening usual = sensitivity_raise(station, needs_acks);
    counts->further_link = station->phy->link;
    counts->barely_heard =
        taglist_weakest_dbfs(inventory->tags, 0) + station->gain_db - usual.gain_db <
        sensitivity_floor_dbfs(station);
    bool deepens = !needs_acks && !setup.impatient;
    setup.skips_known = true;
    setup.impatient = station->plan.count > 1;

    enum status status = read_the_rest(inventory, &setup, error);
    counts->tags_left = setup.since_s == 0 && have_tags_left(inventory, easy);
    if (status == STATUS_OK)
        status =
            try_other_channels(inventory, &setup, expects_quadrature(inventory, &setup), error);
    if (status == STATUS_OK && !is_over(inventory) && deepens &&
        sensitivity_deepen(station, &usual)) {
        status = read_again(inventory, &setup, &(bool){false}, error);
        if (status == STATUS_OK)
            status = try_other_channels(inventory, &setup, false, error);
    }
    counts->further_tags += inventory->tags->count - easy;
    counts->finished = !is_over(inventory);
    sensitivity_restore(station, &usual);
    return status;
}

static enum status read_once(struct inventory *inventory, struct inventory_setup setup,
                             struct error *error)
{
    const struct station *station = inventory->station;
    double pass_start_s = phy_now_s(station->phy);
    setup.duration_s = 0;
    TRY(read_field(inventory, setup, error));
    inventory->counts->finished = !is_over(inventory);
    bool deaf = !station->carrier_heard || station->carrier_clipped;
    inventory->counts->barely_heard = deaf;

    double start_s = phy_now_s(station->phy);
    uint64_t reads = inventory->tags->reads;
    if (setup.listens_further && !deaf && !is_over(inventory))
        TRY(listen_further(inventory, setup, error));
    double look_s = phy_now_s(station->phy) - start_s;
    bool fruitful = inventory->tags->reads > reads;
    if (!is_over(inventory))
        tally_end_pass(&setup, station, deaf ? NAN : pass_start_s);
    double now_s = phy_now_s(station->phy);
    inventory->next_look_s =
        now_s + fmax(LEAST_BETWEEN_LOOKS_S, look_s * (fruitful ? 1 : FIRST_LINK_TO_EMPTY_LOOK));
    inventory->wanted_look_s = now_s + look_s * FIRST_LINK_TO_WANTED_LOOK;
    return STATUS_OK;
}

/* Whether the field was read whole is judged by the first time alone, since the end of the run may
 * cut any later one short. */
static enum status look_again(struct inventory *inventory, struct inventory_setup setup,
                              struct error *error)
{
    struct inventory_counts *counts = inventory->counts;
    struct inventory_counts first = *counts;
    setup.since_s = phy_now_s(inventory->station->phy);
    enum status status = read_once(inventory, setup, error);
    counts->finished = first.finished;
    counts->unread_tags = first.unread_tags;
    counts->barely_heard = first.barely_heard;
    counts->tags_left = first.tags_left;
    return status;
}

static enum status read_all(struct inventory *inventory, const struct inventory_setup *setup,
                            struct error *error)
{
    double end_s = inventory->end_s;
    if (setup->duration_s == 0 || setup->listens_further)
        TRY(read_once(inventory, *setup, error));
    struct inventory_setup again = *setup;
    again.skips_known = false;
    while (setup->duration_s > 0 && !is_over(inventory)) {
        inventory->end_s = fmin(end_s, inventory->next_look_s);
        again.looks_from_s = inventory->wanted_look_s;
        TRY(read_field(inventory, again, error));
        inventory->end_s = end_s;
        if (!is_over(inventory))
            TRY(look_again(inventory, again, error));
    }
    return STATUS_OK;
}

enum status inventory_run(struct station *station, const struct inventory_setup *setup,
                          struct taglist *tags, struct inventory_counts *counts,
                          struct error *error)
{
    struct inventory *inventory = malloc(sizeof *inventory);
    if (!inventory)
        return FAIL_MEMORY(error);
    *inventory = (struct inventory){station,
                                    tags,
                                    counts,
                                    phy_now_s(station->phy),
                                    setup->duration_s > 0 ? setup->duration_s : INFINITY,
                                    INFINITY,
                                    0,
                                    {.station = station}};
    enum status status = read_all(inventory, setup, error);
    free(inventory);
    return status;
}

enum status inventory_list(struct station *station, const struct inventory_setup *setup,
                           struct taglist *tags, struct error *error)
{
    struct inventory_counts counts;
    /* A tag that missed a filter in a break may be on the list, so that is begun anew. */
    for (unsigned attempts = 1;; attempts++) {
        unsigned realignments = station->counts.realignments;
        counts = (struct inventory_counts){0};
        taglist_clear(tags);
        TRY(inventory_run(station, setup, tags, &counts, error));
        if (station->counts.realignments == realignments || setup->filters->count == 0)
            break;
        if (attempts == MOST_BROKEN_ATTEMPTS)
            return FAIL_FOR(error, STATUS_RADIO, CAUSE_STREAM_BROKEN,
                            "the sample stream broke each time that the tags were listed");
    }
    return inventory_check_complete(station, &counts, error);
}

enum status inventory_survey(struct station *station, const struct filters *filters, bool read_tid,
                             struct taglist *tags, struct error *error)
{
    struct inventory_setup setup = {
        .session = 2, .read_tid = read_tid, .expected_tags = 4, .filters = filters};
    return inventory_list(station, &setup, tags, error);
}

enum status inventory_check_complete(const struct station *station,
                                     const struct inventory_counts *counts, struct error *error)
{
    TRY(station_check(station, error));
    if (counts->unread_tags || counts->list_full)
        return FAIL(error, STATUS_TAG,
                    "tags answer that cannot be read, so it is not certain which are there; move "
                    "them closer or away");
    return STATUS_OK;
}
