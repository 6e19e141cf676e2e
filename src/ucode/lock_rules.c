#include "ucode/lock_rules.h"

#include "base/text.h"

enum { MASK_SHIFT = 10, ALL_FIELDS = LOCK_USER + 1 };

static unsigned shift_of(enum lock_field field)
{
    return 2U * (LOCK_USER - field);
}

/* The permalock bit is touched only to set it, so that `locked` suits a permalocked field. */
uint32_t lock_with_state(uint32_t payload, enum lock_field field, enum lock_state state)
{
    payload &= ~((3U << MASK_SHIFT | 3U) << shift_of(field));
    if (state == LOCK_UNTOUCHED)
        return payload;
    return payload | ((state % 2 ? 3U : 2U) << MASK_SHIFT | state) << shift_of(field);
}

enum lock_state lock_state(uint32_t payload, enum lock_field field)
{
    payload >>= shift_of(field);
    return payload >> MASK_SHIFT & 3 ? (enum lock_state)(payload & 3) : LOCK_UNTOUCHED;
}

enum status lock_parse(uint32_t *payload, const char *text, struct error *error)
{
    static const char *const fields[] = {"kill", "access", "epc", "tid", "user", "all", NULL};
    static const char *const states[] = {"unlocked", "permaunlocked", "locked", "permalocked",
                                         NULL};
    for (;;) {
        char name[TEXT_WORD_SIZE];
        char value[TEXT_WORD_SIZE];
        int named = 0;
        int state = 0;
        TRY(text_next_pair(&text, name, value, error));
        if (!name[0])
            return STATUS_OK;
        TRY(text_to_choice(name, fields, &named, error));
        TRY(text_to_choice(value, states, &state, error));
        if (named == ALL_FIELDS && state != LOCK_PERMALOCKED)
            return FAIL(error, STATUS_INPUT, "all can only be permalocked");
        for (enum lock_field field = LOCK_KILL; field <= LOCK_USER; field++) {
            if (named != (int)field && named != ALL_FIELDS)
                continue;
            if (lock_state(*payload, field) != LOCK_UNTOUCHED)
                return FAIL(error, STATUS_INPUT, "%s is given twice", fields[field]);
            *payload = lock_with_state(*payload, field, (enum lock_state)state);
        }
    }
}

enum status lock_require_sheet(const struct chip *chip, const char *what, struct error *error)
{
    if (!chip_has(chip, CHIP_NO_SHEET))
        return STATUS_OK;
    return FAIL(error, STATUS_TAG,
                "%s cannot be undone, and is refused: what it does to a %s is unverified, since "
                "that chip's data sheet was not available",
                what, chip->name);
}

/* Its passwords and TID are locked already, so the EPC's is the one wish that can change anything.
 */
static enum status fit_one_lock(const struct chip *chip, uint32_t *payload, struct error *error)
{
    bool fits = lock_state(*payload, LOCK_EPC) == LOCK_PERMALOCKED;
    for (enum lock_field field = LOCK_KILL; field <= LOCK_USER; field++)
        fits &= lock_state(*payload, field) >= LOCK_LOCKED;
    if (!fits)
        return FAIL(error, STATUS_TAG,
                    "a %s has only one lock, of everything and for ever: epc=permalocked",
                    chip->name);
    *payload = LOCK_EVERYTHING;
    return STATUS_OK;
}

static enum status fit_shared_password(const struct chip *chip, uint32_t *payload,
                                       struct error *error)
{
    enum lock_state kill = lock_state(*payload, LOCK_KILL);
    enum lock_state access = lock_state(*payload, LOCK_ACCESS);
    if (kill != access && kill != LOCK_UNTOUCHED && access != LOCK_UNTOUCHED)
        return FAIL(error, STATUS_TAG,
                    "a %s has one password for both access and kill, so they cannot have "
                    "different locks",
                    chip->name);
    enum lock_state both = kill == LOCK_UNTOUCHED ? access : kill;
    *payload = lock_with_state(lock_with_state(*payload, LOCK_KILL, both), LOCK_ACCESS, both);
    return STATUS_OK;
}

enum status lock_fit(const struct chip *chip, uint32_t *payload, struct error *error)
{
    if (*payload == 0)
        return STATUS_OK;
    if (lock_is_permanent(*payload) || chip_has(chip, CHIP_LOCK_FREEZES_MAP))
        TRY(lock_require_sheet(chip, "this Lock", error));
    if (chip_has(chip, CHIP_ONE_LOCK))
        return fit_one_lock(chip, payload, error);
    if (chip_has(chip, CHIP_NO_KILL_PASSWORD) && lock_state(*payload, LOCK_KILL) < LOCK_LOCKED)
        return FAIL(error, STATUS_TAG, "a %s has no kill password to unlock", chip->name);
    return chip_has(chip, CHIP_SHARED_PASSWORD) ? fit_shared_password(chip, payload, error)
                                                : STATUS_OK;
}
