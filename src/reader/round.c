#include "reader/round.h"

#include "station/ack_timing.h"

enum {
    SILENT_QUERIES_TO_END = 3,
    MOST_SLOTS_WITHOUT_A_READ = 400,
    MOST_FAILURES_WITHOUT_A_READ = 64,
};

/* Of the mean number of guesses; bad luck alone outlasts this once in millions. */
#define MOST_TIMES_THE_TRIES 20.0

/* Table 6.20: a flag outlasts the field only after this long. */
#define FLAG_SETTING_US 2100.0

struct command round_query(const struct phy *phy, unsigned sel, unsigned session, unsigned target,
                           unsigned q)
{
    const struct link *link = &phy->link;
    return COMMAND(COMMAND_QUERY, [FIELD_DR] = link->dr, [FIELD_M] = link->encoding,
                   [FIELD_TREXT] = link->pilot, [FIELD_SEL] = sel, [FIELD_SESSION] = session,
                   [FIELD_TARGET] = target, [FIELD_Q] = q);
}

void round_begin(struct round *round, struct station *station, const struct round_setup *setup)
{
    *round = (struct round){
        .setup = *setup, .station = station, .method = station->method, .needs_query = true};
    q_start(&round->plan, setup->expected_tags);
    const struct phy *phy = station->phy;
    if (round->method == METHOD_SPECULATIVE)
        round->most_guesses = MOST_TIMES_THE_TRIES *
                              (1 + ack_timing_tries(&phy->link, &phy->timing, phy_latency_us(phy)));
}

/* A slot, and the RN16 of the next, which is opened before this one is over. */
static double exchange_us(const struct round *round)
{
    const struct phy *phy = round->station->phy;
    double commands_us = 3 * (PIE_DELIMITER_US + 46 * phy->timing.format.data1_us);
    size_t bits = round->setup.epc_bits ? round->setup.epc_bits + 70 : REPLY_LONGEST_EPC_BITS + 148;
    double replies_us = link_reply_end_most_us(&phy->link, &phy->timing, bits);
    return commands_us + replies_us + 4 * phy_latency_us(phy) + round->setup.access_us;
}

static struct command query_rep(const struct round *round)
{
    return COMMAND(COMMAND_QUERY_REP, [FIELD_SESSION] = round->setup.session);
}

/* QueryAdjust is shorter, but only a Query lets in tags that have just arrived. */
static struct command next_opener(struct round *round)
{
    const struct round_setup *setup = &round->setup;
    unsigned old_q = round->plan.q;
    round->opened_by_query = false;
    if (!q_advance(&round->plan, round->needs_query))
        return query_rep(round);
    unsigned q = round->plan.q;
    bool in_arbitrate = q > 0 || round->slot.misguessed;
    if (!round->needs_query && in_arbitrate && q + 1 >= old_q && q <= old_q + 1) {
        unsigned updn = q > old_q ? UPDN_UP : q < old_q ? UPDN_DOWN : UPDN_SAME;
        return COMMAND(COMMAND_QUERY_ADJUST, [FIELD_SESSION] = setup->session, [FIELD_UPDN] = updn);
    }
    round->needs_query = false;
    round->opened_by_query = true;
    return round_query(round->station->phy, setup->sel, setup->session, setup->target, q);
}

void round_pause(struct round *round)
{
    struct phy *phy = round->station->phy;
    /* A tag that holds a handle counts itself inventoried only on hearing the round go on. */
    if (round->opener_end == 0 && round->setup.wants_handle && !round->needs_query &&
        round->slot.end == SLOT_READ) {
        struct command command = query_rep(round);
        round->opener_end = phy_send(phy, &command);
    }
    /* A slot that seemed empty may hold a tag too weak to hear, which is deaf while it sends. */
    double opened = fmax(round->opener_end, round->last_opener_end);
    if (opened != 0)
        phy_hold(phy, slot_rn16_over(phy, opened));
    round->opener_end = 0;
    round->needs_query = true;
}

void round_reset_tags(struct station *station)
{
    struct phy *phy = station->phy;
    phy_wait(phy, phy_next_start(phy) + FLAG_SETTING_US * phy->per_us);
    station_cycle_power(station);
}

static enum occupancy occupancy_of(const struct slot *slot)
{
    return (enum occupancy)slot->tags;
}

