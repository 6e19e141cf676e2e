#include "epc119/inventory.h"

#include "base/numeric.h"
#include "epc119/commands.h"
#include "station/sensitivity.h"

enum {
    REPEATS = 2,
    MOST_PASSES = 4,
    READ_ATTEMPTS = 3,
    SILENT_STARTS_TO_END = 2,
    MOST_SLOTS_WITHOUT_A_READ = 150,
};

struct tree {
    struct station *station;
    const struct inventory_setup *setup;
    struct taglist *tags;
    struct inventory_counts *counts;
    double end_s;
    unsigned slots_since_read;
    bool may_have_lost_tags; /* a tag may have heard a READ whose reply did not come back */
    struct reply reply;
};

static size_t first_byte(const struct filter *filter)
{
    return (filter->bank == BANK_USER ? EPC119_USER : 0U) + filter->pointer / 8;
}

enum status epc119_check_filters(const struct filters *filters, struct error *error)
{
    for (size_t i = 0; i < filters->count; i++) {
        const struct filter *filter = &filters->items[i];
        if (filter->bank == BANK_TID || filter->action != ACTION_KEEP_DEASSERT ||
            filter->pointer % 8 || filter->mask.count % 8 ||
            first_byte(filter) + filter->mask.count / 8 > EPC119_MEMORY_BYTES)
            return FAIL(error, STATUS_INPUT,
                        "an EPC 1.19 filter is whole bytes within the system memory (as bank epc) "
                        "or the user memory, and has no action");
    }
    return STATUS_OK;
}

bool epc119_filter_command(const struct filter *filter, size_t index, struct command *command)
{
    if (64 * index >= filter->mask.count)
        return false;
    size_t count = min_size(filter->mask.count - 64 * index, 64);
    *command = EPC119_COMMAND(
        EPC119_UNSELECT_NE, [FIELD_POINTER] = (uint32_t)(first_byte(filter) + 8 * index),
        [FIELD_ACTION] = 0xFF00U >> count / 8 & 0xFF);
    bits_append_range(&command->payload, &filter->mask, 64 * index, count);
    bits_append(&command->payload, 0, (unsigned)(64 - count));
    return true;
}

/* A slot with its repeats, and the READs of its tag. */
static double exchange_us(const struct tree *tree)
{
    const struct phy *phy = tree->station->phy;
    return (1 + REPEATS + READ_ATTEMPTS) *
           (3500 + phy_latency_us(phy) + link_reply_end_most_us(&phy->link, &phy->timing, 80));
}

static bool halted(const struct tree *tree)
{
    return station_halted(tree->station) || phy_now_s(tree->station->phy) >= tree->end_s ||
           tree->counts->list_full;
}

static enum slot_end hear(struct tree *tree, const struct command *command)
{
    struct phy *phy = tree->station->phy;
    const struct reply_format *format = &command->layout->reply;
    struct presence presence;
    double end = phy_send(phy, command);
    phy_listen(phy, end, format);
    slot_sense(phy, end, format, NULL, &tree->reply, &presence);
    if (presence.heard && !presence.single)
        phy_hold(phy, phy_after_slowest_reply(phy, end, reply_likely_length(format)));
    if (presence.clear || !presence.heard)
        return presence.clear ? SLOT_READ : SLOT_EMPTY;
    if (!presence.locked || presence.quality.disturbed)
        return SLOT_COLLIDED;
    return tree->reply.verdict == VERDICT_BAD_CRC ? SLOT_BAD_CRC : SLOT_UNCLEAR;
}

static bool read_tag(struct tree *tree)
{
    struct identity tag = tree->reply.identity;
    struct command read = epc119_address(EPC119_READ, &tag, EPC119_SYSTEM_DATA);
    for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
        struct sighting sighting;
        phy_exchange(tree->station->phy, &read, &read.layout->reply, &tree->reply);
        if (tree->reply.verdict != VERDICT_GOOD)
            continue;
        station_sight(tree->station, &tree->reply.quality, &sighting);
        epc119_set_system_data(&tag, &tree->reply.data);
        tally_note(tree->setup, tree->tags, tree->counts, &tag, &sighting);
        return true;
    }
    return false;
}

static enum slot_end run_slot(struct tree *tree, const struct command *command)
{
    enum slot_end end = hear(tree, command);
    for (int i = 0; i < REPEATS && (end == SLOT_BAD_CRC || end == SLOT_UNCLEAR); i++)
        end = hear(tree, &EPC119_COMMAND(EPC119_REPEAT, 0));
    if (end == SLOT_READ && !read_tag(tree)) {
        end = SLOT_NO_EPC;
        tree->may_have_lost_tags = true;
    }
    tree->counts->slots[end] += phy_ok(tree->station->phy);
    tree->slots_since_read = end == SLOT_READ ? 0 : tree->slots_since_read + 1;
    return end;
}

