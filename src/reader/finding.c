#include "reader/finding.h"

#include <string.h>

#include "reader/recheck.h"
#include "reader/round.h"

enum { SEARCHES = 2, COUNTS = 3 };

/* A Req_RN, a command and a delayed reply, and then a Read of a whole chunk. */
double finding_step_us(const struct singulation *singulation)
{
    const struct phy *phy = singulation->station->phy;
    return LINK_DELAYED_REPLY_US + 4 * phy_latency_us(phy) + 300 * phy->timing.format.data1_us +
           link_reply_end_most_us(&phy->link, &phy->timing, 16 * FINDING_CHUNK_WORDS + 200);
}

static bool goes_by_serial(const struct singulation *singulation)
{
    return identity_has_serial(&singulation->identity) && !singulation->serial_hidden &&
           !singulation->serial_shared;
}

/* What Select sees of a read-protected tag is not documented, so that is looked for among all. */
static void select_target(struct singulation *singulation, bool narrow)
{
    const struct identity *identity = &singulation->identity;
    bool by_serial = goes_by_serial(singulation);
    struct bits mask = {0};
    if (by_serial)
        identity_tid(identity, &mask);
    else if (!identity->read_protected)
        identity_epc(identity, &mask);
    filter_send_mask(station_sink(singulation->station), SELECT_TARGET_SL, narrow,
                     by_serial ? BANK_TID : BANK_EPC, by_serial || !mask.count ? 0 : EPC_POINTER,
                     &mask);
}

bool finding_has_tid(struct singulation *singulation)
{
    struct identity found = singulation->identity;
    return access_read(&singulation->access, BANK_TID, 0, found.tid_words, found.tid) ==
               OUTCOME_DONE &&
           identity_same_tid(&found, &singulation->identity);
}

/* A tag that missed the Select may answer too, so its word is never taken for it. */
static bool is_target(struct singulation *singulation, const struct slot *slot)
{
    struct identity *target = &singulation->identity;
    struct identity found = slot->epc.identity;
    singulation->access.phy = singulation->station->phy;
    singulation->access.handle = slot->handle;
    singulation->access.error_code = 0;
    memcpy(found.tid, target->tid, sizeof found.tid);
    found.tid_words = target->tid_words;
    found.has_brand = target->has_brand;
    found.brand = target->brand;
    bool same = goes_by_serial(singulation) ? finding_has_tid(singulation)
                                            : identity_same_epc(&found, target);
    if (same)
        *target = found;
    return same;
}

/* How many of the tags in SL look like the target, up to `most`; the last of that many is held. */
static unsigned search(struct singulation *singulation, unsigned most)
{
    struct station *station = singulation->station;
    uint64_t counts[SLOT_END_COUNT] = {0};
    struct command reset = filter_select_all(0, ACTION_ASSERT_KEEP);
    struct round round;
    station_send(station, &reset);
    round_begin(&round, station,
                &(struct round_setup){.sel = SEL_SL,
                                      .expected_tags = 1,
                                      .wants_handle = true,
                                      .access_us = 2 * finding_step_us(singulation),
                                      .end_s = phy_now_s(station->phy) + 60,
                                      .slot_counts = counts});
    for (unsigned alike = 0;;) {
        enum round_event event = round_next(&round);
        if (event == ROUND_TAG && is_target(singulation, &round.slot) && ++alike == most)
            return alike;
        if (event == ROUND_POWER_CYCLED)
            alike = 0;
        if (event == ROUND_NEW_METHOD)
            station_review_link(station);
        if (event != ROUND_TAG && event != ROUND_POWER_CYCLED)
            return alike;
    }
}

static bool seek(struct singulation *singulation, bool selects)
{
    struct station *station = singulation->station;
    if (singulation->stale_crc)
        singulation_restart(singulation);
    for (int fruitless = 0; fruitless < SEARCHES;) {
        unsigned realignments = station->counts.realignments;
        if (selects)
            select_target(singulation, false);
        if (search(singulation, 1))
            return true;
        fruitless += station_halted(station) || station_has_held(station, realignments);
    }
    return false;
}

