#include "provision/steps.h"

#include "ucode/features.h"

enum {
    HIDING_BITS =
        CONFIG_PROTECT_USER | CONFIG_PROTECT_EPC | CONFIG_PROTECT_TID | CONFIG_RANGE_REDUCTION,
    USUAL_G2IM_PLUS_EPC_WORDS = 8,
};

const char *const provision_step_names[STEP_COUNT] = {
    "mem_config", "user",          "epc",  "kill_password", "access_password", "eas", "config",
    "mem_config", "user_password", "lock", "hide"};

static struct config_change part_of(const struct job_row *row, bool hiding)
{
    uint16_t hides = row->config.value & HIDING_BITS;
    return (struct config_change){hiding ? hides : row->config.mask & (uint16_t)~hides,
                                  row->config.value};
}

size_t provision_steps(const struct job_row *row, enum provision_step steps[STEP_COUNT])
{
    bool early = row->has_mem_config && row->epc_words > USUAL_G2IM_PLUS_EPC_WORDS;
    bool wanted[STEP_COUNT] = {
        [STEP_EARLY_MEM_CONFIG] = early,
        [STEP_USER] = row->user_words > 0,
        [STEP_EPC] = row->epc_words > 0,
        [STEP_KILL_PASSWORD] = row->has_password[JOB_KILL_PASSWORD],
        [STEP_ACCESS_PASSWORD] = row->has_password[JOB_ACCESS_PASSWORD],
        [STEP_EAS] = row->has_eas,
        [STEP_CONFIG] = part_of(row, false).mask,
        [STEP_MEM_CONFIG] = row->has_mem_config && !early,
        [STEP_USER_PASSWORD] = row->has_password[JOB_USER_PASSWORD],
        [STEP_LOCK] = row->lock_payload,
        [STEP_HIDE] = part_of(row, true).mask,
    };
    size_t count = 0;
    for (enum provision_step step = 0; step < STEP_COUNT; step++)
        if (wanted[step])
            steps[count++] = step;
    return count;
}

enum status provision_check_chip(const struct job_row *row, const struct identity *tag,
                                 struct error *error)
{
    const struct singulation unheld = {.identity = *tag};
    const struct chip *chip = chip_from_tid(tag);
    const char *name = features_chip_name(&unheld);
    bool segments = chip_has(chip, CHIP_SEGMENTS);
    TRY(features_check_config(&unheld, &row->config, error));
    if ((row->has_mem_config || row->has_password[JOB_USER_PASSWORD]) && !segments)
        return FAIL(error, STATUS_TAG, "a %s has no configurable memory", name);
    if (row->has_eas && row->eas && !chip_config_bits(chip) && !chip_has(chip, CHIP_G2X_COMMANDS))
        return FAIL(error, STATUS_TAG, "a %s has no EAS", name);
    if (!chip || !chip->details)
        return STATUS_OK;
    if (row->epc_words > chip->details->epc_words && !segments)
        return FAIL(error, STATUS_TAG, "the EPC does not fit a %s", name);
    bool locks_user = row->lock_payload >> 10 & 3;
    if (row->user_words > chip->details->user_words ||
        (locks_user && chip->details->user_words == 0))
        return FAIL(error, STATUS_TAG, "a %s has only %d bits of user memory", name,
                    16 * chip->details->user_words);
    return STATUS_OK;
}

enum status provision_check_tag(const struct job_row *row, struct singulation *singulation,
                                bool confirmed, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    bool keeps_password = !row->has_password[JOB_ACCESS_PASSWORD];
    bool freezes = false;
    uint16_t layout = 0;
    TRY(singulation_ready(singulation, error));
    if (row->lock_payload || row->has_mem_config)
        TRY(tag_memory_require_secured(singulation, "this row", error));
    if (row->has_eas && row->eas && !chip_config_bits(chip)) {
        if (keeps_password)
            TRY(features_require_password(singulation, "ChangeEAS", error));
        else if (row->passwords[JOB_ACCESS_PASSWORD] == 0)
            return FAIL(error, STATUS_TAG, "a G2X cannot be armed with an access password of zero");
    }
    if (row->has_mem_config)
        TRY(features_read_mem_config(singulation, &layout, error));
    if (layout != 0 && layout != row->mem_config)
        return FAIL(error, STATUS_TAG, "the tag's Mem-Config-Word is already %04Xh", layout);
    if (row->lock_payload && !row->has_mem_config && !confirmed)
        TRY(lock_would_freeze(singulation, &freezes, error));
    return freezes ? FAIL_FOR(error, STATUS_TAG, CAUSE_UNCONFIRMED,
                              "a Lock would freeze this G2iM+'s unprogrammed Mem-Config-Word")
                   : STATUS_OK;
}

static enum status set_user_password(const struct job_row *row, struct singulation *singulation,
                                     struct error *error)
{
    uint32_t password = row->passwords[JOB_USER_PASSWORD];
    struct memory_map map;
    TRY(tag_memory_map(singulation, &map, error));
    return tag_memory_write(singulation, BANK_USER, memory_map_user_words(&map),
                            (uint16_t[]){(uint16_t)(password >> 16), (uint16_t)password}, 2, error);
}

/* A chip without EAS, or a G2X without a password, cannot alarm, and so is as good as disarmed. */
static enum status set_eas(const struct job_row *row, struct singulation *singulation,
                           struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    enum password_state state = PASSWORD_ZERO;
    if (!row->eas && !chip_config_bits(chip)) {
        if (chip_has(chip, CHIP_G2X_COMMANDS))
            TRY(tag_memory_password_state(singulation, 2, &state, error));
        if (state == PASSWORD_ZERO)
            return STATUS_OK;
    }
    return features_set_eas(singulation, row->eas, error);
}

enum status provision_do_step(const struct job_row *row, enum provision_step step,
                              struct singulation *singulation, struct error *error)
{
    struct bits epc = {0};
    struct config_change change = part_of(row, step == STEP_HIDE);
    uint16_t word = 0;
    switch (step) {
    case STEP_USER:
        return tag_memory_write(singulation, BANK_USER, 0, row->user, row->user_words, error);
    case STEP_EPC:
        bits_append_words(&epc, row->epc, row->epc_words);
        return tag_memory_write_epc(singulation, &epc, error);
    case STEP_KILL_PASSWORD:
        return tag_memory_write_password(singulation, 0, row->passwords[JOB_KILL_PASSWORD], error);
    case STEP_ACCESS_PASSWORD:
        return tag_memory_write_password(singulation, 2, row->passwords[JOB_ACCESS_PASSWORD],
                                         error);
    case STEP_EAS:
        return set_eas(row, singulation, error);
    case STEP_CONFIG:
    case STEP_HIDE:
        return features_change_config(singulation, &change, &word, error);
    case STEP_USER_PASSWORD:
        return set_user_password(row, singulation, error);
    case STEP_LOCK:
        return tag_memory_lock(singulation, row->lock_payload, error);
    default:
        return features_program_mem_config(singulation, row->mem_config, error);
    }
}