/* Every one of these commands is answered by all tags that are left; only the last is
 * listened to. */
static enum slot_end select_tags(struct tree *tree, bool skip_identified)
{
    const struct filters *filters = tree->setup->filters;
    struct phy *phy = tree->station->phy;
    struct command command = epc119_select();
    struct command next;
    for (size_t i = 0; i < filters->count; i++) {
        for (size_t part = 0; epc119_filter_command(&filters->items[i], part, &next); part++) {
            phy_hold(phy, phy_after_slowest_reply(phy, phy_send(phy, &command), 80));
            command = next;
        }
    }
    if (skip_identified) {
        phy_hold(phy, phy_after_slowest_reply(phy, phy_send(phy, &command), 80));
        command = epc119_unselect(true);
    }
    return run_slot(tree, &command);
}

/* Goes through the tree once, or until the carrier must hop. False if no tag answered at all. */
static bool climb(struct tree *tree, bool skip_identified)
{
    enum slot_end end = select_tags(tree, skip_identified);
    bool answered = end != SLOT_EMPTY;
    for (unsigned groups = 1;
         !halted(tree) && tree->slots_since_read < MOST_SLOTS_WITHOUT_A_READ;) {
        bool several = end != SLOT_READ && end != SLOT_EMPTY && end != SLOT_NO_EPC;
        groups = several ? groups + 1 : groups - 1;
        if (groups == 0)
            break;
        if (station_due(tree->station, exchange_us(tree))) {
            unsigned power_cycles = tree->station->power_cycles;
            station_service(tree->station, exchange_us(tree));
            if (power_cycles != tree->station->power_cycles)
                break;
        }
        end = run_slot(tree, &EPC119_COMMAND(several ? EPC119_QUERY : EPC119_SCROLL, 0));
    }
    return answered;
}

/* A tag that a stronger one hid, or that a hop sent back to READY, is caught by the next start. */
static bool read_each_once(struct tree *tree, bool reset)
{
    double start_us = (double)(3 + 4 * tree->setup->filters->count) * exchange_us(tree) / 3;
    tree->slots_since_read = 0;
    for (unsigned silent = 0; silent < SILENT_STARTS_TO_END && !halted(tree); reset = false) {
        if (tree->slots_since_read >= MOST_SLOTS_WITHOUT_A_READ)
            return false;
        if (station_due(tree->station, start_us))
            station_service(tree->station, start_us);
        if (reset)
            phy_send(tree->station->phy, &EPC119_COMMAND(EPC119_RESET, 0));
        silent = climb(tree, !reset) || tree->station->phy->missing_echoes > 0 ? 0 : silent + 1;
    }
    return true;
}

void epc119_inventory(struct station *station, const struct inventory_setup *setup,
                      struct taglist *tags, struct inventory_counts *counts)
{
    struct tree tree = {station, setup, tags, counts,
                        .end_s = setup->duration_s > 0 ? setup->duration_s : INFINITY};
    counts->finished = false;
    for (unsigned pass = 1; !halted(&tree); pass++) {
        tree.may_have_lost_tags = false;
        double start_s = phy_now_s(station->phy);
        bool complete = read_each_once(&tree, !setup->keep_flags);
        if (!halted(&tree))
            tally_end_pass(setup, station, start_s);
        bool again = tree.may_have_lost_tags && !setup->keep_flags && pass < MOST_PASSES;
        if (again || counts->finished || halted(&tree))
            continue;
        counts->finished = true;
        counts->unread_tags = !complete || tree.may_have_lost_tags;
        counts->barely_heard = taglist_weakest_dbfs(tags, 0) < sensitivity_floor_dbfs(station);
        if (setup->duration_s == 0)
            return;
    }
}

enum status epc119_choose(struct station *station, const struct filters *filters,
                          struct taglist *tags, bool *absent, struct error *error)
{
    struct inventory_counts counts = {0};
    taglist_clear(tags);
    epc119_inventory(station, &(struct inventory_setup){.filters = filters}, tags, &counts);
    *absent = tags->count == 0;
    TRY(inventory_check_complete(station, &counts, error));
    if (tags->count > 1)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_SEVERAL_SNRS, "%zu tags %s, so nothing was done",
                        tags->count, filters->count ? "match" : "are in the field");
    return *absent ? FAIL(error, STATUS_TAG, "no %sEPC 1.19 tag is in the field",
                          filters->count ? "such " : "")
                   : STATUS_OK;
}
