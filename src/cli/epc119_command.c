#include "cli/epc119_command.h"

#include <string.h>

#include "epc119/access.h"
#include "epc119/inventory.h"

enum verb { VERB_INFO, VERB_READ, VERB_WRITE, VERB_LOCK };

struct request {
    enum verb verb;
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
    if (request->verb == VERB_INFO)
        return describe(session, tag, error);
    if (request->verb == VERB_READ)
        TRY(epc119_read(tag, request->address, request->count, request->bytes, error));
    if (request->verb == VERB_WRITE)
        TRY(epc119_write(tag, request->address, request->count, request->bytes, error));
    for (unsigned i = 0; request->verb == VERB_LOCK && i < request->count; i++) {
        enum status status = epc119_lock(tag, request->address + i, error);
        if (status == STATUS_TAG && i > 0)
            error_prefix(error, "partly done");
        TRY(status);
    }
    record_integer(&session->details, "byte", request->address);
    record_integer(&session->details, "byte_count", (int64_t)request->count);
    if (request->verb == VERB_READ)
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
        ((struct request *)session->context)->verb != VERB_WRITE;
    return status;
}

/* With --byte, addresses and counts are the data sheet's. With --bank, they are in words. */
static int64_t unit_bytes(const struct memory_options *memory)
{
    return memory->byte != NOT_CHOSEN ? 1 : 2;
}

static enum status locate(struct request *request, const struct memory_options *memory,
                          int64_t bytes_to_write, struct error *error)
{
    bool by_byte = memory->byte != NOT_CHOSEN;
    if (by_byte ? memory->bank != NOT_CHOSEN || memory->word != NOT_CHOSEN
                : memory->bank != BANK_EPC && memory->bank != BANK_USER)
        return FAIL(error, STATUS_INPUT,
                    "with --air epc119, give either --byte, or --bank system or user with --word");
    if (!by_byte && memory->word == NOT_CHOSEN && request->verb != VERB_READ)
        return FAIL(error, STATUS_INPUT, "--bank needs --word");
    int64_t unit = unit_bytes(memory);
    int64_t end = memory->bank == BANK_EPC ? EPC119_USER : EPC119_MEMORY_BYTES;
    int64_t address = by_byte ? memory->byte
                              : (memory->bank == BANK_USER ? EPC119_USER : 0) +
                                    (memory->word > 0 ? 2 * memory->word : 0);
    int64_t count = memory->count > 0            ? unit * memory->count
                    : request->verb == VERB_READ ? end - address
                                                 : unit;
    if (request->verb == VERB_WRITE)
        count = bytes_to_write;
    if (address >= end || address + count > end)
        return FAIL(
            error, STATUS_INPUT,
            "no such memory location: system memory is bytes 0 to %d, and user memory %d to %d",
            EPC119_USER - 1, EPC119_USER, EPC119_MEMORY_BYTES - 1);
    request->address = (unsigned)address;
    request->count = (size_t)count;
    return STATUS_OK;
}

static enum status start(const struct invocation *invocation, const struct tag_options *options,
                         struct request *request, struct error *error)
{
    return tag_command_run(invocation, options, (struct tag_operation){operate, true}, request,
                           error);
}

enum status epc119_command_info(const struct invocation *invocation,
                                const struct tag_options *options, struct error *error)
{
    struct request request = {.verb = VERB_INFO};
    return start(invocation, options, &request, error);
}

enum status epc119_command_read(const struct invocation *invocation,
                                const struct tag_options *options,
                                const struct memory_options *memory, struct error *error)
{
    struct request request = {.verb = VERB_READ};
    TRY(locate(&request, memory, 0, error));
    return start(invocation, options, &request, error);
}

enum status epc119_command_write(const struct invocation *invocation,
                                 const struct tag_options *options,
                                 const struct memory_options *memory, const struct bits *data,
                                 int64_t erase, struct error *error)
{
    struct request request = {.verb = VERB_WRITE};
    if ((data->count > 0) == (erase > 0) || data->count % 8 || memory->count != NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT, "write needs either --data, in whole bytes, or --erase");
    TRY(locate(&request, memory, erase > 0 ? unit_bytes(memory) * erase : (int64_t)data->count / 8,
               error));
    if (request.address < EPC119_SYSTEM_DATA && request.address + request.count > EPC119_SNR_BYTES)
        return FAIL(
            error, STATUS_INPUT,
            "bytes %d to %d are unused and read as anything, so a write could not be verified",
            EPC119_SNR_BYTES, EPC119_SYSTEM_DATA - 1);
    memcpy(request.bytes, data->bytes, data->count / 8);
    return start(invocation, options, &request, error);
}

enum status epc119_command_lock(const struct invocation *invocation,
                                const struct tag_options *options,
                                const struct memory_options *memory, bool yes, struct error *error)
{
    struct request request = {.verb = VERB_LOCK};
    TRY(locate(&request, memory, 0, error));
    TRY(require_yes(yes, "a lock cannot be undone", error));
    return start(invocation, options, &request, error);
}
