#include "llrp/operation.h"

#include "base/numeric.h"
#include "ucode/lock.h"
#include "ucode/tag_memory.h"

enum ending { DONE, OVERRUN, LOCKED, NO_POWER, TAG_ERROR, SILENT, ZERO_PASSWORD, READER_ERROR };

/* Each kind of result numbers the endings in its own way, and lacks some (15.2.1.5.5). */
static const struct kind {
    unsigned op, result;
    uint8_t codes[READER_ERROR + 1];
} kinds[] = {
    {LLRP_READ, LLRP_READ_RESULT, {0, 1, 1, 1, 1, 2, 3, 3}},
    {LLRP_WRITE, LLRP_WRITE_RESULT, {0, 1, 2, 3, 4, 5, 6, 6}},
    {LLRP_KILL, LLRP_KILL_RESULT, {0, 3, 3, 2, 3, 4, 1, 5}},
    {LLRP_LOCK, LLRP_LOCK_RESULT, {0, 2, 2, 1, 2, 3, 4, 4}},
    {LLRP_BLOCK_ERASE, LLRP_BLOCK_ERASE_RESULT, {0, 1, 2, 3, 4, 5, 6, 6}},
    {LLRP_BLOCK_WRITE, LLRP_BLOCK_WRITE_RESULT, {0, 1, 2, 3, 4, 5, 6, 6}},
};

struct result {
    enum ending ending;
    size_t count; /* of words read or written */
    uint16_t words[LLRP_MOST_WORDS];
};

void llrp_operation_begin(struct llrp_operation *operation, const struct identity *listed,
                          const struct filters *filters)
{
    operation->listed = *listed;
    operation->filters.count = filters->count;
    for (size_t i = 0; i < filters->count; i++)
        operation->filters.items[i] = filters->items[i];
    operation->password = 0;
    operation->tried_choosing = false;
    tag_reading_begin(&operation->reading, &operation->singulation, listed);
}

void llrp_operation_end(struct llrp_operation *operation)
{
    singulation_release(&operation->singulation);
}

/* While the password stays the same, so does what an earlier OpSpec has made of it. */
static void use_password(struct llrp_operation *operation, uint32_t password)
{
    struct singulation *singulation = &operation->singulation;
    if (password == operation->password)
        return;
    operation->password = singulation->passwords[0] = password;
    singulation->password_count = password != 0;
    singulation->held = false;
}

static uint32_t access_password(const struct llrp_op *op)
{
    return op->type == LLRP_KILL ? 0 : op->password;
}

static enum status choose(struct llrp_operation *operation, struct error *error)
{
    const struct identity *listed = &operation->listed;
    struct bits epc;
    struct bits tid;
    identity_epc(listed, &epc);
    identity_tid(listed, &tid);
    TRY(filters_require(&operation->filters, BANK_TID, 0, &tid, error));
    TRY(filters_require(&operation->filters, BANK_EPC, EPC_POINTER, &epc, error));
    TRY(singulation_choose(&operation->singulation, &operation->filters, &epc, operation->scratch,
                           error));
    return identity_same_epc(&operation->singulation.identity, listed)
               ? STATUS_OK
               : FAIL(error, STATUS_TAG, "another tag answers in its place");
}

/* Once for each tag, and before its memory is compared, so that the same tag is then changed. */
static enum status approach(struct llrp_operation *operation,
                            const struct llrp_accessspec *accessspec, struct error *error)
{
    *error = operation->reading.error;
    if (operation->reading.status != STATUS_OK || !accessspec->changes_tags)
        return operation->reading.status;
    if (!operation->tried_choosing) {
        use_password(operation, access_password(accessspec->ops));
        operation->chosen = choose(operation, &operation->choice_error);
        operation->tried_choosing = true;
    }
    *error = operation->choice_error;
    return operation->chosen;
}

/* Memory that the tag lacks differs from any pattern. What it will not show may or may not. */
static enum llrp_match compare(struct llrp_operation *operation,
                               const struct llrp_accessspec *accessspec,
                               const struct llrp_pattern *pattern)
{
    struct singulation *singulation = &operation->singulation;
    uint16_t words[LLRP_MOST_WORDS];
    struct error error;
    bool holds = !pattern->must_match;
    if (llrp_pattern_recall(pattern, &operation->listed, words))
        return llrp_pattern_holds(pattern, words) ? LLRP_MEANT : LLRP_NOT_MEANT;
    if (operation->reading.status != STATUS_OK)
        return LLRP_MEANT;
    if (approach(operation, accessspec, &error) != STATUS_OK)
        return LLRP_UNDECIDED;
    use_password(operation, 0);
    if (singulation_read(singulation, pattern->bank, llrp_pattern_word(pattern),
                         llrp_pattern_words(pattern), words, &error) == STATUS_OK)
        holds = llrp_pattern_holds(pattern, words);
    else if (singulation->access.error_code != TAG_ERROR_OVERRUN)
        return LLRP_UNDECIDED;
    return holds ? LLRP_MEANT : LLRP_NOT_MEANT;
}

