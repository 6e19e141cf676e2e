/* Passwords, and the steps on a tag that has been found. */
#include "reader/singulation.h"

#include <stdio.h>

#include "base/numeric.h"
#include "reader/finding.h"
#include "reader/hearing.h"

enum { ATTEMPTS = 5, PASSWORD_ROUNDS = 2, CHUNK_WORDS = 16 };

/* Table 6.20 recommends 20 to 200 ms; a longer one is waited for this many times. */
#define SECURITY_TIMEOUT_S 0.2
enum { MOST_TIMEOUT_WAITS = 5 };

static double usual_step_us(const struct singulation *singulation)
{
    const struct phy *phy = singulation->station->phy;
    return 2 * access_exchange_us(phy, &COMMAND(COMMAND_READ, [FIELD_LENGTH] = 2)) +
           access_send_covered_us(phy, &COMMAND(COMMAND_WRITE, 0));
}

static double password_us(const struct singulation *singulation)
{
    return 2 * access_send_covered_us(singulation->station->phy, &COMMAND(COMMAND_ACCESS, 0));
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
                                    double work_us, bool *accepted, struct error *error)
{
    for (int waits = 0; waits <= MOST_TIMEOUT_WAITS; waits++) {
        if (waits > 0)
            outwait_timeout(singulation);
        TRY(finding_take_handle(singulation, password_us(singulation) + work_us, error));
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
        TRY(find_and_present(singulation, 0, usual_step_us(singulation), secured, error));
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
    TRY(finding_take_handle(singulation, usual_step_us(singulation), error));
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
static enum status find_and_secure(struct singulation *singulation, double work_us,
                                   struct error *error)
{
    size_t count = singulation->password_count;
    if (count == 0)
        return finding_take_handle(singulation, work_us, error);
    unsigned channels = 0;
    for (size_t i = 0; i < PASSWORD_ROUNDS * count || i % count != 0 ||
                       (singulation->faint && hearing_try_further(singulation, &channels));
         i++) {
        uint32_t password = singulation->passwords[i % count];
        bool accepted = false;
        TRY(find_and_present(singulation, password, work_us, &accepted, error));
        if (accepted && singulation->serial_hidden && !finding_has_tid(singulation))
            return FAIL(error, STATUS_TAG, "another tag answers with the same EPC and password");
        if (accepted) {
            singulation->passwords[i % count] = singulation->passwords[0];
            singulation->passwords[0] = password;
            return STATUS_OK;
        }
    }
    return explain_refusal(singulation, error);
}

enum status singulation_ready_for(struct singulation *singulation, double step_us,
                                  struct error *error)
{
    TRY(station_check(singulation->station, error));
    if (singulation->held && singulation->power_cycles == singulation->station->power_cycles &&
        station_due(singulation->station, step_us))
        station_service(singulation->station, step_us);
    if (singulation->held && singulation->power_cycles == singulation->station->power_cycles)
        return STATUS_OK;

    singulation->held = false;
    for (int round = 0; !singulation->held; round++) {
        if (round == PASSWORD_ROUNDS && !singulation->user_password_optional)
            return FAIL(error, STATUS_TAG, "the tag did not accept the User Password");
        TRY(find_and_secure(singulation,
                            step_us + (singulation->user_password ? password_us(singulation) : 0),
                            error));
        singulation->held = !singulation->user_password || round == PASSWORD_ROUNDS ||
                            present(singulation, singulation->user_password) == OUTCOME_DONE;
    }
    return STATUS_OK;
}

enum status singulation_ready(struct singulation *singulation, struct error *error)
{
    return singulation_ready_for(singulation, usual_step_us(singulation), error);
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

enum status singulation_run_within(struct singulation *singulation, singulation_step *step,
                                   void *context, double step_us, const char *what,
                                   struct error *error)
{
    enum status status = STATUS_OK;
    enum outcome outcome = OUTCOME_SILENT;
    unsigned channels = 0;
    for (int attempts = ATTEMPTS, waits = 0;
         attempts > 0 && outcome == OUTCOME_SILENT && status == STATUS_OK; attempts--) {
        uint16_t cover = 0;
        status = singulation_ready_for(singulation, step_us, error);
        if (status == STATUS_OK &&
            (outcome = step(&singulation->access, context)) == OUTCOME_SILENT)
            singulation->held = access_cover(&singulation->access, &cover) == OUTCOME_DONE;
        if (outcome == OUTCOME_REFUSED && singulation->access.error_code == TAG_ERROR_TIMEOUT &&
            waits++ < MOST_TIMEOUT_WAITS) {
            outwait_timeout(singulation);
            singulation->held = false;
            outcome = OUTCOME_SILENT;
            attempts++;
        } else if (outcome == OUTCOME_SILENT && status == STATUS_OK && attempts < ATTEMPTS &&
                   singulation->faint && hearing_try_further(singulation, &channels)) {
            attempts++;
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

enum status singulation_run(struct singulation *singulation, singulation_step *step, void *context,
                            const char *what, struct error *error)
{
    return singulation_run_within(singulation, step, context, usual_step_us(singulation), what,
                                  error);
}

static enum outcome send_step(struct access *access, void *command)
{
    return access_exchange(access, command);
}

enum status singulation_send(struct singulation *singulation, struct command *command,
                             const char *what, struct error *error)
{
    return singulation_run_within(singulation, send_step, command,
                                  access_exchange_us(singulation->station->phy, command), what,
                                  error);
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
