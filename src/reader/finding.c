#include "reader/finding.h"

#include <string.h>

#include "base/numeric.h"
#include "reader/hearing.h"
#include "reader/recheck.h"
#include "reader/round.h"
#include "reader/survey.h"
#include "station/ack_link.h"

enum { SEARCHES = 2, COUNTS = 3, TELLING_ACKS = 40 };

/* A count must outlast a hop, which the flags of S0 do not. */
enum { FINDING_SESSION = 0, COUNTING_SESSION = 2 };

/* Bounds on a search in which tags keep answering. */
#define LONGEST_SEARCH_S 60.0
#define LONGEST_SEARCH_HANDLES 40.0

/* Within about 5 dB of the least at which a reply is believed, long ones are often lost. */
#define FAINT_CLARITY 22.0
#define FAINT_OVER_FLOOR_DB 3.0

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
    if (same) {
        /* What is known of the words behind the EPC counts once a write lengthens it. */
        size_t words = identity_epc_words(&found);
        memcpy(found.epc + words, target->epc + words, (EPC_MAX_WORDS - words) * sizeof *found.epc);
        *target = found;
        singulation->faint = slot->epc.quality.clarity < FAINT_CLARITY;
    }
    return same;
}

static double tid_read_us(const struct singulation *singulation)
{
    return access_exchange_us(
        singulation->station->phy,
        &COMMAND(COMMAND_READ, [FIELD_LENGTH] = singulation->identity.tid_words));
}

/* A new stream can have a longer latency. */
static bool gives_handles(const struct singulation *singulation)
{
    return ack_link_check(singulation->station, singulation->patience_s, &(struct error){0}) ==
           STATUS_OK;
}

/* A station that keeps to one channel of a hopping region has only that channel's turns. */
static bool waits_for_turns(const struct station *station)
{
    return station->pinned && region_of(station->setup.region)->must_hop;
}

static double search_end_s(const struct station *station)
{
    double turns = waits_for_turns(station) ? (double)station->plan.count : 1;
    return phy_now_s(station->phy) + LONGEST_SEARCH_S +
           LONGEST_SEARCH_HANDLES * turns * ack_link_handle_s(station);
}

/* SL does not outlast the wait for a turn, so a search across one proves nothing. */
static bool has_lapsed(const struct station *station, unsigned hops, double end_s)
{
    return waits_for_turns(station) && station->counts.hops != hops &&
           phy_now_s(station->phy) < end_s;
}

/* For a round that is stuck after so many wrong guesses: its RN16s are clear, and no EPC has even
 * begun. */
static bool ignores_acks(const struct round *round, uint64_t wrong_guesses)
{
    const uint64_t *counts = round->setup.slot_counts;
    const struct reply *last = &round->slot.epc;
    return round->station->method == METHOD_SPECULATIVE &&
           wrong_guesses + counts[SLOT_NO_EPC] >= TELLING_ACKS &&
           counts[SLOT_READ] + counts[SLOT_BAD_CRC] + counts[SLOT_NO_HANDLE] == 0 &&
           !round->slot.crowded && last->kind == REPLY_RN16 && last->verdict == VERDICT_GOOD &&
           last->quality.clarity >= 2 * FAINT_CLARITY;
}

/* How many of the tags in SL look like the target, up to `most`; the last of that many is held,
 * with `work_us` left before the next hop. */
static unsigned search(struct singulation *singulation, unsigned most, double work_us)
{
    struct station *station = singulation->station;
    unsigned session = most > 1 ? COUNTING_SESSION : FINDING_SESSION;
    uint64_t counts[SLOT_END_COUNT] = {0};
    struct command reset = filter_select_all(session, ACTION_ASSERT_KEEP);
    struct round round;
    uint64_t wrong_guesses = station->phy->wrong_guesses;
    singulation->ignores_acks = false;
    if (!gives_handles(singulation))
        station_review_link(station);
    if (!gives_handles(singulation))
        return 0;
    station_send(station, &reset);
    round_begin(
        &round, station,
        &(struct round_setup){.session = session,
                              .sel = SEL_SL,
                              .expected_tags = 1,
                              .wants_handle = true,
                              .access_us = work_us + tid_read_us(singulation),
                              .epc_bits = 16 * (2 + identity_epc_words(&singulation->identity)),
                              .end_s = search_end_s(station),
                              .slot_counts = counts});
    for (unsigned alike = 0;;) {
        enum round_event event = round_next(&round);
        if (event == ROUND_TAG && is_target(singulation, &round.slot) && ++alike == most)
            return alike;
        if (event == ROUND_NEW_METHOD) {
            station_review_link(station);
            return 0; /* a count that is cut short says nothing */
        }
        singulation->ignores_acks =
            event == ROUND_STUCK &&
            ignores_acks(&round, station->phy->wrong_guesses - wrong_guesses);
        if (event != ROUND_TAG && event != ROUND_POWER_CYCLED)
            return alike;
    }
}

static bool seek_here(struct singulation *singulation, bool selects, double work_us)
{
    struct station *station = singulation->station;
    double end_s = search_end_s(station);
    for (int fruitless = 0; fruitless < SEARCHES;) {
        unsigned hops = station->counts.hops;
        unsigned realignments = station->counts.realignments;
        if (selects)
            select_target(singulation, false);
        if (search(singulation, 1, work_us))
            return true;
        fruitless += station_halted(station) || (station_has_held(station, realignments) &&
                                                 !(selects && has_lapsed(station, hops, end_s)));
    }
    return false;
}

static bool seek(struct singulation *singulation, bool selects, double work_us)
{
    if (singulation->stale_crc)
        singulation_restart(singulation);
    for (unsigned channels = 0;;) {
        bool found = seek_here(singulation, selects, work_us);
        if (found ? !singulation->faint || singulation->bears_faintness ||
                        !hearing_sharpen(singulation)
                  : !hearing_try_further(singulation, &channels))
            return found;
    }
}

