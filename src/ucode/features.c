#include "ucode/features.h"

#include "ucode/alarm.h"

enum { CONFIG_ROUNDS = 3 };

static const struct chip *chip_of(const struct singulation *singulation)
{
    return chip_from_tid(&singulation->identity);
}

static enum status lacks(const struct singulation *singulation, const char *feature,
                         struct error *error)
{
    if (singulation->identity.read_protected && !singulation->identity.tid_words)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_READ_PROTECTED, "the tag is read-protected");
    bool known = chip_of(singulation) && chip_of(singulation)->details &&
                 !chip_has(chip_of(singulation), CHIP_NO_SHEET);
    return FAIL(error, STATUS_TAG,
                known ? "a %s has no %s" : "sdrfid cannot tell whether a %s has %s",
                chip_name(chip_of(singulation)), feature);
}

enum status features_read_config(struct singulation *singulation, uint16_t *word,
                                 struct error *error)
{
    const struct config_layout *layout = chip_config(chip_of(singulation));
    if (!layout)
        return lacks(singulation, "Config-Word", error);
    return singulation_read(singulation, layout->bank, layout->word, 1, word, error);
}

enum status features_read_armed(struct singulation *singulation, enum fact *armed,
                                struct error *error)
{
    uint16_t word = 0;
    *armed = FACT_UNKNOWN;
    if (!chip_has_psf(chip_of(singulation)))
        return STATUS_OK;
    enum status status = features_read_config(singulation, &word, error);
    if (status == STATUS_OK)
        *armed = fact_of(word & CONFIG_PSF);
    return status == STATUS_TAG && singulation->access.error_code == TAG_ERROR_OVERRUN ? STATUS_OK
                                                                                       : status;
}

enum status features_check_config(const struct singulation *singulation,
                                  const struct config_change *change, struct error *error)
{
    for (const struct config_bit *bit = config_bits; bit->name; bit++)
        if (change->mask & bit->meaning & ~chip_config_bits(chip_of(singulation)))
            return lacks(singulation, bit->name, error);
    return STATUS_OK;
}

struct toggling {
    const struct singulation *singulation;
    uint16_t mask, value;
    uint16_t word;
    bool settled;
};

/* ChangeConfig works on a locked bank but needs a password; a Write is the other way round. */
static enum outcome toggle_step(struct access *access, void *context)
{
    struct toggling *toggling = context;
    const struct chip *chip = chip_of(toggling->singulation);
    const struct config_layout *layout = chip_config(chip);
    enum outcome outcome = access_read(access, layout->bank, layout->word, 1, &toggling->word);
    uint16_t toggles = (toggling->word ^ toggling->value) & toggling->mask;
    toggling->settled = toggles == 0;
    if (outcome != OUTCOME_DONE || toggling->settled)
        return outcome;
    struct command command =
        COMMAND(COMMAND_WRITE, [FIELD_BANK] = layout->bank, [FIELD_POINTER] = layout->word,
                [FIELD_DATA] = layout->bank == BANK_EPC ? toggles : toggling->word ^ toggles);
    if (chip_has(chip, CHIP_CHANGE_CONFIG) && password_is_given(toggling->singulation))
        command = NXP_COMMAND(NXP_CHANGE_CONFIG, [FIELD_DATA] = toggles);
    outcome = access_send_covered(access, &command);
    if (outcome == OUTCOME_REFUSED)
        return outcome;

    /* At once, while the handle holds: some bits hide the tag from a new search. */
    outcome = access_read(access, layout->bank, layout->word, 1, &toggling->word);
    toggling->settled = !((toggling->word ^ toggling->value) & toggling->mask);
    return outcome;
}

bool features_config_needs_password(const struct chip *chip, const struct config_change *change)
{
    return chip_has(chip, CHIP_SHARED_PASSWORD) && (change->value & CONFIG_RANGE_REDUCTION);
}

