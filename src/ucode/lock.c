#include "ucode/lock.h"

#include "ucode/features.h"

enum { USER_BITS = 0x00C03 };

enum status lock_would_freeze(struct singulation *singulation, bool *freezes, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    uint16_t word = 1;
    if (chip_has(chip, CHIP_SEGMENTS))
        TRY(singulation_read(singulation, BANK_EPC, MEM_CONFIG_WORD, 1, &word, error));
    *freezes = word == 0 || chip_has(chip, CHIP_LOCK_FREEZES_MAP);
    return STATUS_OK;
}

static enum status read_password_states(struct singulation *singulation, void *states,
                                        struct error *error)
{
    for (uint32_t i = LOCK_KILL; i <= LOCK_ACCESS; i++)
        TRY(password_read_state(singulation, 2 * i, (enum password_state *)states + i, error));
    return STATUS_OK;
}

enum status lock_survey(struct singulation *singulation, struct tag_facts *facts,
                        struct error *error)
{
    static const enum fact is_set[] = {[PASSWORD_ZERO] = FACT_NO,
                                       [PASSWORD_SET] = FACT_YES,
                                       [PASSWORD_LOCKED] = FACT_UNKNOWN,
                                       [PASSWORD_ABSENT] = FACT_NO};
    enum password_state to_strangers[2];
    enum password_state to_us[2];
    bool freezes = false;
    *facts = (struct tag_facts){.chip = chip_from_tid(&singulation->identity)};
    TRY(singulation_as_stranger(singulation, read_password_states, to_strangers, error));
    TRY(read_password_states(singulation, to_us, error));
    for (size_t i = LOCK_KILL; i <= LOCK_ACCESS; i++) {
        facts->password_set[i] = is_set[to_us[i]];
        facts->password_readable[i] = fact_of(to_strangers[i] <= PASSWORD_SET);
    }
    /* The tag has taken the password, or else is secured without one. */
    facts->password_set[LOCK_ACCESS] = fact_of(password_is_given(singulation));
    TRY(lock_would_freeze(singulation, &freezes, error));
    facts->map_open = fact_of(freezes);
    return features_read_armed(singulation, &facts->armed, error);
}

enum status lock_plan(struct singulation *singulation, uint32_t *payload, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    struct memory_map map;
    TRY(lock_fit(chip, payload, error));
    TRY(password_require_secured(singulation, *payload ? "Lock" : "BlockPermalock", error));
    if (!(*payload & USER_BITS) || !chip || !chip->details || chip_has(chip, CHIP_ONE_LOCK))
        return STATUS_OK;
    TRY(tag_memory_map(singulation, &map, error));
    if (memory_map_user_words(&map) > 0)
        return STATUS_OK;
    if (*payload != LOCK_EVERYTHING)
        return FAIL(error, STATUS_TAG, "no such memory location: this %s has no user memory",
                    chip->name);
    *payload &= ~(uint32_t)USER_BITS;
    return STATUS_OK;
}

enum status lock_apply(struct singulation *singulation, uint32_t payload, struct error *error)
{
    TRY(lock_plan(singulation, &payload, error));
    return singulation_send(singulation, &COMMAND(COMMAND_LOCK, [FIELD_DATA] = payload), "locking",
                            error);
}

enum status lock_check_blocks(const struct chip *chip, uint16_t blocks, struct error *error)
{
    if (blocks)
        TRY(lock_require_sheet(chip, "BlockPermalock", error));
    if (blocks && chip && chip->details && !chip_has(chip, CHIP_BLOCK_PERMALOCK))
        return FAIL(error, STATUS_TAG, "a %s has no BlockPermalock", chip->name);
    return STATUS_OK;
}

enum status lock_blocks(struct singulation *singulation, uint16_t blocks, uint16_t *locked,
                        struct error *error)
{
    struct command read =
        COMMAND(COMMAND_BLOCK_PERMALOCK, [FIELD_BANK] = BANK_USER, [FIELD_LENGTH] = 1);
    struct command lock = read;
    TRY(lock_check_blocks(chip_from_tid(&singulation->identity), blocks, error));
    TRY(password_require_secured(singulation, "BlockPermalock", error));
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

static enum status check_killable(struct singulation *singulation, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    enum password_state state = PASSWORD_SET;
    uint16_t word = 0;
    TRY(lock_require_sheet(chip, "Kill", error));
    TRY(password_read_state(singulation, KILL_PASSWORD_WORD, &state, error));
    if (state == PASSWORD_ABSENT)
        return FAIL(error, STATUS_TAG, "a %s has no kill password, and cannot be killed",
                    chip_name(chip));
    if (state == PASSWORD_ZERO)
        return FAIL(
            error, STATUS_TAG,
            "the tag's kill password is zero, and such a tag cannot be killed; write one first");
    if ((chip_config_bits(chip) & CONFIG_UNKILLABLE) &&
        features_read_config(singulation, &word, error) == STATUS_OK &&
        (config_decode(chip_config(chip), word) & CONFIG_UNKILLABLE))
        return FAIL(error, STATUS_TAG, "this %s has been made unkillable", chip_name(chip));
    return STATUS_OK;
}

enum status lock_kill(struct singulation *singulation, uint32_t password, struct error *error)
{
    struct killing killing = {password, false};
    TRY(check_killable(singulation, error));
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

    /* It has just been heard on this link and channel. */
    bool listens_further = singulation->listens_further;
    singulation->listens_further = false;
    singulation_restart(singulation);
    status = singulation_ready(singulation, error);
    singulation->listens_further = listens_further;
    if (status == STATUS_OK)
        return FAIL(error, STATUS_TAG, "the tag confirmed the Kill, but still answers");
    return singulation->gone ? STATUS_OK : status;
}
