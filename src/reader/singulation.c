#include "reader/singulation.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "reader/round.h"

enum { ATTEMPTS = 5, SEARCHES = 2, PASSWORD_ROUNDS = 2, CHUNK_WORDS = 16 };

/* A Req_RN, a command and a delayed reply, and then a Read of a whole chunk. */
static double step_us(const struct contact *contact)
{
    const struct air *air = contact->station->air;
    return LINK_DELAYED_REPLY_US + 4 * air_latency_us(air) + 300 * air->timing.format.data1_us +
           link_reply_end_most_us(&air->link, &air->timing, 16 * CHUNK_WORDS + 200);
}

/* What Select sees of a read-protected tag is not documented, so that is looked for among all. */
static void select_target(struct contact *contact)
{
    const struct identity *identity = &contact->identity;
    struct select_sink sink = station_sink(contact->station);
    bool by_serial = identity_has_serial(identity);
    struct bits mask = {0};
    if (by_serial)
        identity_tid(identity, &mask);
    else if (!identity->read_protected)
        identity_epc(identity, &mask);
    struct command reset = filter_select_all(0, ACTION_ASSERT_KEEP);
    station_send(contact->station, &reset);
    filter_send_mask(sink, SELECT_TARGET_SL, false, by_serial ? BANK_TID : BANK_EPC,
                     by_serial || !mask.count ? 0 : EPC_POINTER, &mask);
}

/* A tag that missed the Select may answer too, so its word is never taken for it. */
static bool is_target(struct contact *contact, const struct slot *slot)
{
    struct identity *target = &contact->identity;
    struct identity found = slot->epc.identity;
    contact->access = (struct access){.air = contact->station->air, .handle = slot->handle};
    memcpy(found.tid, target->tid, sizeof found.tid);
    found.tid_words = target->tid_words;
    bool same = identity_has_serial(target)
                    ? access_read(&contact->access, BANK_TID, 0, found.tid_words, found.tid) ==
                              OUTCOME_DONE &&
                          identity_same_tid(&found, target)
                    : identity_same_epc(&found, target);
    if (same)
        *target = found;
    return same;
}

static bool search(struct contact *contact)
{
    uint64_t counts[SLOT_END_COUNT] = {0};
    struct round round;
    select_target(contact);
    round_begin(&round, contact->station,
                &(struct round_setup){contact->way, .sel = SEL_SL, .expected_tags = 1,
                                      .wants_handle = true, .access_us = 2 * step_us(contact),
                                      .end_s = air_now_s(contact->station->air) + 60,
                                      .slot_counts = counts});
    for (;;) {
        enum round_event event = round_next(&round);
        if (event == ROUND_TAG && is_target(contact, &round.slot))
            return true;
        if (event != ROUND_TAG && event != ROUND_POWER_CYCLED)
            return false;
    }
}

static enum status find(struct contact *contact, struct error *error)
{
    if (contact->stale_crc)
        contact_restart(contact);
    bool found = false;
    for (int i = 0; i < SEARCHES && !found; i++)
        found = search(contact);
    TRY(station_check(contact->station, error));
    contact->power_cycles = contact->station->power_cycles;
    contact->gone = !found;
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
static enum status complete_tid(struct contact *contact, struct error *error)
{
    struct identity *identity = &contact->identity;
    for (int i = 0; i < ATTEMPTS && !identity->tid_words && !identity->read_protected; i++) {
        TRY(find(contact, error));
        if (access_read_tid(&contact->access, identity) != OUTCOME_SILENT)
            break;
    }
    return STATUS_OK;
}

enum status contact_choose(struct contact *contact, const struct filters *filters,
                           const struct bits *epc, struct taglist *tags, struct error *error)
{
    size_t matches = 0;
    TRY(inventory_survey(contact->station, contact->way, filters, true, tags, error));
    for (size_t i = 0; i < tags->count; i++) {
        if (has_epc(&tags->tags[i].identity, epc)) {
            contact->identity = tags->tags[i].identity;
            matches += tags->tags[i].copies;
        }
    }
    if (matches > 1)
        return FAIL(error, STATUS_TAG,
                    "%zu tags %s, so nothing was done. Name one with %s--match-tid", matches,
                    filters->count ? "match" : "are in the field", epc->count ? "" : "--epc or ");
    contact->gone = matches == 0;
    return matches
               ? complete_tid(contact, error)
               : FAIL(error, STATUS_TAG, "no %stag is in the field", filters->count ? "such " : "");
}

static bool present(struct contact *contact, uint32_t password)
{
    station_let_settle(contact->station, CONTACT_BEFORE_PASSWORD_US);
    return access_send_password(&contact->access, COMMAND_ACCESS, password) == OUTCOME_DONE;
}

static enum status explain_refusal(struct contact *contact, struct error *error)
{
    uint16_t halves[2];
    TRY(find(contact, error));
    if (access_read(&contact->access, BANK_RESERVED, 2, 2, halves) == OUTCOME_DONE &&
        !(halves[0] | halves[1]))
        return FAIL(error, STATUS_TAG,
                    "the tag's access password is zero, not the one given: leave --password out");
    return FAIL(error, STATUS_TAG, "the tag did not accept the access password%s",
                contact->identity.read_protected
                    ? "; a read-protected G2X accepts only `protect off`"
                    : "");
}

/* Silence can also be a lost reply, so every password gets a second chance. */
static enum status find_and_secure(struct contact *contact, struct error *error)
{
    size_t count = contact->password_count;
    for (size_t i = 0; i < PASSWORD_ROUNDS * count || count == 0; i++) {
        TRY(find(contact, error));
        if (count == 0)
            return STATUS_OK;
        uint32_t password = contact->passwords[i % count];
        if (present(contact, password)) {
            contact->passwords[i % count] = contact->passwords[0];
            contact->passwords[0] = password;
            return STATUS_OK;
        }
    }
    return explain_refusal(contact, error);
}

enum status contact_ready(struct contact *contact, struct error *error)
{
    TRY(station_check(contact->station, error));
    if (contact->held && contact->power_cycles == contact->station->power_cycles &&
        station_due(contact->station, step_us(contact)))
        station_service(contact->station, step_us(contact));
    if (contact->held && contact->power_cycles == contact->station->power_cycles)
        return STATUS_OK;

