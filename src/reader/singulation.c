#include "reader/singulation.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "reader/round.h"

enum { ATTEMPTS = 5, SEARCHES = 2, PASSWORD_ROUNDS = 2, CHUNK_WORDS = 16 };

/* A Req_RN, a command and a delayed reply, and then a Read of a whole chunk. */
static double step_us(const struct singulation *singulation)
{
    const struct phy *phy = singulation->station->phy;
    return LINK_DELAYED_REPLY_US + 4 * phy_latency_us(phy) + 300 * phy->timing.format.data1_us +
           link_reply_end_most_us(&phy->link, &phy->timing, 16 * CHUNK_WORDS + 200);
}

/* What Select sees of a read-protected tag is not documented, so that is looked for among all. */
static void select_target(struct singulation *singulation)
{
    const struct identity *identity = &singulation->identity;
    struct select_sink sink = station_sink(singulation->station);
    bool by_serial = identity_has_serial(identity);
    struct bits mask = {0};
    if (by_serial)
        identity_tid(identity, &mask);
    else if (!identity->read_protected)
        identity_epc(identity, &mask);
    struct command reset = filter_select_all(0, ACTION_ASSERT_KEEP);
    station_send(singulation->station, &reset);
    filter_send_mask(sink, SELECT_TARGET_SL, false, by_serial ? BANK_TID : BANK_EPC,
                     by_serial || !mask.count ? 0 : EPC_POINTER, &mask);
}

/* A tag that missed the Select may answer too, so its word is never taken for it. */
static bool is_target(struct singulation *singulation, const struct slot *slot)
{
    struct identity *target = &singulation->identity;
    struct identity found = slot->epc.identity;
    singulation->access = (struct access){.phy = singulation->station->phy, .handle = slot->handle};
    memcpy(found.tid, target->tid, sizeof found.tid);
    found.tid_words = target->tid_words;
    bool same = identity_has_serial(target)
                    ? access_read(&singulation->access, BANK_TID, 0, found.tid_words, found.tid) ==
                              OUTCOME_DONE &&
                          identity_same_tid(&found, target)
                    : identity_same_epc(&found, target);
    if (same)
        *target = found;
    return same;
}

static bool search(struct singulation *singulation)
{
    uint64_t counts[SLOT_END_COUNT] = {0};
    struct round round;
    select_target(singulation);
    round_begin(&round, singulation->station,
                &(struct round_setup){.sel = SEL_SL,
                                      .expected_tags = 1,
                                      .wants_handle = true,
                                      .access_us = 2 * step_us(singulation),
                                      .end_s = phy_now_s(singulation->station->phy) + 60,
                                      .slot_counts = counts});
    for (;;) {
        enum round_event event = round_next(&round);
        if (event == ROUND_TAG && is_target(singulation, &round.slot))
            return true;
        if (event == ROUND_NEW_METHOD)
            station_review_link(singulation->station);
        if (event != ROUND_TAG && event != ROUND_POWER_CYCLED)
            return false;
    }
}

static enum status find(struct singulation *singulation, struct error *error)
{
    if (singulation->stale_crc)
        singulation_restart(singulation);
    bool found = false;
    for (int fruitless = 0; fruitless < SEARCHES && !found;) {
        unsigned realignments = singulation->station->counts.realignments;
        found = search(singulation);
        fruitless += found || station_halted(singulation->station) ||
                     station_has_held(singulation->station, realignments);
    }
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

enum status singulation_choose(struct singulation *singulation, const struct filters *filters,
                               const struct bits *epc, struct taglist *tags, struct error *error)
{
    size_t matches = 0;
    TRY(inventory_survey(singulation->station, filters, true, tags, error));
    for (size_t i = 0; i < tags->count; i++) {
        if (has_epc(&tags->tags[i].identity, epc)) {
            singulation->identity = tags->tags[i].identity;
            matches += tags->tags[i].copies;
        }
    }
    if (matches > 1)
        return FAIL_FOR(error, STATUS_TAG, epc->count ? CAUSE_SEVERAL_WITH_EPC : CAUSE_SEVERAL_TAGS,
                        "%zu tags %s, so nothing was done", matches,
                        filters->count ? "match" : "are in the field");
    singulation->gone = matches == 0;
    return matches
               ? complete_tid(singulation, error)
               : FAIL(error, STATUS_TAG, "no %stag is in the field", filters->count ? "such " : "");
}

static bool present(struct singulation *singulation, uint32_t password)
{
    station_let_settle(singulation->station, SINGULATION_BEFORE_PASSWORD_US);
    return access_send_password(&singulation->access, COMMAND_ACCESS, password) == OUTCOME_DONE;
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
    for (size_t i = 0; i < PASSWORD_ROUNDS * count || count == 0; i++) {
        TRY(find(singulation, error));
        if (count == 0)
            return STATUS_OK;
        uint32_t password = singulation->passwords[i % count];
        if (present(singulation, password)) {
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
                            present(singulation, singulation->user_password);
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
    for (int attempt = 0; attempt < ATTEMPTS && outcome == OUTCOME_SILENT && status == STATUS_OK;
         attempt++) {
        uint16_t cover = 0;
        status = singulation_ready(singulation, error);
        if (status == STATUS_OK &&
            (outcome = step(&singulation->access, context)) == OUTCOME_SILENT)
            singulation->held = access_cover(&singulation->access, &cover) == OUTCOME_DONE;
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
