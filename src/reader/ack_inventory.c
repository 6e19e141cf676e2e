#include "reader/ack_inventory.h"

#include "reader/access.h"
#include "reader/round.h"

/* Passes after the first, made because a tag may have been lost, that may find nothing new. */
enum { MOST_FRUITLESS_PASSES = 12 };

/* Two weak tags that answer together can pass for silence, so in such a field it takes this many
 * passes to be sure that none is left. */
enum { LEAST_FRUITLESS_PASSES = 4 };

/* Bounds on a pass in which a tag keeps coming back. */
enum { MOST_COPIES = 20000, MOST_FRUITLESS_SILENCINGS = 50 };

/* S1 flags can fall back this soon. */
#define S1_PERSISTENCE_S 0.5

struct inventory {
    struct station *station;
    const struct inventory_setup *setup;
    struct taglist *tags;
    struct inventory_counts *counts;
    double end_s;

    struct round round;
    struct truncation truncation;
    bool truncating, uses_sl;
    uint32_t pass; /* within one, a tag is read once, so a second read is a second tag */
    double pass_start_s;
    unsigned asked_in_cycle; /* the station's `power_cycles` when the appendix was asked for */
};

static void begin_counting(struct inventory *inventory)
{
    inventory->pass++;
    inventory->pass_start_s = phy_now_s(inventory->station->phy);
}

static void reset_flags(struct inventory *inventory, unsigned target)
{
    struct command select = filter_select_all(
        inventory->setup->session, target == TARGET_A ? ACTION_ASSERT_KEEP : ACTION_DEASSERT_KEEP);
    station_send(inventory->station, &select);
}

/* The first request is in the form that NXP gives, which sets SL. One after a power-up must leave
 * SL alone, and goes to a session that is not in use. */
static void ask_for_appendix(struct inventory *inventory, bool again)
{
    const struct inventory_setup *setup = inventory->setup;
    enum appendix appendix = setup->filters->appendix;
    if (appendix == APPENDIX_NONE ||
        (again && inventory->asked_in_cycle == inventory->station->power_cycles))
        return;
    struct command select =
        action_select(appendix == APPENDIX_BRAND ? BRAND_POINTER : APPENDED_TID_POINTER);
    if (again) {
        select.field[FIELD_TARGET] = setup->session == 3 ? 2 : 3;
        select.field[FIELD_ACTION] = ACTION_ASSERT_KEEP;
    }
    station_send(inventory->station, &select);
    inventory->asked_in_cycle = inventory->station->power_cycles;
}

/* A filter that starts an action has done its work once SL is set, so the action is ended before
 * any tag is read. */
static void apply_filters(struct inventory *inventory)
{
    const struct filters *filters = inventory->setup->filters;
    ask_for_appendix(inventory, false);
    filters_send(filters, station_sink(inventory->station), SELECT_TARGET_SL,
                 inventory->truncating);
    if (filters_start_action(filters))
        round_reset_tags(inventory->station);
    inventory->uses_sl = true;
}

/* Takes the tags that have been read out of SL, which outlasts both a hop and their own flag. It
 * costs a Select each, so it is only for when flags cannot be trusted. */
static void silence_known(struct inventory *inventory)
{
    inventory->truncating = false;
    if (!inventory->uses_sl)
        apply_filters(inventory);
    for (size_t i = 0; i < inventory->tags->count && !station_halted(inventory->station); i++) {
        struct tag *tag = &inventory->tags->tags[i];
        if (tag->silenced || !tally_has_read(inventory->setup, tag))
            continue;
        filter_send_tag(station_sink(inventory->station), SELECT_TARGET_SL, ACTION_DEASSERT_KEEP,
                        &tag->identity);
        tag->silenced = true;
    }
    inventory->round.setup.sel = SEL_SL;
    inventory->round.setup.truncation = NULL;
    begin_counting(inventory);
}

/* Only the StoredPC shows whether a reply is longer than the EPC. False if that cannot be read. */
static bool take_brand(struct access *access, uint16_t rn16, struct identity *identity)
{
    uint16_t stored_pc = 0;
    if (identity->read_protected)
        return true;
    if (access_read(access, BANK_EPC, 1, 1, &stored_pc) != OUTCOME_DONE)
        return false;
    if (identity_epc_words(identity) == (stored_pc >> PC_LENGTH_SHIFT) + 1U)
        action_take_brand(identity, rn16);
    return true;
}