enum llrp_match llrp_operation_match(struct llrp_operation *operation,
                                     const struct llrp_accessspec *accessspec)
{
    enum llrp_match match = LLRP_MEANT;
    for (size_t i = 0; i < accessspec->pattern_count && match != LLRP_NOT_MEANT; i++) {
        enum llrp_match found = compare(operation, accessspec, &accessspec->patterns[i]);
        match = found == LLRP_MEANT ? match : found;
    }
    return match;
}

/* What the tag has not refused or ignored, the reader has. */
static enum ending ending_of(const struct singulation *singulation, enum status status)
{
    const struct access *access = &singulation->access;
    if (status != STATUS_TAG || station_halted(singulation->station))
        return READER_ERROR;
    if (singulation->gone || access->error_code == SINGULATION_NO_ERROR_CODE)
        return SILENT;
    return access->error_code == TAG_ERROR_OVERRUN  ? OVERRUN
           : access->error_code == TAG_ERROR_LOCKED ? LOCKED
           : access->error_code == TAG_ERROR_POWER  ? NO_POWER
           : access->reply.refused                  ? TAG_ERROR
                                                    : READER_ERROR;
}

/* After a write that failed, only reading tells how far it got. */
static void count_written(struct singulation *singulation, const struct llrp_op *op,
                          struct result *result)
{
    if (!singulation->access.may_have_changed || singulation->gone ||
        singulation_read(singulation, op->bank, op->word, op->count, result->words,
                         &(struct error){0}) != STATUS_OK)
        return;
    while (result->count < op->count && result->words[result->count] == op->words[result->count])
        result->count++;
}

/* Either kind is sent as the chip takes it best. */
static enum status write_words(struct singulation *singulation, const struct llrp_op *op,
                               struct result *result, struct error *error)
{
    TRY(tag_memory_consequences(singulation, op->bank, op->word, op->words, op->count,
                                &(unsigned){0}, error));
    singulation->access.may_have_changed = false;
    enum status status =
        op->type == LLRP_BLOCK_ERASE
            ? tag_memory_erase(singulation, op->bank, op->word, op->count, error)
            : tag_memory_write(singulation, op->bank, op->word, op->words, op->count, error);
    if (status == STATUS_OK) {
        result->count = op->count;
    } else {
        result->ending = ending_of(singulation, status);
        count_written(singulation, op, result);
    }
    return status;
}

static enum status kill_tag(struct singulation *singulation, const struct llrp_op *op,
                            struct result *result, struct error *error)
{
    enum password_state state = PASSWORD_ZERO;
    if (op->password != 0)
        TRY(password_read_state(singulation, KILL_PASSWORD_WORD, &state, error));
    if (state != PASSWORD_ZERO && state != PASSWORD_ABSENT)
        return lock_kill(singulation, op->password, error);
    result->ending = ZERO_PASSWORD;
    return FAIL(error, STATUS_TAG, "a kill password of zero kills no tag");
}

static enum status perform(struct llrp_operation *operation, const struct llrp_op *op,
                           struct result *result, struct error *error)
{
    struct singulation *singulation = &operation->singulation;
    size_t count = op->count;
    use_password(operation, access_password(op));
    TRY(password_suit_chip(singulation, error));
    if (op->type == LLRP_KILL)
        return kill_tag(singulation, op, result, error);
    if (op->type == LLRP_LOCK)
        return lock_apply(singulation, op->lock_payload, error);
    if (op->type != LLRP_READ)
        return write_words(singulation, op, result, error);
    TRY(tag_reading_read(singulation, op->bank, op->word, &count, LLRP_MOST_WORDS, result->words,
                         error));
    result->count = count;
    return STATUS_OK;
}

static void put_result(struct llrp_writer *writer, const struct llrp_op *op,
                       const struct result *result)
{
    const struct kind *kind = kinds;
    while (kind->op != op->type)
        kind++;
    uint8_t code = kind->codes[result->ending];
    if (op->type == LLRP_READ || op->type == LLRP_WRITE || op->type == LLRP_BLOCK_WRITE)
        LLRP_PUT_WITH(writer, kind->result, result->words, code, op->id, result->count);
    else
        LLRP_PUT(writer, kind->result, code, op->id);
}

void llrp_operation_run(struct llrp_operation *operation, const struct llrp_accessspec *accessspec,
                        struct llrp_writer *results)
{
    struct singulation *singulation = &operation->singulation;
    struct error error = {0};
    enum status status = approach(operation, accessspec, &error);
    singulation->station->finishing = accessspec->changes_tags && status == STATUS_OK;
    for (const struct llrp_op *op = accessspec->ops; op < accessspec->ops + accessspec->op_count;
         op++) {
        struct result result = {DONE};
        singulation->access.error_code = 0;
        singulation->access.reply.refused = false;
        if (status == STATUS_OK)
            status = perform(operation, op, &result, &error);
        if (status != STATUS_OK && result.ending == DONE)
            result.ending = ending_of(singulation, status);
        put_result(results, op, &result);
        operation->on_outcome(operation->context,
                              &(struct llrp_outcome){op, &operation->listed,
                                                     status == STATUS_OK ? NULL : &error,
                                                     operation->reading.status == STATUS_OK});
        if (status != STATUS_OK)
            break;
    }
    singulation->station->finishing = false;
}
