#include "lab/dut.h"

#include "base/numeric.h"
#include "epc119/access.h"
#include "epc119/inventory.h"

static struct epc119_tag tag_of(const struct subject *subject)
{
    return (struct epc119_tag){.station = subject->contact.station,
                               .identity = subject->contact.identity};
}

static enum status choose(struct subject *subject, bool *absent, struct error *error)
{
    subject->prober.station = subject->contact.station;
    subject->pipelined = subject->operation != OPERATION_WRITE;
    TRY(epc119_choose(subject->contact.station, subject->filters, subject->tags, absent, error));
    subject->contact.identity = subject->tags->tags[0].identity;
    if (subject->operation == OPERATION_WRITE) {
        struct epc119_tag tag = tag_of(subject);
        bool locked = false;
        TRY(epc119_read(&tag, EPC119_USER, EPC119_PAGE_BYTES, (uint8_t *)subject->original, error));
        TRY(epc119_is_locked(&tag, EPC119_USER, &locked, error));
        if (locked)
            return FAIL(error, STATUS_TAG, "byte %d, which a write sweep uses, is locked",
                        EPC119_USER);
    }
    subject->chosen = true;
    return STATUS_OK;
}

/* All tags answer the SELECT, and that is waited out. */
static void ask(struct subject *subject, struct answer *answer)
{
    struct prober *prober = &subject->prober;
    const struct air *air = prober->station->air;
    struct select_sink sink = prober_sink(prober);
    struct command command =
        epc119_address(EPC119_READ, &subject->contact.identity, EPC119_SYSTEM_DATA);
    if (subject->operation != OPERATION_READ) {
        struct filter snr = {.bank = BANK_EPC};
        command = epc119_select();
        command.pause_us = link_reply_end_most_us(&air->link, &air->timing, 80);
        sink.send(sink.context, &command);
        identity_epc(&subject->contact.identity, &snr.mask);
        epc119_filter_command(&snr, 0, &command);
    }
    prober_ask_with(prober, &command, NULL, answer);
}

static void try_write(struct subject *subject, struct trial *trial)
{
    struct epc119_tag tag = tag_of(subject);
    station_blink(tag.station, amplitude_from_db(trial->level_db));
    trial->succeeded = trial->sighted =
        epc119_program(&tag, EPC119_USER, (const uint8_t *)subject->original, 0x80);
    if (trial->sighted)
        station_sight(tag.station, &tag.reply.quality, &trial->sighting);
    subject->write_cycles += tag.write_cycles;
    subject->needs_restoring |= !trial->succeeded;
}

/* A tag that was not found cannot be addressed, so then every trial fails. */
static enum status try(struct subject *subject, struct trial *trials, size_t count,
                       struct error *error)
{
    (void)error;
    if (subject->chosen && subject->pipelined)
        subject_probe(subject, ask, trials, count);
    for (size_t i = 0; i < count && subject->chosen && !subject->pipelined; i++)
        try_write(subject, &trials[i]);
    return STATUS_OK;
}

/* A weak write can leave the right value, and not hold it, so the byte is written in any case. */
static enum status restore(struct subject *subject, struct error *error)
{
    struct epc119_tag tag = tag_of(subject);
    const uint8_t *original = (const uint8_t *)subject->original;
    epc119_program(&tag, EPC119_USER, original, 0x80);
    enum status status = epc119_write(&tag, EPC119_USER, 1, original, error);
    subject->write_cycles += tag.write_cycles;
    if (status != STATUS_OK)
        error_prefix(error, "byte %d should be %02X, and that could not be made sure", EPC119_USER,
                     original[0]);
    return status;
}

const struct subject_ops subject_epc119 = {choose, try, restore};
