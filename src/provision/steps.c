#include "provision/steps.h"

#include "ucode/features.h"
#include "ucode/lock.h"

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
    uint32_t hides = row->config.value & HIDING_BITS;
    return (struct config_change){hiding ? hides : row->config.mask & ~hides, row->config.value};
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

static enum fact armed_by(const struct job_row *row)
{
    if (row->config.mask & CONFIG_PSF)
        return fact_of(row->config.value & CONFIG_PSF);
    return row->has_eas ? fact_of(row->eas) : FACT_UNKNOWN;
}

/* On a chip with one password, giving either sets both. */
static bool sets_password(const struct job_row *row, const struct chip *chip,
                          enum job_password which, uint32_t *password)
{
    if (!row->has_password[which] && chip_has(chip, CHIP_SHARED_PASSWORD))
        which = which == JOB_KILL_PASSWORD ? JOB_ACCESS_PASSWORD : JOB_KILL_PASSWORD;
    *password = row->passwords[which];
    return row->has_password[which];
}

bool provision_sets_access_password(const struct job_row *row, const struct identity *tag,
                                    uint32_t *password)
{
    return sets_password(row, chip_from_tid(tag), JOB_ACCESS_PASSWORD, password);
}

static unsigned of_sharing(const struct job_row *row, const struct chip *chip)
{
    bool kill = row->has_password[JOB_KILL_PASSWORD];
    if (kill == row->has_password[JOB_ACCESS_PASSWORD] ||
        row->passwords[kill ? JOB_KILL_PASSWORD : JOB_ACCESS_PASSWORD] == 0)
        return 0;
    if (!chip)
        return CONSEQUENCE_MAY_SHARE_PASSWORD;
    return chip_has(chip, CHIP_SHARED_PASSWORD) ? CONSEQUENCE_SHARED_PASSWORD : 0;
}

/* A password that a row writes is taken to be unlocked until then, as it is from the factory. */
unsigned provision_consequences(const struct job_row *row, const struct chip *chip)
{
    static const enum job_password passwords[] = {
        [LOCK_KILL] = JOB_KILL_PASSWORD, [LOCK_ACCESS] = JOB_ACCESS_PASSWORD};
    struct tag_facts facts = {.chip = chip, .armed = armed_by(row)};
    uint32_t payload = row->lock_payload;
    lock_fit(chip, &payload, &(struct error){0});
    for (size_t i = LOCK_KILL; i <= LOCK_ACCESS; i++) {
        uint32_t password = 0;
        if (sets_password(row, chip, passwords[i], &password)) {
            facts.password_set[i] = fact_of(password != 0);
            facts.password_readable[i] = FACT_YES;
        }
    }
    if (row->has_mem_config || (chip && !chip_has(chip, CHIP_SEGMENTS)))
        facts.map_open = fact_of(chip_has(chip, CHIP_LOCK_FREEZES_MAP));
    return consequences_of_lock(&facts, payload) | consequences_of_config(chip, &row->config) |
           of_sharing(row, chip) | (row->mem_config ? CONSEQUENCE_MAP_FROZEN : 0);
}

static enum status check_passwords(const struct job_row *row, const struct chip *chip,
                                   struct error *error)
{
    const uint32_t *passwords = row->passwords;
    if (passwords[JOB_KILL_PASSWORD] && password_is_absent(chip, KILL_PASSWORD_WORD))
        return FAIL(error, STATUS_TAG, "a %s has no kill password", chip_name(chip));
    if (passwords[JOB_ACCESS_PASSWORD] && password_is_absent(chip, ACCESS_PASSWORD_WORD))
        return FAIL(error, STATUS_TAG, "a %s has no access password", chip_name(chip));
    if (chip_has(chip, CHIP_SHARED_PASSWORD) && row->has_password[JOB_KILL_PASSWORD] &&
        row->has_password[JOB_ACCESS_PASSWORD] &&
        passwords[JOB_KILL_PASSWORD] != passwords[JOB_ACCESS_PASSWORD])
        return FAIL(error, STATUS_TAG,
                    "a %s has one password for both access and kill, so they cannot differ",
                    chip_name(chip));
    return STATUS_OK;
}

/* A chip that is known to have no EAS is as good as disarmed; any other may be armed. */
static enum status check_eas(const struct job_row *row, const struct chip *chip,
                             struct error *error)
{
    if (!row->has_eas || chip_has_psf(chip) || chip_has(chip, CHIP_G2X_COMMANDS))
        return STATUS_OK;
    if (!chip || !chip->details)
        return FAIL(error, STATUS_TAG, "sdrfid cannot tell whether a %s has EAS", chip_name(chip));
    return row->eas ? FAIL(error, STATUS_TAG, "a %s has no EAS", chip->name) : STATUS_OK;
}

static enum status check_sizes(const struct job_row *row, const struct chip *chip, size_t epc_words,
                               size_t user_words, struct error *error)
{
    bool locks_user = lock_state(row->lock_payload, LOCK_USER) != LOCK_UNTOUCHED &&
                      row->lock_payload != LOCK_EVERYTHING;
    if (row->epc_words > epc_words)
        return FAIL(error, STATUS_TAG, "the EPC does not fit a %s", chip->name);
    if (row->user_words > user_words || (locks_user && user_words == 0))
        return FAIL(error, STATUS_TAG, "a %s has only %zu bits of user memory", chip->name,
                    16 * user_words);
    return STATUS_OK;
}