/* Of the tags in SL that look like the target: 0, 1, or 2 for more. One that answers and is too
 * weak to be read counts too, and the next count is made with more effort. */
static unsigned count_alike(struct singulation *singulation, unsigned *channels)
{
    unsigned alike = search(singulation, 2, 0);
    if (alike != 1 || !hearing_finds_another(singulation, COUNTING_SESSION))
        return alike;
    hearing_try_further(singulation, channels);
    return 2;
}

static enum status conclude(struct singulation *singulation, bool found, struct error *error)
{
    TRY(station_check(singulation->station, error));
    if (!found)
        TRY(ack_link_check(singulation->station, singulation->patience_s, error));
    singulation->power_cycles = singulation->station->power_cycles;
    singulation->gone = !found && !singulation->ignores_acks;
    if (!found && singulation->ignores_acks)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_GUESSES_IGNORED,
                        "the tag answers clearly, but takes none of the guessed ACKs: it may wait "
                        "for one more briefly than Gen2 asks, or always send the same RN16");
    if (!found && singulation->faint && singulation->listens_further)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_WEAK_REPLIES,
                        "the tag does not answer clearly on any link that gives a handle at this "
                        "latency; it is too weak, or has left the field");
    return found ? STATUS_OK
                 : FAIL(error, STATUS_TAG, "the tag does not answer; it may have left the field");
}

/* Leaves the tag held, and alone of its kind in SL. A missed command can make one tag count twice,
 * or let a second in, so only what is found every time is believed. */
static enum status single_out(struct singulation *singulation, double work_us, struct error *error)
{
    struct station *station = singulation->station;
    unsigned alike = 0;
    unsigned channels = 0;
    enum recheck verdict = RECHECK_SILENT;
    double recheck_us = (double)min_size(singulation->filters->count, 2) * tid_read_us(singulation);
    double end_s = search_end_s(station);
    singulation->singled_out = false;
    for (int i = 0; !singulation->singled_out && !station_halted(station) &&
                    (i < COUNTS || (alike == 0 && hearing_try_further(singulation, &channels)));) {
        unsigned hops = station->counts.hops;
        filters_send(singulation->filters, station_sink(station), SELECT_TARGET_SL, false);
        if (filters_start_action(singulation->filters))
            round_reset_tags(station);
        select_target(singulation, true);
        alike = count_alike(singulation, &channels);
        verdict = alike == 1 && seek(singulation, false, work_us + recheck_us)
                      ? recheck_filters(singulation->filters, &singulation->identity,
                                        &singulation->access)
                      : RECHECK_SILENT;
        singulation->singled_out = verdict == RECHECK_PASSES || verdict == RECHECK_OPEN;
        i += !has_lapsed(station, hops, end_s);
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

enum status finding_take_handle(struct singulation *singulation, double work_us,
                                struct error *error)
{
    if (singulation->keeps_sl || goes_by_serial(singulation) || !singulation->filters)
        return conclude(singulation, seek(singulation, !singulation->keeps_sl, work_us), error);
    if (singulation->singled_out && seek(singulation, false, work_us))
        return conclude(singulation, true, error);
    return single_out(singulation, work_us, error);
}

/* Some chips take any TID. One that copies another's is left off the list by a filter or for being
 * weak, or is one entry with it. */
static enum status look_for_clone(struct singulation *singulation, struct error *error)
{
    unsigned channels = 0;
    unsigned alike = 0;
    for (int several = 0, none = 0; alike != 1 && several < COUNTS;) {
        select_target(singulation, false);
        alike = count_alike(singulation, &channels);
        several += alike > 1;
        if (alike == 0 && !hearing_try_further(singulation, &channels) && ++none == COUNTS)
            return conclude(singulation, false, error);
    }
    singulation->serial_shared = alike > 1;
    return STATUS_OK;
}

bool finding_is_faint(const struct station *station, const struct tag *listed)
{
    return listed->last.rssi_dbfs < sensitivity_floor_dbfs(station) + FAINT_OVER_FLOOR_DB;
}

/* The walk gives no handle, and so nothing that could change a tag. */
enum status finding_adopt(struct singulation *singulation, const struct filters *filters,
                          const struct tag *listed, bool doubts_tid, struct error *error)
{
    singulation->identity = listed->identity;
    singulation->filters = filters;
    singulation->held = singulation->singled_out = singulation->serial_shared = false;
    if (singulation->station->method == METHOD_WALK)
        return STATUS_OK;
    singulation->faint = finding_is_faint(singulation->station, listed);
    if (singulation->faint && !singulation->bears_faintness)
        hearing_sharpen(singulation);
    doubts_tid |= listed->reads > 1 || filters->count > 0 || !survey_has_counted(listed);
    if (doubts_tid && goes_by_serial(singulation))
        TRY(look_for_clone(singulation, error));
    singulation->identity = listed->identity;
    if (goes_by_serial(singulation) &&
        recheck_filters(filters, &listed->identity, NULL) == RECHECK_PASSES)
        return STATUS_OK;
    return single_out(singulation, 0, error);
}

enum status singulation_adopt(struct singulation *singulation, const struct filters *filters,
                              const struct tag *listed, struct error *error)
{
    return finding_adopt(singulation, filters, listed, false, error);
}

void singulation_restart(struct singulation *singulation)
{
    station_cycle_power(singulation->station);
    singulation->held = singulation->stale_crc = false;
}

void singulation_release(struct singulation *singulation)
{
    if (singulation->stale_crc && phy_ok(singulation->station->phy))
        singulation_restart(singulation);
    hearing_restore(singulation);
    singulation->held = false;
}
