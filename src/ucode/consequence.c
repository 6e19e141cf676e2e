#include "ucode/consequence.h"

#include "base/numeric.h"
#include "base/text.h"
#include "ucode/lock_rules.h"

static const struct {
    enum consequence consequence;
    const char *name, *text;
} wordings[] = {
    {CONSEQUENCE_ARMED_FOR_EVER, "armed_for_ever",
     "the tag stays armed for ever, since the PSF of a UCODE 7 or later is locked with the EPC"},
    {CONSEQUENCE_NEVER_ARMED, "never_armed", "a UCODE 7 or later can never be armed"},
    {CONSEQUENCE_EAS_FIXED, "eas_fixed",
     "a UCODE 7 or later stays armed for ever, or disarmed, as it is now"},
    {CONSEQUENCE_UNKILLABLE, "unkillable", "the tag is unkillable for ever"},
    {CONSEQUENCE_MAY_BE_UNKILLABLE, "may_be_unkillable",
     "a tag whose kill password is zero is unkillable for ever"},
    {CONSEQUENCE_MAP_FROZEN, "map_frozen", "the memory map is frozen for ever"},
    {CONSEQUENCE_ALL_FIXED, "all_fixed",
     "this chip's only lock is of everything, so nothing can ever be written again"},
    {CONSEQUENCE_EPC_FIXED, "epc_fixed", "the EPC can never be changed"},
    {CONSEQUENCE_USER_FIXED, "user_fixed", "user memory can never be changed"},
    {CONSEQUENCE_TID_FIXED, "tid_fixed", "the TID bank can never be changed"},
    {CONSEQUENCE_BLOCKS_FIXED, "blocks_fixed", "these blocks can never be changed"},
    {CONSEQUENCE_BLOCK_SIZE_UNKNOWN, "block_size_unknown",
     "how much memory a block of this chip holds is not known"},
    {CONSEQUENCE_PASSWORD_FIXED, "password_fixed",
     "the access password can never be read or changed"},
    {CONSEQUENCE_KILL_PASSWORD_FIXED, "kill_password_fixed",
     "the kill password can never be read or changed"},
    {CONSEQUENCE_NEVER_LOCKED, "never_locked", "what is permaunlocked can never be locked"},
    {CONSEQUENCE_SHORT_RANGE, "short_range",
     "with its range reduced, a tag answers only very near the antenna"},
    {CONSEQUENCE_UNKNOWN_SETTING, "unknown_setting",
     "this changes a setting of the chip that sdrfid does not know, and may be for ever"},
    {CONSEQUENCE_PASSWORD_READABLE, "password_readable",
     "the access password is left readable, so anyone can use it"},
    {CONSEQUENCE_KILL_PASSWORD_READABLE, "kill_password_readable",
     "the kill password is left readable, so anyone can kill the tag"},
    {CONSEQUENCE_NO_PASSWORD, "no_password",
     "the access password is zero, so `locked` keeps nobody out until one is set"},
    {CONSEQUENCE_SHARED_PASSWORD, "shared_password",
     "this chip's access password is also its kill password, so whoever knows it can kill the tag"},
    {CONSEQUENCE_MAY_SHARE_PASSWORD, "may_share_password",
     "on an M700 or M800 the access password is also the kill password"},
    {CONSEQUENCE_MAY_FREEZE_MAP, "may_freeze_map",
     "any Lock leaves the memory map of a G2iM+, R6-P or M800 frozen"},
    {CONSEQUENCE_HIDDEN_FROM_GATE, "hidden_from_gate",
     "the tag is armed, but a gate cannot select what is hidden, and may give no alarm"},
};

/* ChangeConfig reaches the word of a locked bank, but only with a password. */
static unsigned of_fixed_epc(const struct tag_facts *facts, uint32_t payload)
{
    static const unsigned by_state[] = {[FACT_UNKNOWN] = CONSEQUENCE_EAS_FIXED,
                                        [FACT_NO] = CONSEQUENCE_NEVER_ARMED,
                                        [FACT_YES] = CONSEQUENCE_ARMED_FOR_EVER};
    bool never_a_password = facts->password_set[LOCK_ACCESS] == FACT_NO &&
                            lock_state(payload, LOCK_ACCESS) == LOCK_PERMALOCKED;
    bool reachable = chip_has(facts->chip, CHIP_CHANGE_CONFIG) && !never_a_password;
    bool has_psf = !facts->chip || chip_has_psf(facts->chip);
    return CONSEQUENCE_EPC_FIXED | (has_psf && !reachable ? by_state[facts->armed] : 0);
}

