#include "reader/singulation.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "reader/recheck.h"
#include "reader/round.h"

enum { ATTEMPTS = 5, SEARCHES = 2, COUNTS = 3, PASSWORD_ROUNDS = 2, CHUNK_WORDS = 16 };

/* Table 6.20 recommends 20 to 200 ms; a longer one is waited for this many times. */
#define SECURITY_TIMEOUT_S 0.2
enum { MOST_TIMEOUT_WAITS = 5 };

/* A Req_RN, a command and a delayed reply, and then a Read of a whole chunk. */
static double step_us(const struct singulation *singulation)
{
    const struct phy *phy = singulation->station->phy;
    return LINK_DELAYED_REPLY_US + 4 * phy_latency_us(phy) + 300 * phy->timing.format.data1_us +
           link_reply_end_most_us(&phy->link, &phy->timing, 16 * CHUNK_WORDS + 200);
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

static bool has_tid(struct singulation *singulation)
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
    bool same =
        goes_by_serial(singulation) ? has_tid(singulation) : identity_same_epc(&found, target);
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
                                      .access_us = 2 * step_us(singulation),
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

static enum status find(struct singulation *singulation, struct error *error)
{
    if (singulation->keeps_sl || goes_by_serial(singulation) || !singulation->filters)
        return conclude(singulation, seek(singulation, !singulation->keeps_sl), error);
    if (singulation->singled_out && seek(singulation, false))
        return conclude(singulation, true, error);
    return single_out(singulation, error);
}

static bool has_epc(const struct identity *identity, const struct bits *epc)
{
    struct bits own;
    identity_epc(identity, &own);
    return epc->count == 0 || bits_equal(&own, epc);
}

/* A weak tag's TID may have been lost in the survey, and its chip would then pass for unknown. */
static enum status complete_tid(struct singulation *singulation, struct error *error)
{
    struct identity *identity = &singulation->identity;
    for (int i = 0; i < ATTEMPTS && !identity->tid_words && !identity->read_protected; i++) {
        TRY(find(singulation, error));
        if (access_read_tid(&singulation->access, identity) != OUTCOME_SILENT)
            break;
    }
    return STATUS_OK;
}

/* The password opens a TID that Untraceable hides, and with it the chip's name. Whether it is the
 * right one is for the work that follows to find out. */
static enum status uncover_tid(struct singulation *singulation, struct error *error)
{
    struct identity seen = singulation->identity;
    if (seen.tid_words > 2 || seen.read_protected || singulation->password_count == 0)
        return STATUS_OK;
    enum status status = singulation_ready(singulation, error);
    if (status != STATUS_OK)
        return status == STATUS_TAG ? STATUS_OK : status;
    access_read_tid(&singulation->access, &seen);
    singulation->serial_hidden = identity_has_serial(&seen);
    if (singulation->serial_hidden)
        singulation->identity = seen;
    return STATUS_OK;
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

enum status singulation_choose(struct singulation *singulation, const struct filters *filters,
                               const struct bits *epc, struct taglist *tags, struct error *error)
{
    size_t matches = 0;
    const struct tag *chosen = NULL;
    TRY(inventory_survey(singulation->station, filters, true, tags, error));
    for (const struct tag *tag = tags->tags; tag < tags->tags + tags->count; tag++) {
        if (has_epc(&tag->identity, epc) &&
            recheck_filters(filters, &tag->identity, NULL) != RECHECK_FAILS) {
            chosen = tag;
            matches += tag->copies;
        }
    }
    if (matches > 1)
        return FAIL_FOR(error, STATUS_TAG, epc->count ? CAUSE_SEVERAL_WITH_EPC : CAUSE_SEVERAL_TAGS,
                        "%zu tags %s, so nothing was done", matches,
                        filters->count ? "match" : "are in the field");
    singulation->gone = !chosen;
    if (!chosen)
        return FAIL(error, STATUS_TAG, "no %stag is in the field", filters->count ? "such " : "");
    TRY(singulation_adopt(singulation, filters, chosen, error));
    TRY(complete_tid(singulation, error));
    return uncover_tid(singulation, error);
}

static enum outcome present(struct singulation *singulation, uint32_t password)
{
    station_let_settle(singulation->station, SINGULATION_BEFORE_PASSWORD_US);
    return access_send_password(&singulation->access, COMMAND_ACCESS, password);
}

/* After a wrong password a v2 tag may refuse even the right one for a while (6.3.2.5). */
static void outwait_timeout(struct singulation *singulation)
{
    struct station *station = singulation->station;
    double end_s = phy_now_s(station->phy) + SECURITY_TIMEOUT_S;
    while (phy_now_s(station->phy) < end_s && !station_halted(station)) {
        if (station_due(station, 5e3))
            station_service(station, 5e3);
        phy_wait(station->phy, phy_next_start(station->phy) + 2e3 * station->phy->per_us);
    }
}

static enum status find_and_present(struct singulation *singulation, uint32_t password,
                                    bool *accepted, struct error *error)
{
    for (int waits = 0; waits <= MOST_TIMEOUT_WAITS; waits++) {
        if (waits > 0)
            outwait_timeout(singulation);
        TRY(find(singulation, error));
        enum outcome outcome = present(singulation, password);
        *accepted = outcome == OUTCOME_DONE;
        if (outcome != OUTCOME_REFUSED)
            return STATUS_OK;
    }
    return FAIL(error, STATUS_TAG, "the tag takes no password: %s (tag error %02Xh)",
                reply_error_text(singulation->access.error_code), singulation->access.error_code);
}

/* A tag that judges a password wrong drops its handle; one without Access never does. */
enum status singulation_is_secured(struct singulation *singulation, bool *secured,
                                   struct error *error)
{
    singulation->held = false;
    for (int round = 0; round <= PASSWORD_ROUNDS; round++) {
        uint16_t cover = 0;
        TRY(find_and_present(singulation, 0, secured, error));
        if (*secured || access_cover(&singulation->access, &cover) != OUTCOME_DONE)
            return STATUS_OK;
    }
    *secured = true;
    return STATUS_OK;
}

enum status singulation_as_stranger(struct singulation *singulation,
                                    enum status (*work)(struct singulation *singulation,
                                                        void *context, struct error *error),
                                    void *context, struct error *error)
{
    size_t password_count = singulation->password_count;
    uint32_t user_password = singulation->user_password;
    if (password_count == 0 && user_password == 0)
        return work(singulation, context, error);
    singulation->password_count = singulation->user_password = 0;
    singulation->held = false;
    enum status status = work(singulation, context, error);
    singulation->password_count = password_count;
    singulation->user_password = user_password;
    singulation->held = false;
    return status;
}

static enum status explain_refusal(struct singulation *singulation, struct error *error)
{
    uint16_t halves[2];
    TRY(find(singulation, error));
    if (access_read(&singulation->access, BANK_RESERVED, 2, 2, halves) == OUTCOME_DONE &&
        !(halves[0] | halves[1]))
        return FAIL_FOR(error, STATUS_TAG, CAUSE_PASSWORD_UNWANTED,
                        "the tag's access password is zero, not the one given");
    return FAIL_FOR(error, STATUS_TAG,
                    singulation->identity.read_protected ? CAUSE_READ_PROTECTED : CAUSE_NONE,
                    "the tag did not accept the access password%s",
                    singulation->identity.read_protected
                        ? "; a read-protected G2X takes it only to lift the protection"
                        : "");
}

/* Silence can also be a lost reply, so every password gets a second chance. */
static enum status find_and_secure(struct singulation *singulation, struct error *error)
{
    size_t count = singulation->password_count;
    if (count == 0)
        return find(singulation, error);
    for (size_t i = 0; i < PASSWORD_ROUNDS * count; i++) {
        uint32_t password = singulation->passwords[i % count];
        bool accepted = false;
        TRY(find_and_present(singulation, password, &accepted, error));
        if (accepted && singulation->serial_hidden && !has_tid(singulation))
            return FAIL(error, STATUS_TAG, "another tag answers with the same EPC and password");
        if (accepted) {
            singulation->passwords[i % count] = singulation->passwords[0];
            singulation->passwords[0] = password;
            return STATUS_OK;
        }
    }
    return explain_refusal(singulation, error);
}

enum status singulation_ready(struct singulation *singulation, struct error *error)
{
    TRY(station_check(singulation->station, error));
    if (singulation->held && singulation->power_cycles == singulation->station->power_cycles &&
        station_due(singulation->station, step_us(singulation)))
        station_service(singulation->station, step_us(singulation));
    if (singulation->held && singulation->power_cycles == singulation->station->power_cycles)
        return STATUS_OK;

    singulation->held = false;
    for (int round = 0; !singulation->held; round++) {
        if (round == PASSWORD_ROUNDS && !singulation->user_password_optional)
            return FAIL(error, STATUS_TAG, "the tag did not accept the User Password");
        TRY(find_and_secure(singulation, error));
        singulation->held = !singulation->user_password || round == PASSWORD_ROUNDS ||
                            present(singulation, singulation->user_password) == OUTCOME_DONE;
    }
    return STATUS_OK;
}

static enum status explain(const struct singulation *singulation, enum outcome outcome,
                           struct error *error)
{
    uint8_t code = singulation->access.error_code;
    if (outcome == OUTCOME_SILENT && singulation->identity.read_protected)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_READ_PROTECTED,
                        "the tag is read-protected, and ignores this");
    if (outcome == OUTCOME_SILENT)
        return FAIL(error, STATUS_TAG,
                    "the tag is there but does not answer; it may have too little power");
    bool may_open = code == TAG_ERROR_LOCKED && !singulation->password_count;
    return FAIL_FOR(error, STATUS_TAG, may_open ? CAUSE_PASSWORD_MAY_OPEN : CAUSE_NONE,
                    "%s (tag error %02Xh)%s", reply_error_text(code), code,
                    code == TAG_ERROR_POWER ? "; bring it closer" : "");
}

enum status singulation_run(struct singulation *singulation, singulation_step *step, void *context,
                            const char *what, struct error *error)
{
    enum status status = STATUS_OK;
    enum outcome outcome = OUTCOME_SILENT;
    for (int attempt = 0, waits = 0;
         attempt < ATTEMPTS + waits && outcome == OUTCOME_SILENT && status == STATUS_OK;
         attempt++) {
        uint16_t cover = 0;
        status = singulation_ready(singulation, error);
        if (status == STATUS_OK &&
            (outcome = step(&singulation->access, context)) == OUTCOME_SILENT)
            singulation->held = access_cover(&singulation->access, &cover) == OUTCOME_DONE;
        if (outcome == OUTCOME_REFUSED && singulation->access.error_code == TAG_ERROR_TIMEOUT &&
            waits++ < MOST_TIMEOUT_WAITS) {
            outwait_timeout(singulation);
            singulation->held = false;
            outcome = OUTCOME_SILENT;
        }
    }
    if (outcome == OUTCOME_DONE)
        return STATUS_OK;
    if (status == STATUS_OK)
        status = phy_ok(singulation->station->phy) ? explain(singulation, outcome, error)
                                                   : station_check(singulation->station, error);
    if (outcome != OUTCOME_REFUSED)
        singulation->access.error_code = SINGULATION_NO_ERROR_CODE;
    if (status == STATUS_TAG)
        error_prefix(error, "%s", what);
    return status;
}

static enum outcome send_step(struct access *access, void *command)
{
    return access_exchange(access, command);
}

enum status singulation_send(struct singulation *singulation, struct command *command,
                             const char *what, struct error *error)
{
    return singulation_run(singulation, send_step, command, what, error);
}

enum status singulation_read(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t count, uint16_t *words, struct error *error)
{
    for (size_t done = 0; done < count; done += CHUNK_WORDS) {
        uint32_t first = word + (uint32_t)done;
        uint32_t part = (uint32_t)min_size(count - done, CHUNK_WORDS);
        char what[64];
        snprintf(what, sizeof what, part > 1 ? "reading %s words %u to %u" : "reading %s word %u",
                 bank_names[bank], first, first + part - 1);
        struct command read = COMMAND(
            COMMAND_READ, [FIELD_BANK] = bank, [FIELD_POINTER] = first, [FIELD_LENGTH] = part);
        TRY(singulation_send(singulation, &read, what, error));
        bits_to_words(&singulation->access.reply.data, words + done);
    }
    return STATUS_OK;
}

enum status singulation_probe(struct singulation *singulation, enum bank bank, uint32_t word,
                              bool *readable, struct error *error)
{
    enum status status = singulation_read(singulation, bank, word, 1, &(uint16_t){0}, error);
    *readable = status == STATUS_OK;
    return status == STATUS_TAG && singulation->access.error_code != SINGULATION_NO_ERROR_CODE
               ? STATUS_OK
               : status;
}

/* Not with a WordCount of 0: its reply could outlast a hop, and G2XM refuses it after
 * some writes. */
enum status singulation_read_rest(struct singulation *singulation, enum bank bank, uint32_t word,
                                  size_t *count, uint16_t *words, struct error *error)
{
    size_t most = *count;
    *count = 0;
    for (size_t part = CHUNK_WORDS; part > 0 && *count < most;) {
        part = min_size(part, most - *count);
        enum status status = singulation_read(singulation, bank, word + (uint32_t)*count, part,
                                              words + *count, error);
        if (status == STATUS_OK)
            *count += part;
        else if (singulation->access.error_code == SINGULATION_NO_ERROR_CODE ||
                 (*count == 0 && part == 1))
            return status;
        else
            part /= 2;
    }
    return STATUS_OK;
}

static void add_password(struct singulation *singulation, uint32_t password)
{
    for (size_t i = 0; i < singulation->password_count; i++)
        if (singulation->passwords[i] == password)
            return;
    if (singulation->password_count < SINGULATION_MAX_PASSWORDS)
        singulation->passwords[singulation->password_count++] = password;
}

/* Each half is old, new, or erased by a write that lost its power. */
void singulation_expect_password(struct singulation *singulation, uint32_t new_password)
{
    uint32_t values[] = {singulation->password_count ? singulation->passwords[0] : 0, new_password,
                         0};
    add_password(singulation, values[0]);
    add_password(singulation, new_password);
    for (size_t high = 0; high < COUNT_OF(values); high++)
        for (size_t low = 0; low < COUNT_OF(values); low++)
            add_password(singulation, (values[high] & 0xFFFF0000) | (values[low] & 0xFFFF));
}

void singulation_restart(struct singulation *singulation)
{
    station_cycle_power(singulation->station);
    singulation->held = singulation->stale_crc = false;
}