static const struct inventory_watcher *handle_watcher(const struct inventory_setup *setup)
{
    return setup->watcher && setup->watcher->on_handle ? setup->watcher : NULL;
}

/* False if flags can no longer be trusted to keep the tags that have been read quiet. */
static bool take_tag(struct inventory *inventory)
{
    const struct slot *slot = &inventory->round.slot;
    struct identity identity = slot->epc.identity;
    struct sighting sighting;
    station_sight(inventory->station, &slot->epc.quality, &sighting);
    size_t *hoped_bits = &inventory->round.setup.epc_bits;
    if (*hoped_bits > 0 && slot->epc.bits.count > *hoped_bits)
        *hoped_bits = slot->epc.bits.count;
    struct access access = {.phy = inventory->station->phy, .handle = slot->handle};
    if (inventory->round.setup.expects_brand && !take_brand(&access, slot->rn16, &identity)) {
        inventory->round.may_have_lost_tags = true;
        return true;
    }
    if (inventory->setup->read_tid && !identity.tid_words)
        access_read_tid(&access, &identity);
    const struct inventory_watcher *watcher = handle_watcher(inventory->setup);
    if (watcher)
        watcher->on_handle(watcher->context, &access);
    struct tag *tag =
        tally_note(inventory->setup, inventory->tags, inventory->counts, &identity, &sighting);
    if (!tag)
        return true;
    tag->reads_in_pass = tag->pass == inventory->pass ? tag->reads_in_pass + 1 : 1;
    tag->pass = inventory->pass;

    bool flag_held = inventory->setup->session != 1 ||
                     sighting.time_s - inventory->pass_start_s < S1_PERSISTENCE_S;
    tag->lacked_serial |= !identity_has_serial(&identity);
    if (flag_held && tag->lacked_serial && tag->reads_in_pass > tag->copies)
        tag->copies = tag->reads_in_pass;
    return !slot->may_return &&
           (tag->reads_in_pass == 1 || (flag_held && tag->reads_in_pass < MOST_COPIES));
}

static enum round_event run_pass(struct inventory *inventory, unsigned target, bool reset,
                                 double expected_tags)
{
    const struct inventory_setup *setup = inventory->setup;
    bool once = setup->duration_s == 0;
    bool appended = setup->filters->appendix != APPENDIX_NONE;
    bool branded = setup->filters->appendix == APPENDIX_BRAND;
    const struct phy *phy = inventory->station->phy;
    const struct inventory_watcher *watcher = handle_watcher(setup);
    double access_us = ((unsigned)setup->read_tid + branded) * access_read_tid_us(phy) +
                       (watcher ? watcher->handle_us(watcher->context, phy) : 0);
    /* Most slots end in a wrong guess, and room for the longest EPC in each would cost a third of a
     * short stay. An EPC that a hop cuts off is read again. */
    bool hopes = inventory->station->method == METHOD_SPECULATIVE && !watcher && !appended;
    bool applies = (setup->filters->count > 0 || appended) && (!once || !inventory->uses_sl);
    if (reset)
        reset_flags(inventory, target);
    if (applies)
        apply_filters(inventory);
    if (applies && reset && filters_start_action(setup->filters))
        reset_flags(inventory, target);
    round_begin(&inventory->round, inventory->station,
                &(struct round_setup){

                    .session = setup->session,
                    .target = target,
                    .sel = inventory->uses_sl ? SEL_SL : SEL_ALL,
                    .expected_tags = expected_tags,
                    .wants_handle = access_us > 0,
                    .expects_brand = branded,
                    .access_us = access_us,
                    .epc_bits = hopes ? LATENCY_EPC_BITS : 0,
                    .truncation = inventory->truncating ? &inventory->truncation : NULL,
                    .end_s = inventory->end_s,
                    .slot_counts = inventory->counts->slots,
                });
    begin_counting(inventory);

    for (unsigned silencings = 0;;) {
        size_t known = inventory->tags->count;
        unsigned realignments = inventory->station->counts.realignments;
        ask_for_appendix(inventory, true);
        enum round_event event = round_next(&inventory->round);
        /* The tag that was read last may not have been told so. */
        if (inventory->station->counts.realignments != realignments)
            begin_counting(inventory);
        if (event != ROUND_TAG && event != ROUND_POWER_CYCLED)
            return event;
        if (inventory->counts->list_full)
            return ROUND_HALTED;
        bool flags_lost = event == ROUND_TAG ? !take_tag(inventory) : setup->session == 0;
        silencings = inventory->tags->count > known ? 0 : silencings + (flags_lost && once);
        if (flags_lost && once) {
            round_pause(&inventory->round);
            if (silencings > MOST_FRUITLESS_SILENCINGS)
                return ROUND_COMPLETE;
            silence_known(inventory);
        } else if (flags_lost) {
            begin_counting(inventory);
        }
        if (event != ROUND_POWER_CYCLED)
            continue;
        /* A power-up clears truncation, and puts every S0 flag at A. */
        if (inventory->truncating)
            apply_filters(inventory);
        if (flags_lost && target == TARGET_B)
            reset_flags(inventory, target);
    }
}