enum status features_change_config(struct singulation *singulation,
                                   const struct config_change *change, uint16_t *word,
                                   struct error *error)
{
    const struct config_layout *layout = chip_config(chip_of(singulation));
    struct toggling toggling = {singulation, config_mask(layout, change->mask),
                                config_mask(layout, change->value), 0, false};
    TRY(features_check_config(singulation, change, error));
    if (!layout)
        return lacks(singulation, "Config-Word", error);
    if (features_config_needs_password(chip_of(singulation), change))
        TRY(password_require_nonzero(singulation, "range_reduction", error));
    for (int round = 0; round < CONFIG_ROUNDS && !toggling.settled; round++)
        TRY(singulation_run(singulation, toggle_step, &toggling, "changing the Config-Word",
                            error));
    *word = toggling.word;
    return toggling.settled ? STATUS_OK
                            : FAIL(error, STATUS_TAG, "the Config-Word stays at %04Xh", *word);
}

enum status features_send_transparent(struct singulation *singulation, const struct bits *data,
                                      struct error *error)
{
    static const struct command_layout frame = {.name = "data"};
    struct phy *phy = singulation->station->phy;
    unsigned power_cycles = singulation->station->power_cycles;
    double length_us = (double)(data->count + 8) * phy->timing.format.data1_us;
    if (station_due(singulation->station, length_us))
        station_service(singulation->station, length_us);
    if (power_cycles != singulation->station->power_cycles)
        return FAIL(error, STATUS_TAG,
                    "a hop ended transparent mode before the data was sent; try again");
    phy_open_frame(phy, &frame, data->count);
    for (size_t i = 0; i < data->count; i++)
        phy_add_bit(phy, bits_get(data, i));
    phy_wait(phy, phy_close_frame(phy));
    return station_check(singulation->station, error);
}

/* G2X's EAS bit cannot be read; only the alarm itself shows it, after the next power-up. */
static enum status set_g2x_eas(struct singulation *singulation, bool armed, struct error *error)
{
    struct filters this_tag = {0};
    struct bits tid;
    struct alarm_state state;
    identity_tid(&singulation->identity, &tid);
    TRY(filters_require(&this_tag, BANK_TID, 0, &tid, error));
    TRY(password_require_nonzero(singulation, "ChangeEAS", error));
    TRY(singulation_send(singulation, &NXP_COMMAND(NXP_CHANGE_EAS, [FIELD_DATA] = armed),
                         "ChangeEAS", error));
    singulation_restart(singulation);
    TRY(alarm_check(singulation->station, &this_tag, &state, error));
    /* Silence proves nothing unless the tag is still there. */
    TRY(singulation_ready(singulation, error));
    return state.eas == armed
               ? STATUS_OK
               : FAIL(error, STATUS_TAG, "the tag took ChangeEAS, but its alarm is unchanged");
}

enum status features_set_eas(struct singulation *singulation, bool armed, struct error *error)
{
    uint16_t word = 0;
    if (chip_has_psf(chip_of(singulation)))
        return features_change_config(singulation, &(struct config_change){CONFIG_PSF, armed},
                                      &word, error);
    return chip_has(chip_of(singulation), CHIP_G2X_COMMANDS)
               ? set_g2x_eas(singulation, armed, error)
               : lacks(singulation, "EAS", error);
}

struct veiling {
    struct command command;
    bool hidden; /* what the tag is wanted to be */
    struct identity seen;
};

/* Whatever became of the command's reply, the tag's EPC shows whether it worked. */
static enum outcome veil_step(struct access *access, void *context)
{
    struct veiling *veiling = context;
    struct command command = veiling->command;
    enum outcome outcome =
        veiling->hidden ? access_exchange(access, &command) : access_send_covered(access, &command);
    if (outcome == OUTCOME_REFUSED)
        return outcome;
    bool seen = access_reidentify(access, &veiling->seen) == OUTCOME_DONE;
    return seen && veiling->seen.read_protected == veiling->hidden ? OUTCOME_DONE : OUTCOME_SILENT;
}

enum status features_protect(struct singulation *singulation, struct error *error)
{
    struct veiling veiling = {NXP_COMMAND(NXP_READ_PROTECT, 0), true, {0}};
    if (singulation->identity.read_protected && !identity_has_serial(&singulation->identity))
        return STATUS_OK;
    if (!chip_has(chip_of(singulation), CHIP_G2X_COMMANDS))
        return lacks(singulation, "read protection", error);
    TRY(password_require_nonzero(singulation, "ReadProtect", error));
    return singulation_run(singulation, veil_step, &veiling, "ReadProtect", error);
}

