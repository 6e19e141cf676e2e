#include "lab/dut.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/tag_memory.h"

static bool needs_handle(const struct subject *subject)
{
    return subject->operation == OPERATION_READ || subject->operation == OPERATION_WRITE;
}

/* User memory if there is any, since a tag without a serial number is found by its EPC. */
static enum status choose_word(struct subject *subject, struct error *error)
{
    struct contact *contact = &subject->contact;
    subject->bank = BANK_USER;
    subject->address = 0;
    if (contact_read(contact, BANK_USER, 0, 1, subject->original, error) == STATUS_OK)
        return STATUS_OK;
    if (!identity_has_serial(&contact->identity))
        return FAIL(error, STATUS_TAG,
                    "the tag has neither user memory nor a serial number, so a write that is cut "
                    "short could not be mended");
    subject->bank = BANK_EPC;
    subject->address = 2;
    return contact_read(contact, BANK_EPC, subject->address, 1, subject->original, error);
}

static enum status choose(struct subject *subject, bool *absent, struct error *error)
{
    struct contact *contact = &subject->contact;
    subject->prober.station = contact->station;
    subject->pipelined = !needs_handle(subject);
    enum status status =
        contact_choose(contact, subject->filters, subject->epc, subject->tags, error);
    *absent = status == STATUS_TAG && (contact->gone || subject->tags->count == 0);
    TRY(status);
    if (subject->operation == OPERATION_WRITE) {
        TRY(choose_word(subject, error));
        /* This refuses a bank that is read-protected, whose zeros would be written into it. */
        TRY(store_words(contact, subject->bank, subject->address, subject->original, 1, error));
    }
    subject->chosen = true;
    return STATUS_OK;
}

/* S0 is A after a power-up, so B shows that the Select was heard. */
static void ask(struct subject *subject, struct answer *answer)
{
    struct prober *prober = &subject->prober;
    struct select_sink sink = prober_sink(prober);
    struct command query =
        round_query(prober->station->air, SEL_ALL, 0, subject->chosen ? TARGET_B : TARGET_A, 0);
    if (subject->chosen) {
        struct command select = filter_dismiss(0, &subject->contact.identity);
        select.field[FIELD_ACTION] = ACTION_DEASSERT_ASSERT;
        sink.send(sink.context, &select);
    } else {
        filters_send(subject->filters, sink, 0, false);
    }
    prober_ask_with(prober, &query, NULL, answer);
}

static enum status try_access(struct subject *subject, struct trial *trial, struct error *error)
{
    struct contact *contact = &subject->contact;
    struct access *access = &contact->access;
    enum outcome outcome = OUTCOME_SILENT;
    uint16_t word = 0;
    station_blink(contact->station, amplitude_from_db(trial->level_db));
    if (contact_ready(contact, error) != STATUS_OK)
        return STATUS_OK;
    if (subject->operation == OPERATION_READ) {
        outcome = access_read(access, BANK_EPC, 1, 1, &word);
    } else {
        outcome = access_send_covered(
            access,
            &COMMAND(COMMAND_WRITE, [FIELD_BANK] = subject->bank,
                     [FIELD_POINTER] = subject->address, [FIELD_DATA] = subject->original[0]));
        subject->write_cycles += outcome != OUTCOME_REFUSED;
        subject->needs_restoring |= outcome != OUTCOME_DONE;
    }
    trial->succeeded = trial->sighted = outcome == OUTCOME_DONE;
    if (trial->sighted)
        station_sight(contact->station, &access->reply.quality, &trial->sighting);
    if (outcome == OUTCOME_REFUSED && access->error_code == TAG_ERROR_LOCKED)
        return FAIL(error, STATUS_TAG, "%s word %u is locked%s", bank_names[subject->bank],
                    subject->address, contact->password_count ? "" : "; --password may open it");
    return STATUS_OK;
}

static enum status try(struct subject *subject, struct trial *trials, size_t count,
                       struct error *error)
{
    if (!needs_handle(subject))
        subject_probe(subject, ask, trials, count);
    for (size_t i = 0; i < count && needs_handle(subject) && subject->chosen; i++)
        TRY(try_access(subject, &trials[i], error));
    return STATUS_OK;
}

static enum status restore(struct subject *subject, struct error *error)
{
    struct contact *contact = &subject->contact;
    uint16_t found = 0;
    enum status status = contact_read(contact, subject->bank, subject->address, 1, &found, error);
    if (status == STATUS_OK && found != subject->original[0]) {
        subject->write_cycles++;
        status = store_words(contact, subject->bank, subject->address, subject->original, 1, error);
    }
    if (status != STATUS_OK)
        error_prefix(error, "%s word %u should be %04X, and that could not be made sure",
                     bank_names[subject->bank], subject->address, subject->original[0]);
    return status;
}

const struct subject_ops subject_gen2 = {choose, try, restore};