    contact->held = false;
    for (int round = 0; !contact->held; round++) {
        if (round == PASSWORD_ROUNDS && !contact->user_password_optional)
            return FAIL(error, STATUS_TAG, "the tag did not accept the User Password");
        TRY(find_and_secure(contact, error));
        contact->held = !contact->user_password || round == PASSWORD_ROUNDS ||
                        present(contact, contact->user_password);
    }
    return STATUS_OK;
}

static enum status explain(const struct contact *contact, enum outcome outcome, struct error *error)
{
    uint8_t code = contact->access.error_code;
    if (outcome == OUTCOME_SILENT && contact->identity.read_protected)
        return FAIL(error, STATUS_TAG,
                    "the tag is read-protected, and ignores this; see `protect off`");
    if (outcome == OUTCOME_SILENT)
        return FAIL(error, STATUS_TAG,
                    "the tag is there but does not answer; it may have too little power");
    const char *advice = code == TAG_ERROR_POWER ? "; bring it closer"
                         : code == TAG_ERROR_LOCKED && !contact->password_count
                             ? "; --password may open it"
                             : "";
    return FAIL(error, STATUS_TAG, "%s (tag error %02Xh)%s", reply_error_text(code), code, advice);
}

enum status contact_run(struct contact *contact, contact_step *step, void *context,
                        const char *what, struct error *error)
{
    enum status status = STATUS_OK;
    enum outcome outcome = OUTCOME_SILENT;
    for (int attempt = 0; attempt < ATTEMPTS && outcome == OUTCOME_SILENT && status == STATUS_OK;
         attempt++) {
        uint16_t cover = 0;
        status = contact_ready(contact, error);
        if (status == STATUS_OK && (outcome = step(&contact->access, context)) == OUTCOME_SILENT)
            contact->held = access_cover(&contact->access, &cover) == OUTCOME_DONE;
    }
    if (outcome == OUTCOME_DONE)
        return STATUS_OK;
    if (status == STATUS_OK)
        status = air_ok(contact->station->air) ? explain(contact, outcome, error)
                                               : station_check(contact->station, error);
    if (outcome != OUTCOME_REFUSED)
        contact->access.error_code = CONTACT_NO_ERROR_CODE;
    if (status == STATUS_TAG)
        error_prefix(error, "%s", what);
    return status;
}

static enum outcome send_step(struct access *access, void *command)
{
    return access_exchange(access, command);
}

enum status contact_send(struct contact *contact, struct command *command, const char *what,
                         struct error *error)
{
    return contact_run(contact, send_step, command, what, error);
}

enum status contact_read(struct contact *contact, enum bank bank, uint32_t word, size_t count,
                         uint16_t *words, struct error *error)
{
    for (size_t done = 0; done < count; done += CHUNK_WORDS) {
        uint32_t first = word + (uint32_t)done;
        uint32_t part = (uint32_t)min_size(count - done, CHUNK_WORDS);
        char what[64];
        snprintf(what, sizeof what, part > 1 ? "reading %s words %u to %u" : "reading %s word %u",
                 bank_names[bank], first, first + part - 1);
        struct command read = COMMAND(
            COMMAND_READ, [FIELD_BANK] = bank, [FIELD_POINTER] = first, [FIELD_LENGTH] = part);
        TRY(contact_send(contact, &read, what, error));
        bits_to_words(&contact->access.reply.data, words + done);
    }
    return STATUS_OK;
}

/* Not with a WordCount of 0: its reply could outlast a hop, and G2XM refuses it after
 * some writes. */
enum status contact_read_rest(struct contact *contact, enum bank bank, uint32_t word, size_t *count,
                              uint16_t *words, struct error *error)
{
    size_t most = *count;
    *count = 0;
    for (size_t part = CHUNK_WORDS; part > 0 && *count < most;) {
        part = min_size(part, most - *count);
        enum status status =
            contact_read(contact, bank, word + (uint32_t)*count, part, words + *count, error);
        if (status == STATUS_OK)
            *count += part;
        else if (contact->access.error_code == CONTACT_NO_ERROR_CODE || (*count == 0 && part == 1))
            return status;
        else
            part /= 2;
    }
    return STATUS_OK;
}

static void add_password(struct contact *contact, uint32_t password)
{
    for (size_t i = 0; i < contact->password_count; i++)
        if (contact->passwords[i] == password)
            return;
    if (contact->password_count < CONTACT_MAX_PASSWORDS)
        contact->passwords[contact->password_count++] = password;
}

/* Each half is old, new, or erased by a write that lost its power. */
void contact_expect_password(struct contact *contact, uint32_t new_password)
{
    uint32_t values[] = {contact->password_count ? contact->passwords[0] : 0, new_password, 0};
    add_password(contact, values[0]);
    add_password(contact, new_password);
    for (size_t high = 0; high < COUNT_OF(values); high++)
        for (size_t low = 0; low < COUNT_OF(values); low++)
            add_password(contact, (values[high] & 0xFFFF0000) | (values[low] & 0xFFFF));
}

void contact_restart(struct contact *contact)
{
    station_cycle_power(contact->station);
    contact->held = contact->stale_crc = false;
}
