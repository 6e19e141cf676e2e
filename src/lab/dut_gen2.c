#include "lab/dut.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/tag_memory.h"

static bool needs_handle(const struct dut *dut)
{
    return dut->operation == OPERATION_READ || dut->operation == OPERATION_WRITE;
}

/* User memory if there is any, since a tag without a serial number is found by its EPC. */
static enum status choose_word(struct dut *dut, struct error *error)
{
    struct singulation *singulation = &dut->singulation;
    dut->bank = BANK_USER;
    dut->address = 0;
    if (singulation_read(singulation, BANK_USER, 0, 1, dut->original, error) == STATUS_OK)
        return STATUS_OK;
    if (!identity_has_serial(&singulation->identity))
        return FAIL(error, STATUS_TAG,
                    "the tag has neither user memory nor a serial number, so a write that is cut "
                    "short could not be mended");
    dut->bank = BANK_EPC;
    dut->address = 2;
    return singulation_read(singulation, BANK_EPC, dut->address, 1, dut->original, error);
}

enum status dut_gen2_prepare_write(struct dut *dut, struct error *error)
{
    TRY(choose_word(dut, error));
    /* This refuses a bank that is read-protected, whose zeros would be written into it. */
    return tag_memory_write(&dut->singulation, dut->bank, dut->address, dut->original, 1, error);
}

static enum status choose(struct dut *dut, bool *absent, struct error *error)
{
    struct singulation *singulation = &dut->singulation;
    dut->pipelined = !needs_handle(dut);
    singulation->listens_further = true;
    enum status status = singulation_choose(singulation, dut->filters, dut->epc, dut->tags, error);
    singulation_release(singulation);
    /* From here on, silence is a result. */
    singulation->listens_further = false;
    *absent = status == STATUS_TAG && (singulation->gone || dut->tags->count == 0);
    TRY(status);
    if (dut->operation == OPERATION_WRITE)
        TRY(dut_gen2_prepare_write(dut, error));
    dut->chosen = true;
    return STATUS_OK;
}

/* S0 is A after a power-up, so B shows that the Select was heard. */
static void ask(struct dut *dut, struct answer *answer)
{
    struct prober *prober = &dut->prober;
    struct select_sink sink = prober_sink(prober);
    struct command query =
        round_query(prober->station->phy, SEL_ALL, 0, dut->chosen ? TARGET_B : TARGET_A, 0);
    if (dut->chosen)
        filter_send_tag(sink, 0, ACTION_DEASSERT_ASSERT, &dut->singulation.identity);
    else
        filters_send(dut->filters, sink, 0, false);
    prober_ask_with(prober, &query, NULL, answer);
}

static enum status try_access(struct dut *dut, struct trial *trial, struct error *error)
{
    struct singulation *singulation = &dut->singulation;
    struct access *access = &singulation->access;
    enum outcome outcome = OUTCOME_SILENT;
    uint16_t word = 0;
    station_blink(singulation->station, amplitude_from_db(trial->level_db));
    enum status ready = singulation_ready(singulation, error);
    if (ready != STATUS_OK)
        return ready == STATUS_TAG ? STATUS_OK : ready;
    if (dut->operation == OPERATION_READ) {
        outcome = access_read(access, BANK_EPC, 1, 1, &word);
    } else {
        outcome = access_send_covered(
            access, &COMMAND(COMMAND_WRITE, [FIELD_BANK] = dut->bank,
                             [FIELD_POINTER] = dut->address, [FIELD_DATA] = dut->original[0]));
        dut->write_cycles += outcome != OUTCOME_REFUSED;
        dut->needs_restoring |= outcome != OUTCOME_DONE;
    }
    trial->succeeded = trial->sighted = outcome == OUTCOME_DONE;
    if (trial->sighted)
        station_sight(singulation->station, &access->reply.quality, &trial->sighting);
    if (outcome == OUTCOME_REFUSED && access->error_code == TAG_ERROR_LOCKED)
        return FAIL_FOR(error, STATUS_TAG,
                        singulation->password_count ? CAUSE_NONE : CAUSE_PASSWORD_MAY_OPEN,
                        "%s word %u is locked", bank_names[dut->bank], dut->address);
    return STATUS_OK;
}

static enum status try(struct dut *dut, struct trial *trials, size_t count, struct error *error)
{
    if (!needs_handle(dut))
        dut_probe(dut, ask, trials, count);
    for (size_t i = 0; i < count && needs_handle(dut) && dut->chosen; i++)
        TRY(try_access(dut, &trials[i], error));
    return STATUS_OK;
}

static enum status restore(struct dut *dut, struct error *error)
{
    struct singulation *singulation = &dut->singulation;
    uint16_t found = 0;
    enum status status = singulation_read(singulation, dut->bank, dut->address, 1, &found, error);
    if (status == STATUS_OK && found != dut->original[0]) {
        dut->write_cycles++;
        status = tag_memory_write(singulation, dut->bank, dut->address, dut->original, 1, error);
    }
    if (status != STATUS_OK)
        error_prefix(error, "%s word %u should be %04X, and that could not be made sure",
                     bank_names[dut->bank], dut->address, dut->original[0]);
    return status;
}

const struct dut_ops dut_gen2 = {choose, try, restore};
