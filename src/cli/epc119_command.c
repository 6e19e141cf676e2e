#include "cli/epc119_command.h"

#include <string.h>

#include "cli/tag_command.h"
#include "epc119/access.h"
#include "epc119/inventory.h"

struct request {
    enum epc119_verb verb;
    unsigned address;
    size_t count;
    uint8_t bytes[EPC119_MEMORY_BYTES];
};

static void record_bytes(struct record *record, const char *key, const uint8_t *bytes, size_t count)
{
    struct bits bits = {.count = 8 * count};
    memcpy(bits.bytes, bytes, count);
    record_bits(record, key, &bits);
}

static enum status describe(struct tag_session *session, struct epc119_tag *tag,
                            struct error *error)
{
    uint8_t bytes[EPC119_MEMORY_BYTES];
    uint8_t locks[EPC119_MEMORY_BYTES / 8] = {0};
    TRY(epc119_read(tag, 0, sizeof bytes, bytes, error));
    for (unsigned address = 0; address < EPC119_MEMORY_BYTES; address++) {
        bool locked = false;
        TRY(epc119_is_locked(tag, address, &locked, error));
        if (locked)
            locks[address / 8] |= (uint8_t)(0x80U >> address % 8);
    }
    session->type = "tag";
    record_integer(&session->details, "reads", session->tags->tags[0].reads);
    record_text(&session->details, "chip_name", "UCODE EPC 1.19");
    record_bytes(&session->details, "system", bytes, EPC119_USER);
    record_bytes(&session->details, "user", bytes + EPC119_USER, EPC119_MEMORY_BYTES - EPC119_USER);
    record_bytes(&session->details, "locked_bytes", locks, sizeof locks);
    record_signal(&session->details, &session->tags->tags[0].last);
    return STATUS_OK;
}

static enum status act(struct tag_session *session, struct epc119_tag *tag, struct error *error)
{
    struct request *request = session->context;
    if (request->verb == EPC119_VERB_INFO)
        return describe(session, tag, error);
    if (request->verb == EPC119_VERB_READ)
        TRY(epc119_read(tag, request->address, request->count, request->bytes, error));
    if (request->verb == EPC119_VERB_WRITE)
        TRY(epc119_write(tag, request->address, request->count, request->bytes, error));
    for (unsigned i = 0; request->verb == EPC119_VERB_LOCK && i < request->count; i++) {
        enum status status = epc119_lock(tag, request->address + i, error);
        if (status == STATUS_TAG && i > 0)
            error_prefix(error, "partly done");
        TRY(status);
    }
    record_integer(&session->details, "byte", request->address);
    record_integer(&session->details, "byte_count", (int64_t)request->count);
    if (request->verb == EPC119_VERB_READ)
        record_bytes(&session->details, "data", request->bytes, request->count);
    return STATUS_OK;
}

static enum status operate(struct tag_session *session, struct error *error)
{
    bool absent = false;
    TRY(epc119_choose(session->reader.station, &session->filters, session->tags, &absent, error));
    struct epc119_tag tag = {.station = session->reader.station,
                             .identity = session->tags->tags[0].identity};
    enum status status = act(session, &tag, error);
    session->has_tag = true;
    session->singulation.identity = tag.identity;
    /* It may just have been overwritten. */
    session->singulation.identity.has_system_data &=
        ((struct request *)session->context)->verb != EPC119_VERB_WRITE;
    return status;
}

/* With --byte, addresses and counts are the data sheet's. With --bank, they are in words. */
static enum status locate(struct request *request, const struct options *options,
                          struct error *error)
{
    bool by_byte = options->byte != NOT_CHOSEN;
    if (by_byte ? options->bank != NOT_CHOSEN || options->word != NOT_CHOSEN
                : options->bank != BANK_EPC && options->bank != BANK_USER)
        return FAIL(error, STATUS_INPUT,
                    "with --air epc119, give either --byte, or --bank system or user with --word");
    if (!by_byte && options->word == NOT_CHOSEN && request->verb != EPC119_VERB_READ)
        return FAIL(error, STATUS_INPUT, "--bank needs --word");
    int64_t unit = by_byte ? 1 : 2;
    int64_t end = options->bank == BANK_EPC ? EPC119_USER : EPC119_MEMORY_BYTES;
    int64_t address = by_byte ? options->byte
                              : (options->bank == BANK_USER ? EPC119_USER : 0) +
                                    (options->word > 0 ? 2 * options->word : 0);
    int64_t count = options->count > 0                  ? unit * options->count
                    : request->verb == EPC119_VERB_READ ? end - address
                                                        : unit;
    if (request->verb == EPC119_VERB_WRITE)
        count = options->erase > 0 ? unit * options->erase : (int64_t)options->data.count / 8;
    if (address >= end || address + count > end)
        return FAIL(
            error, STATUS_INPUT,
            "no such memory location: system memory is bytes 0 to %d, and user memory %d to %d",
            EPC119_USER - 1, EPC119_USER, EPC119_MEMORY_BYTES - 1);
    request->address = (unsigned)address;
    request->count = (size_t)count;
    return STATUS_OK;
}

static enum status prepare_write(struct request *request, const struct options *options,
                                 struct error *error)
{
    if (options->new_epc.count > 0)
        return FAIL(error, STATUS_INPUT,
                    "the data sheet does not say where an EPC 1.19 tag keeps which part of an EPC; "
                    "write the system memory with --byte and --data");
    if ((options->data.count > 0) == (options->erase > 0) || options->data.count % 8 ||
        options->count != NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT, "write needs either --data, in whole bytes, or --erase");
    TRY(locate(request, options, error));
    if (request->address < EPC119_SYSTEM_DATA &&
        request->address + request->count > EPC119_SNR_BYTES)
        return FAIL(
            error, STATUS_INPUT,
            "bytes %d to %d are unused and read as anything, so a write could not be verified",
            EPC119_SNR_BYTES, EPC119_SYSTEM_DATA - 1);
    memcpy(request->bytes, options->data.bytes, options->data.count / 8);
    return STATUS_OK;
}

enum status epc119_command_run(enum epc119_verb verb, const struct options *options,
                               struct output *output, struct error *error)
{
    struct request request = {.verb = verb};
    if (verb == EPC119_VERB_LOCK && (options->argument_count > 0 || options->blocks))
        return FAIL(
            error, STATUS_INPUT,
            "an EPC 1.19 tag locks single bytes, for ever: give --byte, and --count for several");
    if (verb == EPC119_VERB_WRITE)
        TRY(prepare_write(&request, options, error));
    else if (verb != EPC119_VERB_INFO)
        TRY(locate(&request, options, error));
    if (verb == EPC119_VERB_LOCK)
        TRY(require_yes(options, "a lock cannot be undone", error));
    return tag_command_run(options, output, (struct tag_operation){operate, true}, &request, error);
}