static enum status conclude(struct singulation *singulation, bool found, struct error *error)
{
    TRY(station_check(singulation->station, error));
    if (singulation->station->method == METHOD_WALK)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_RADIO_TOO_SLOW,
                        "the radio's latency has grown to %.0f us, which is too long for an ACK",
                        phy_latency_us(singulation->station->phy));
    singulation->power_cycles = singulation->station->power_cycles;
    singulation->gone = !found;
    return found ? STATUS_OK
                 : FAIL(error, STATUS_TAG, "the tag does not answer; it may have left the field");
}

/* Leaves the tag held, and alone of its kind in SL. A missed command can make one tag count twice,
 * or let a second in, so only what is found every time is believed. */
static enum status single_out(struct singulation *singulation, struct error *error)
{
    struct station *station = singulation->station;
    unsigned alike = 0;
    enum recheck verdict = RECHECK_SILENT;
    singulation->singled_out = false;
    for (int i = 0; i < COUNTS && !singulation->singled_out && !station_halted(station); i++) {
        filters_send(singulation->filters, station_sink(station), SELECT_TARGET_SL, false);
        if (filters_start_action(singulation->filters))
            round_reset_tags(station);
        select_target(singulation, true);
        alike = search(singulation, 2);
        verdict = alike == 1 && seek(singulation, false)
                      ? recheck_filters(singulation->filters, &singulation->identity,
                                        &singulation->access)
                      : RECHECK_SILENT;
        singulation->singled_out = verdict == RECHECK_PASSES || verdict == RECHECK_OPEN;
    }
    TRY(conclude(singulation, alike > 1 || verdict != RECHECK_SILENT, error));
    if (alike > 1)
        return FAIL(error, STATUS_TAG, "several tags answer with this %s, and cannot be told apart",
                    identity_has_serial(&singulation->identity) ? "TID" : "EPC");
    return singulation->singled_out
               ? STATUS_OK
               : FAIL(error, STATUS_TAG,
                      "the tag that answers does not pass the filter; it has missed a Select");
}

enum status finding_take_handle(struct singulation *singulation, struct error *error)
{
    if (singulation->keeps_sl || goes_by_serial(singulation) || !singulation->filters)
        return conclude(singulation, seek(singulation, !singulation->keeps_sl), error);
    if (singulation->singled_out && seek(singulation, false))
        return conclude(singulation, true, error);
    return single_out(singulation, error);
}

/* Some chips take any TID. One that copies another's is left off the list by a filter, or is one
 * entry with it that has been read more than once. */
static bool has_clone(struct singulation *singulation, const struct tag *listed)
{
    bool suspected =
        goes_by_serial(singulation) && (listed->reads > 1 || singulation->filters->count > 0);
    for (int i = 0; i < COUNTS && suspected; i++) {
        select_target(singulation, false);
        suspected = search(singulation, 2) > 1;
    }
    return suspected;
}

/* The walk gives no handle, and so nothing that could change a tag. */
enum status singulation_adopt(struct singulation *singulation, const struct filters *filters,
                              const struct tag *listed, struct error *error)
{
    singulation->identity = listed->identity;
    singulation->filters = filters;
    singulation->held = singulation->singled_out = singulation->serial_shared = false;
    if (singulation->station->method == METHOD_WALK)
        return STATUS_OK;
    singulation->serial_shared = has_clone(singulation, listed);
    singulation->identity = listed->identity;
    if (goes_by_serial(singulation) &&
        recheck_filters(filters, &listed->identity, NULL) == RECHECK_PASSES)
        return STATUS_OK;
    return single_out(singulation, error);
}

void singulation_restart(struct singulation *singulation)
{
    station_cycle_power(singulation->station);
    singulation->held = singulation->stale_crc = false;
}