enum status provision_check_chip(const struct job_row *row, const struct identity *tag,
                                 struct error *error)
{
    const struct singulation unheld = {.identity = *tag};
    const struct chip *chip = chip_from_tid(tag);
    bool segments = chip_has(chip, CHIP_SEGMENTS);
    uint32_t payload = row->lock_payload;
    TRY(features_check_config(&unheld, &row->config, error));
    if (row->config.mask & CONFIG_OTHER_MAP)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_WRITES_CONFIG_WORD,
                        "other_map moves the memory that a row writes, and must be set beforehand");
    if ((row->has_mem_config || row->has_password[JOB_USER_PASSWORD]) && !segments)
        return FAIL(error, STATUS_TAG, "a %s has no configurable memory", chip_name(chip));
    TRY(check_eas(row, chip, error));
    TRY(check_passwords(row, chip, error));
    TRY(lock_fit(chip, &payload, error));
    if (!chip || !chip->details)
        return STATUS_OK;
    const struct chip_details *details = chip->details;
    return check_sizes(row, chip, segments ? EPC_MAX_WORDS : details->epc_words,
                       details->other_user_words ? details->other_user_words : details->user_words,
                       error);
}

/* G2X's ChangeEAS and Impinj's short range come after the row's own password. */
static enum status check_needs_password(const struct job_row *row, struct singulation *singulation,
                                        struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    bool arms_g2x = row->has_eas && row->eas && !chip_has_psf(chip);
    uint32_t password = 0;
    if (!arms_g2x && !features_config_needs_password(chip, &row->config))
        return STATUS_OK;
    if (!sets_password(row, chip, JOB_ACCESS_PASSWORD, &password))
        return password_require_nonzero(singulation, arms_g2x ? "ChangeEAS" : "range_reduction",
                                        error);
    if (password != 0)
        return STATUS_OK;
    return FAIL(error, STATUS_TAG, "%s with an access password of zero",
                arms_g2x ? "a G2X cannot be armed" : "this chip's range cannot be reduced");
}

/* What the job's own confirmation could not cover, since it depends on the chip. */
static enum status check_confirmed(const struct job_row *row, struct singulation *singulation,
                                   struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    unsigned grave =
        provision_consequences(row, chip) & (CONSEQUENCES_TO_CONFIRM | CONSEQUENCE_SHARED_PASSWORD);
    bool freezes = false;
    char text[ERROR_TEXT_SIZE / 2];
    if (row->lock_payload && !row->has_mem_config && chip_has(chip, CHIP_SEGMENTS))
        TRY(lock_would_freeze(singulation, &freezes, error));
    if (freezes)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_UNCONFIRMED,
                        "a Lock would freeze this G2iM+'s unprogrammed Mem-Config-Word, and so "
                        "its memory map");
    consequences_describe(grave, text, sizeof text);
    return grave ? FAIL_FOR(error, STATUS_TAG, CAUSE_UNCONFIRMED, "on this %s: %s", chip_name(chip),
                            text)
                 : STATUS_OK;
}

enum status provision_check_tag(const struct job_row *row, struct singulation *singulation,
                                bool confirmed, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    uint16_t layout = 0;
    TRY(password_suit_chip(singulation, error));
    TRY(singulation_ready(singulation, error));
    if (row->lock_payload || row->has_mem_config)
        TRY(password_require_secured(singulation, "this row", error));
    TRY(check_needs_password(row, singulation, error));
    if (chip && chip->details && chip->details->other_epc_words) {
        struct memory_map map;
        TRY(tag_memory_map(singulation, &map, error));
        TRY(check_sizes(row, chip, map.epc_words, memory_map_user_words(&map), error));
    }
    if (row->has_mem_config)
        TRY(features_read_mem_config(singulation, &layout, error));
    if (layout != 0 && layout != row->mem_config)
        return FAIL(error, STATUS_TAG, "the tag's Mem-Config-Word is already %04Xh", layout);
    return confirmed ? STATUS_OK : check_confirmed(row, singulation, error);
}

/* One that the chip lacks is zero already, which is all that a row can have asked for. */
static enum status set_password(struct singulation *singulation, uint32_t word, uint32_t password,
                                struct error *error)
{
    if (password == 0 && password_is_absent(chip_from_tid(&singulation->identity), word))
        return STATUS_OK;
    return tag_memory_write_password(singulation, word, password, error);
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

/* A G2X without a password cannot alarm, and so is as good as disarmed. */
static enum status set_eas(const struct job_row *row, struct singulation *singulation,
                           struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    enum password_state state = PASSWORD_ZERO;
    TRY(check_eas(row, chip, error));
    if (!row->eas && !chip_has_psf(chip)) {
        if (chip_has(chip, CHIP_G2X_COMMANDS))
            TRY(password_read_state(singulation, ACCESS_PASSWORD_WORD, &state, error));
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
    TRY(password_suit_chip(singulation, error));
    switch (step) {
    case STEP_USER:
        return tag_memory_write(singulation, BANK_USER, 0, row->user, row->user_words, error);
    case STEP_EPC:
        bits_append_words(&epc, row->epc, row->epc_words);
        return tag_memory_write_epc(singulation, &epc, error);
    case STEP_KILL_PASSWORD:
        return set_password(singulation, KILL_PASSWORD_WORD, row->passwords[JOB_KILL_PASSWORD],
                            error);
    case STEP_ACCESS_PASSWORD:
        return set_password(singulation, ACCESS_PASSWORD_WORD, row->passwords[JOB_ACCESS_PASSWORD],
                            error);
    case STEP_EAS:
        return set_eas(row, singulation, error);
    case STEP_CONFIG:
    case STEP_HIDE:
        return features_change_config(singulation, &change, &word, error);
    case STEP_USER_PASSWORD:
        return set_user_password(row, singulation, error);
    case STEP_LOCK:
        return lock_apply(singulation, row->lock_payload, error);
    default:
        return features_program_mem_config(singulation, row->mem_config, error);
    }
}
