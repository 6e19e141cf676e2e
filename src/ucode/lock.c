/* The part of store.h that cannot be undone. */
#include "ucode/tag_memory.h"

#include "base/text.h"

enum status lock_parse(uint32_t *payload, const char *text, struct error *error)
{
    static const char *const fields[] = {"kill", "access", "epc", "tid", "user", NULL};
    static const char *const states[] = {"unlocked", "permaunlocked", "locked", "permalocked",
                                         NULL};
    for (;;) {
        char name[TEXT_WORD_SIZE];
        char value[TEXT_WORD_SIZE];
        int field = 0;
        int state = 0;
        TRY(text_next_pair(&text, name, value, error));
        if (!name[0])
            return STATUS_OK;
        TRY(text_to_choice(name, fields, &field, error));
        TRY(text_to_choice(value, states, &state, error));
        unsigned shift = 2U * (LOCK_USER - (unsigned)field);
        if (*payload >> (10 + shift) & 3)
            return FAIL(error, STATUS_INPUT, "%s is given twice", name);
        /* The permalock bit is touched only to set it, so that `locked` suits a
         * permalocked field. */
        *payload |= (state % 2 ? 3U : 2U) << (10 + shift) | (unsigned)state << shift;
    }
}

enum status lock_would_freeze(struct singulation *singulation, bool *freezes, struct error *error)
{
    uint16_t word = 1;
    if (chip_has(chip_from_tid(&singulation->identity), CHIP_SEGMENTS))
        TRY(singulation_read(singulation, BANK_EPC, MEM_CONFIG_WORD, 1, &word, error));
    *freezes = word == 0;
    return STATUS_OK;
}

enum status tag_memory_lock(struct singulation *singulation, uint32_t payload, struct error *error)
{
    TRY(tag_memory_require_secured(singulation, "Lock", error));
    return singulation_send(singulation, &COMMAND(COMMAND_LOCK, [FIELD_DATA] = payload), "locking",
                            error);
}

enum status tag_memory_permalock_blocks(struct singulation *singulation, uint16_t blocks,
                                        uint16_t *locked, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    struct command read =
        COMMAND(COMMAND_BLOCK_PERMALOCK, [FIELD_BANK] = BANK_USER, [FIELD_LENGTH] = 1);
    struct command lock = read;
    if (chip && chip->details && !chip_has(chip, CHIP_BLOCK_PERMALOCK))
        return FAIL(error, STATUS_TAG, "a %s has no BlockPermalock", chip->name);
    TRY(tag_memory_require_secured(singulation, "BlockPermalock", error));
    lock.field[FIELD_ACTION] = 1;
    bits_append(&lock.payload, blocks, 16);
    if (blocks)
        TRY(singulation_send(singulation, &lock, "permalocking blocks", error));
    TRY(singulation_send(singulation, &read, "reading the block locks", error));
    bits_to_words(&singulation->access.reply.data, locked);
    return blocks & ~*locked ? FAIL(error, STATUS_TAG, "the blocks do not read as locked")
                             : STATUS_OK;
}

struct killing {
    uint32_t password;
    bool sent;
};

static enum outcome kill_step(struct access *access, void *context)
{
    struct killing *killing = context;
    killing->sent = true;
    return access_send_password(access, COMMAND_KILL, killing->password);
}

enum status tag_memory_kill(struct singulation *singulation, uint32_t password, struct error *error)
{
    struct killing killing = {password, false};
    enum password_state state = PASSWORD_SET;
    TRY(tag_memory_password_state(singulation, 0, &state, error));
    if (state == PASSWORD_ZERO)
        return FAIL(
            error, STATUS_TAG,
            "the tag's kill password is zero, and such a tag cannot be killed; write one first");
    station_let_settle(singulation->station, SINGULATION_BEFORE_PASSWORD_US);
    enum status status = singulation_run(singulation, kill_step, &killing, "killing", error);
    if (status == STATUS_TAG && singulation->gone && killing.sent)
        return FAIL(
            error, STATUS_TAG,
            "the tag fell silent without confirming: it is either killed or out of the field");
    if (status == STATUS_TAG && singulation->access.error_code == SINGULATION_NO_ERROR_CODE &&
        !station_halted(singulation->station))
        return FAIL(error, STATUS_TAG, "the tag is alive: it did not accept the kill password");
    TRY(status);

    singulation_restart(singulation);
    status = singulation_ready(singulation, error);
    if (status == STATUS_OK)
        return FAIL(error, STATUS_TAG, "the tag confirmed the Kill, but still answers");
    return singulation->gone ? STATUS_OK : status;
}
