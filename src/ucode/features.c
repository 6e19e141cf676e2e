#include "ucode/features.h"

#include "ucode/alarm.h"
#include "ucode/nxp_commands.h"

enum { CONFIG_ROUNDS = 3 };

static const struct chip *chip_of(const struct singulation *singulation)
{
    return chip_from_tid(&singulation->identity);
}

const char *features_chip_name(const struct singulation *singulation)
{
    return chip_of(singulation) ? chip_of(singulation)->name : "chip of an unknown kind";
}

static enum status lacks(const struct singulation *singulation, const char *feature,
                         struct error *error)
{
    if (singulation->identity.read_protected && !singulation->identity.tid_words)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_READ_PROTECTED, "the tag is read-protected");
    bool known = chip_of(singulation) && chip_of(singulation)->details;
    return FAIL(error, STATUS_TAG,
                known ? "a %s has no %s" : "sdrfid cannot tell whether a %s has %s",
                features_chip_name(singulation), feature);
}

enum status features_require_password(struct singulation *singulation, const char *what,
                                      struct error *error)
{
    TRY(singulation_ready(singulation, error));
    TRY(tag_memory_require_secured(singulation, what, error));
    if (singulation->password_count > 0 && singulation->passwords[0] != 0)
        return STATUS_OK;
    return FAIL_FOR(error, STATUS_TAG, CAUSE_PASSWORD_ZERO,
                    "the tag's access password is zero, which makes a %s ignore %s",
                    features_chip_name(singulation), what);
}

enum status features_read_config(struct singulation *singulation, uint16_t *word,
                                 struct error *error)
{
    if (!chip_config_bits(chip_of(singulation)))
        return lacks(singulation, "Config-Word", error);
    return singulation_read(singulation, BANK_EPC, CONFIG_WORD, 1, word, error);
}

enum status features_check_config(const struct singulation *singulation,
                                  const struct config_change *change, struct error *error)
{
    for (const struct config_bit *bit = config_bits; bit->name; bit++)
        if (change->mask & bit->mask & ~chip_config_bits(chip_of(singulation)))
            return lacks(singulation, bit->name, error);
    return STATUS_OK;
}

struct toggling {
    const struct singulation *singulation;
    const struct config_change *change;
    uint16_t word;
    bool settled;
};

/* ChangeConfig works on a locked bank but needs a password; a Write is the other way round. */
static enum outcome toggle_step(struct access *access, void *context)
{
    struct toggling *toggling = context;
    const struct singulation *singulation = toggling->singulation;
    enum outcome outcome = access_read(access, BANK_EPC, CONFIG_WORD, 1, &toggling->word);
    uint16_t toggles = (toggling->word ^ toggling->change->value) & toggling->change->mask;
    toggling->settled = toggles == 0;
    if (outcome != OUTCOME_DONE || toggling->settled)
        return outcome;
    bool custom = chip_has(chip_of(singulation), CHIP_CHANGE_CONFIG) &&
                  singulation->password_count && singulation->passwords[0];
    struct command command = custom
                                 ? NXP_COMMAND(NXP_CHANGE_CONFIG, [FIELD_DATA] = toggles)
                                 : COMMAND(COMMAND_WRITE, [FIELD_BANK] = BANK_EPC,
                                           [FIELD_POINTER] = CONFIG_WORD, [FIELD_DATA] = toggles);
    outcome = access_send_covered(access, &command);
    if (outcome == OUTCOME_REFUSED)
        return outcome;

    /* At once, while the handle holds: some bits hide the tag from a new search. */
    outcome = access_read(access, BANK_EPC, CONFIG_WORD, 1, &toggling->word);
    toggling->settled = !((toggling->word ^ toggling->change->value) & toggling->change->mask);
    return outcome;
}

enum status features_change_config(struct singulation *singulation,
                                   const struct config_change *change, uint16_t *word,
                                   struct error *error)
{
    struct toggling toggling = {singulation, change, 0, false};
    TRY(features_check_config(singulation, change, error));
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
    TRY(features_require_password(singulation, "ChangeEAS", error));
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
    if (chip_config_bits(chip_of(singulation)))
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
    TRY(features_require_password(singulation, "ReadProtect", error));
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
    TRY(tag_memory_require_secured(singulation, "Mem-Config", error));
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