/* A NAK returns a tag to the contest from any state, so a failure here loses no tag. */
static void take_handle(struct round *round)
{
    struct phy *phy = round->station->phy;
    struct slot *slot = &round->slot;
    const struct reply_format *format = &gen2_commands[COMMAND_REQ_RN].reply;
    struct command request = COMMAND(COMMAND_REQ_RN, [FIELD_HANDLE] = slot->rn16);
    double end = slot_read_epc(phy, round->method, &request, round->setup.truncation, slot);
    if (end != 0) {
        struct reply reply;
        phy_listen(phy, end, format);
        phy_read_reply(phy, format, NULL, &reply);
        slot->handle = reply.number;
        if (slot->end == SLOT_READ && reply.verdict != VERDICT_GOOD)
            slot->end = SLOT_NO_HANDLE;
        if (slot->end != SLOT_READ) {
            phy_hold(phy, phy_after_slowest_reply(phy, end, 32));
            phy_send(phy, &COMMAND(COMMAND_NAK, 0));
        }
    }
    slot->may_be_lost = false;
    q_observe(&round->plan, occupancy_of(slot), slot->end == SLOT_READ);
}

/* The command that opens the next slot is also what tells the tag that it has been read. */
static void take_epc(struct round *round)
{
    struct phy *phy = round->station->phy;
    struct slot *slot = &round->slot;
    enum occupancy occupancy = occupancy_of(slot);
    struct q_plan before = round->plan;
    q_observe(&round->plan, occupancy, true);
    struct command next = next_opener(round);
    round->opener_end = slot_read_epc(phy, round->method, &next, round->setup.truncation, slot);
    if (round->opener_end == 0) {
        round->plan = before;
        q_observe(&round->plan, occupancy, false);
    }
}

/* Another reader may have asked the tags for more than their EPC. A TID shows by itself. What looks
 * like the factory's brand could be chance, so that tag is read again after a reset. Only odd
 * lengths are doubted, which spares EPCs of 96 and 128 bits. */
static void check_appendix(struct round *round)
{
    struct slot *slot = &round->slot;
    struct identity *identity = &slot->epc.identity;
    if (action_take_tid(identity) || round->setup.expects_brand ||
        identity_epc_words(identity) % 2 == 0 ||
        action_brand(identity, slot->rn16) != BRAND_FACTORY)
        return;
    slot->end = SLOT_UNCLEAR;
    slot->may_be_lost = round->needs_reset = true;
}

static void run_slot(struct round *round)
{
    struct phy *phy = round->station->phy;
    struct slot *slot = &round->slot;
    if (round->opener_end == 0) {
        struct command opener = next_opener(round);
        round->opener_end = phy_send(phy, &opener);
    }
    double opener_end = round->last_opener_end = round->opener_end;
    bool asks_everyone = round->opened_by_query && round->plan.q == 0;
    round->opener_end = 0;
    if (!slot_acknowledge(phy, round->method, opener_end, slot))
        q_observe(&round->plan, occupancy_of(slot), false);
    else if (round->setup.wants_handle)
        take_handle(round);
    else
        take_epc(round);
    if (slot->end == SLOT_READ)
        check_appendix(round);

    bool read = slot->end == SLOT_READ;
    bool failed =
        !read && slot->end != SLOT_EMPTY && slot->end != SLOT_COLLIDED && !slot->misguessed;
    round->setup.slot_counts[slot->end] += phy_ok(phy) && (!slot->misguessed || slot->crowded);
    round->may_have_lost_tags |= slot->may_be_lost;
    round->silent_queries =
        asks_everyone && slot->end == SLOT_EMPTY ? round->silent_queries + 1 : 0;
    round->slots_since_read = read || slot->misguessed ? 0 : round->slots_since_read + 1;
    round->guesses_since_read = read ? 0 : round->guesses_since_read + slot->misguessed;
    round->failures_since_read = read ? 0 : round->failures_since_read + failed;
}

static enum round_event leave(struct round *round, enum round_event event)
{
    round_pause(round);
    return event;
}

enum round_event round_next(struct round *round)
{
    struct station *station = round->station;
    do {
        if (station_halted(station) || phy_now_s(station->phy) >= round->setup.end_s)
            return leave(round, ROUND_HALTED);
        if (station->method != round->method || round->method == METHOD_WALK)
            return leave(round, ROUND_NEW_METHOD);
        if (round->slots_since_read >= MOST_SLOTS_WITHOUT_A_READ ||
            round->failures_since_read >= MOST_FAILURES_WITHOUT_A_READ ||
            round->guesses_since_read > round->most_guesses)
            return leave(round, ROUND_STUCK);
        if (round->needs_reset) {
            round->needs_reset = false;
            round_pause(round);
            round_reset_tags(station);
            return ROUND_POWER_CYCLED;
        }
        if (station_due(station, exchange_us(round))) {
            unsigned power_cycles = station->power_cycles;
            round_pause(round);
            station_service(station, exchange_us(round));
            round->silent_queries = 0;
            round->slots_since_read++;
            if (station->power_cycles != power_cycles)
                return ROUND_POWER_CYCLED;
        }
        if (round->silent_queries >= SILENT_QUERIES_TO_END)
            return leave(round, ROUND_COMPLETE);
        run_slot(round);
    } while (round->slot.end != SLOT_READ);
    return ROUND_TAG;
}