enum status features_unprotect(struct singulation *singulation, uint32_t password,
                               struct error *error)
{
    struct veiling veiling = {
        NXP_COMMAND(NXP_RESET_READ_PROTECT, [FIELD_DATA] = password), false, {0}};
    bool hidden = singulation->identity.read_protected;
    if (!hidden && !chip_has(chip_of(singulation), CHIP_G2X_COMMANDS))
        return lacks(singulation, "read protection", error);
    if (!hidden && identity_has_serial(&singulation->identity))
        return STATUS_OK;
    singulation->password_count = 0;
    station_let_settle(singulation->station, SINGULATION_BEFORE_PASSWORD_US);
    enum status status =
        singulation_run(singulation, veil_step, &veiling, "Reset ReadProtect", error);
    if (status == STATUS_TAG && !singulation->gone &&
        singulation->access.error_code == SINGULATION_NO_ERROR_CODE)
        return FAIL(error, STATUS_TAG,
                    "the tag stays protected: it did not accept the access password");
    TRY(status);
    access_read_tid(&singulation->access, &veiling.seen);
    singulation->identity = veiling.seen;
    return STATUS_OK;
}

enum status features_read_mem_config(struct singulation *singulation, uint16_t *word,
                                     struct error *error)
{
    if (!chip_has(chip_of(singulation), CHIP_SEGMENTS))
        return lacks(singulation, "configurable memory", error);
    return singulation_read(singulation, BANK_EPC, MEM_CONFIG_WORD, 1, word, error);
}

/* Read first, so that a repeat after a lost reply finds the word programmed and is not refused. */
static enum outcome program_step(struct access *access, void *wanted)
{
    uint16_t word = 0;
    enum outcome outcome = access_read(access, BANK_EPC, MEM_CONFIG_WORD, 1, &word);
    if (outcome != OUTCOME_DONE || (word != 0 && word == *(uint16_t *)wanted))
        return outcome;
    return access_send_covered(
        access, &COMMAND(COMMAND_WRITE, [FIELD_BANK] = BANK_EPC, [FIELD_POINTER] = MEM_CONFIG_WORD,
                         [FIELD_DATA] = *(uint16_t *)wanted));
}

enum status features_program_mem_config(struct singulation *singulation, uint16_t word,
                                        struct error *error)
{
    uint16_t found = 0;
    TRY(features_read_mem_config(singulation, &found, error));
    if (found == word)
        return STATUS_OK;
    if (found != 0)
        return FAIL(error, STATUS_TAG,
                    "the Mem-Config-Word is already %04Xh, and can be programmed only once", found);
    TRY(password_require_secured(singulation, "Mem-Config", error));
    enum status status =
        singulation_run(singulation, program_step, &word, "programming the Mem-Config-Word", error);
    if (status == STATUS_TAG && singulation->access.error_code == TAG_ERROR_LOCKED)
        return FAIL(
            error, STATUS_TAG,
            "the Mem-Config-Word is frozen: any Lock, or an earlier programming, does that");
    TRY(status);
    singulation_restart(singulation);
    TRY(features_read_mem_config(singulation, &found, error));
    return found == word ? STATUS_OK
                         : FAIL(error, STATUS_TAG,
                                "the Mem-Config-Word reads %04Xh after programming", found);
}

/* In halves, each of which fits a hop. */
enum status features_read_signature(struct singulation *singulation,
                                    uint16_t words[NXP_SIGNATURE_WORDS], struct error *error)
{
    enum { PART = NXP_SIGNATURE_WORDS / 2 };
    if (!chip_has(chip_of(singulation), CHIP_SIGNATURE))
        return lacks(singulation, "signature", error);
    for (uint32_t word = 0; word < NXP_SIGNATURE_WORDS; word += PART) {
        struct command read =
            NXP_COMMAND(NXP_READ_SIGNATURE, [FIELD_POINTER] = word, [FIELD_LENGTH] = PART);
        TRY(singulation_send(singulation, &read, "reading the signature", error));
        bits_to_words(&singulation->access.reply.data, words + word);
    }
    return STATUS_OK;
}
