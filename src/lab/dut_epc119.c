#include "lab/dut.h"

#include "base/numeric.h"
#include "epc119/access.h"
#include "epc119/inventory.h"

static struct epc119_tag tag_of(const struct dut *dut)
{
    return (struct epc119_tag){.station = dut->singulation.station,
                               .identity = dut->singulation.identity};
}

static enum status choose(struct dut *dut, bool *absent, struct error *error)
{
    dut->pipelined = dut->operation != OPERATION_WRITE;
    TRY(epc119_choose(dut->singulation.station, dut->filters, dut->tags, absent, error));
    dut->singulation.identity = dut->tags->tags[0].identity;
    if (dut->operation == OPERATION_WRITE) {
        struct epc119_tag tag = tag_of(dut);
        bool locked = false;
        TRY(epc119_read(&tag, EPC119_USER, EPC119_PAGE_BYTES, (uint8_t *)dut->original, error));
        TRY(epc119_is_locked(&tag, EPC119_USER, &locked, error));
        if (locked)
            return FAIL(error, STATUS_TAG, "byte %d, which a write sweep uses, is locked",
                        EPC119_USER);
    }
    dut->chosen = true;
    return STATUS_OK;
}

/* All tags answer the SELECT, and that is waited out. */
static void ask(struct dut *dut, struct answer *answer)
{
    struct prober *prober = &dut->prober;
    const struct phy *phy = prober->station->phy;
    struct select_sink sink = prober_sink(prober);
    struct command command =
        epc119_address(EPC119_READ, &dut->singulation.identity, EPC119_SYSTEM_DATA);
    if (dut->operation != OPERATION_READ) {
        struct filter snr = {.bank = BANK_EPC};
        command = epc119_select();
        command.pause_us = link_reply_end_most_us(&phy->link, &phy->timing, 80);
        sink.send(sink.context, &command);
        identity_epc(&dut->singulation.identity, &snr.mask);
        epc119_filter_command(&snr, 0, &command);
    }
    prober_ask_with(prober, &command, NULL, answer);
}

static void try_write(struct dut *dut, struct trial *trial)
{
    struct epc119_tag tag = tag_of(dut);
    station_blink(tag.station, amplitude_from_db(trial->level_db));
    trial->succeeded = trial->sighted =
        epc119_program(&tag, EPC119_USER, (const uint8_t *)dut->original, 0x80);
    if (trial->sighted)
        station_sight(tag.station, &tag.reply.quality, &trial->sighting);
    dut->write_cycles += tag.write_cycles;
    dut->needs_restoring |= !trial->succeeded;
}

/* A tag that was not found cannot be addressed, so then every trial fails. */
static enum status try(struct dut *dut, struct trial *trials, size_t count, struct error *error)
{
    (void)error;
    if (dut->chosen && dut->pipelined)
        dut_probe(dut, ask, trials, count);
    for (size_t i = 0; i < count && dut->chosen && !dut->pipelined; i++)
        try_write(dut, &trials[i]);
    return STATUS_OK;
}

/* A weak write can leave the right value, and not hold it, so the byte is written in any case. */
static enum status restore(struct dut *dut, struct error *error)
{
    struct epc119_tag tag = tag_of(dut);
    const uint8_t *original = (const uint8_t *)dut->original;
    epc119_program(&tag, EPC119_USER, original, 0x80);
    enum status status = epc119_write(&tag, EPC119_USER, 1, original, error);
    dut->write_cycles += tag.write_cycles;
    if (status != STATUS_OK)
        error_prefix(error, "byte %d should be %02X, and that could not be made sure", EPC119_USER,
                     original[0]);
    return status;
}

const struct dut_ops dut_epc119 = {choose, try, restore};