static unsigned of_permanence(const struct tag_facts *facts, uint32_t payload,
                              enum lock_field field)
{
    static const unsigned by_field[] = {[LOCK_ACCESS] = CONSEQUENCE_PASSWORD_FIXED,
                                        [LOCK_TID] = CONSEQUENCE_TID_FIXED,
                                        [LOCK_USER] = CONSEQUENCE_USER_FIXED};
    static const unsigned by_kill_password[] = {[FACT_UNKNOWN] = CONSEQUENCE_MAY_BE_UNKILLABLE |
                                                                 CONSEQUENCE_KILL_PASSWORD_FIXED,
                                                [FACT_NO] = CONSEQUENCE_UNKILLABLE,
                                                [FACT_YES] = CONSEQUENCE_KILL_PASSWORD_FIXED};
    if (lock_state(payload, field) != LOCK_PERMALOCKED)
        return lock_state(payload, field) == LOCK_PERMAUNLOCKED ? CONSEQUENCE_NEVER_LOCKED : 0;
    if (field == LOCK_KILL)
        return by_kill_password[facts->password_set[LOCK_KILL]];
    return field == LOCK_EPC ? of_fixed_epc(facts, payload) : by_field[field];
}

static bool stays_readable(const struct tag_facts *facts, uint32_t payload, enum lock_field field)
{
    enum lock_state state = lock_state(payload, field);
    if (facts->password_set[field] != FACT_YES || state == LOCK_PERMALOCKED)
        return false;
    if (state == LOCK_LOCKED)
        return facts->password_set[LOCK_ACCESS] == FACT_NO;
    return state != LOCK_UNTOUCHED || facts->password_readable[field] == FACT_YES;
}

unsigned consequences_of_lock(const struct tag_facts *facts, uint32_t payload)
{
    unsigned set = 0;
    if (payload && chip_has(facts->chip, CHIP_ONE_LOCK))
        return CONSEQUENCE_ALL_FIXED;
    for (enum lock_field field = LOCK_KILL; field <= LOCK_USER; field++) {
        set |= of_permanence(facts, payload, field);
        if (lock_state(payload, field) == LOCK_LOCKED &&
            facts->password_set[LOCK_ACCESS] == FACT_NO)
            set |= CONSEQUENCE_NO_PASSWORD;
    }
    if (stays_readable(facts, payload, LOCK_ACCESS))
        set |= CONSEQUENCE_PASSWORD_READABLE;
    if (stays_readable(facts, payload, LOCK_KILL))
        set |= CONSEQUENCE_KILL_PASSWORD_READABLE;
    if (payload && facts->map_open != FACT_NO)
        set |= facts->map_open == FACT_YES ? CONSEQUENCE_MAP_FROZEN : CONSEQUENCE_MAY_FREEZE_MAP;
    return set;
}

unsigned consequences_of_blocks(const struct tag_facts *facts)
{
    const struct chip *chip = facts->chip;
    bool sized = chip && chip->details && chip->details->permalock_words;
    return CONSEQUENCE_BLOCKS_FIXED | (sized ? 0 : CONSEQUENCE_BLOCK_SIZE_UNKNOWN) |
           (facts->map_open == FACT_YES ? CONSEQUENCE_MAP_FROZEN : 0);
}

/* The first write to the word that holds the choice of map fixes it (M800 data sheet). */
unsigned consequences_of_config(const struct chip *chip, const struct config_change *change)
{
    unsigned set = config_change_reduces_range(change) ? CONSEQUENCE_SHORT_RANGE : 0;
    if (change->value & CONFIG_UNKILLABLE)
        set |= CONSEQUENCE_UNKILLABLE;
    if (change->mask && ((change->mask | chip_config_bits(chip)) & CONFIG_OTHER_MAP))
        set |= CONSEQUENCE_MAP_FROZEN;
    return set;
}

static void list(unsigned set, bool names, char *text, size_t size)
{
    text[0] = '\0';
    for (size_t i = 0; i < COUNT_OF(wordings); i++)
        if (set & wordings[i].consequence)
            text_append(text, size, "%s%s",
                        !text[0] ? ""
                        : names  ? " "
                                 : "; ",
                        names ? wordings[i].name : wordings[i].text);
}

void consequences_describe(unsigned set, char *text, size_t size)
{
    list(set, false, text, size);
}

void consequences_name(unsigned set, char *text, size_t size)
{
    list(set, true, text, size);
}