/* A tag whose EPC failed after it had been told otherwise, or that truncates with a CRC that cannot
 * be checked, is brought back by a further pass without the tags that are known. */
static void read_once(struct inventory *inventory)
{
    const struct inventory_setup *setup = inventory->setup;
    unsigned target = setup->target == TARGET_B ? TARGET_B : TARGET_A;
    enum round_event event = run_pass(inventory, target, !setup->keep_flags, setup->expected_tags);
    bool weak = inventory->round.may_have_lost_tags;
    for (unsigned fruitless = 0; event < ROUND_NEW_METHOD; fruitless++) {
        bool retry =
            event == ROUND_STUCK ? inventory->truncating : inventory->round.may_have_lost_tags;
        bool unsure = weak && event == ROUND_COMPLETE && fruitless < LEAST_FRUITLESS_PASSES;
        if (!(retry || unsure) ||
            fruitless == (setup->impatient ? IMPATIENT_ATTEMPTS : MOST_FRUITLESS_PASSES)) {
            inventory->counts->unread_tags = retry || event == ROUND_STUCK;
            return;
        }
        size_t known = inventory->tags->count;
        silence_known(inventory);
        event = run_pass(inventory, target, true, 4);
        if (inventory->tags->count > known)
            fruitless = 0;
    }
}

static void read_continuously(struct inventory *inventory)
{
    const struct inventory_setup *setup = inventory->setup;
    bool alternate = setup->target == TARGET_ALTERNATE;
    unsigned target = setup->target == TARGET_B ? TARGET_B : TARGET_A;
    double expected_tags = setup->expected_tags;
    for (bool reset = !setup->keep_flags;; reset &= !alternate) {
        uint64_t reads = inventory->tags->reads;
        enum round_event event = run_pass(inventory, target, reset, expected_tags);
        enum method method = inventory->station->method;
        if (event >= ROUND_NEW_METHOD || tally_end_pass(setup, inventory->station, NAN) ||
            inventory->station->method != method)
            return;
        inventory->truncating &= event != ROUND_STUCK;
        expected_tags = (double)(inventory->tags->reads - reads);
        target ^= alternate;
    }
}

void ack_inventory_run(struct station *station, const struct inventory_setup *setup, double end_s,
                       struct taglist *tags, struct inventory_counts *counts)
{
    struct inventory inventory = {station, setup, tags, counts, end_s, .pass = tags->passes};
    /* A cut-through reader must know a reply's length before its end. */
    inventory.truncating = setup->truncate && station->method == METHOD_ACK &&
                           setup->filters->appendix == APPENDIX_NONE &&
                           !filters_start_action(setup->filters);
    if (inventory.truncating)
        inventory.truncation.mask = setup->filters->items[setup->filters->count - 1].mask;
    for (size_t i = 0; i < tags->count; i++)
        tags->tags[i].silenced = false;
    if (setup->skips_known)
        silence_known(&inventory);
    if (setup->duration_s > 0)
        read_continuously(&inventory);
    else
        read_once(&inventory);
    const struct round_setup *last = &inventory.round.setup;
    counts->unread = (struct population){last->sel, last->session, last->target};
    tags->passes = inventory.pass;
}
