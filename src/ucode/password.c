#include "ucode/password.h"

enum status password_read_state(struct singulation *singulation, uint32_t word,
                                enum password_state *state, struct error *error)
{
    uint16_t halves[2] = {0, 0};
    *state = PASSWORD_ABSENT;
    if (password_is_absent(chip_from_tid(&singulation->identity), word))
        return STATUS_OK;
    enum status status = singulation_read(singulation, BANK_RESERVED, word, 2, halves, error);
    uint8_t code = status == STATUS_TAG ? singulation->access.error_code : 0;
    if (code == TAG_ERROR_OVERRUN)
        return STATUS_OK;
    *state = code == TAG_ERROR_LOCKED ? PASSWORD_LOCKED
             : halves[0] | halves[1]  ? PASSWORD_SET
                                      : PASSWORD_ZERO;
    return code == TAG_ERROR_LOCKED ? STATUS_OK : status;
}

enum status password_suit_chip(struct singulation *singulation, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    if (!password_is_absent(chip, ACCESS_PASSWORD_WORD))
        return STATUS_OK;
    if (password_is_given(singulation))
        return FAIL_FOR(error, STATUS_TAG, CAUSE_PASSWORD_UNWANTED, "a %s has no passwords",
                        chip_name(chip));
    singulation->password_count = 0;
    return STATUS_OK;
}

enum status password_require_secured(struct singulation *singulation, const char *what,
                                     struct error *error)
{
    enum password_state state = PASSWORD_ZERO;
    if (singulation->password_count == 0)
        TRY(password_read_state(singulation, ACCESS_PASSWORD_WORD, &state, error));
    bool secured = state != PASSWORD_SET;
    if (state == PASSWORD_LOCKED)
        TRY(singulation_is_secured(singulation, &secured, error));
    return secured ? STATUS_OK
                   : FAIL_FOR(error, STATUS_TAG, CAUSE_PASSWORD_NEEDED,
                              "the tag has an access password, and %s needs it", what);
}

enum status password_require_nonzero(struct singulation *singulation, const char *what,
                                     struct error *error)
{
    TRY(singulation_ready(singulation, error));
    TRY(password_require_secured(singulation, what, error));
    if (password_is_given(singulation))
        return STATUS_OK;
    return FAIL_FOR(error, STATUS_TAG, CAUSE_PASSWORD_ZERO,
                    "the tag's access password is zero, which makes a %s ignore %s",
                    chip_name(chip_from_tid(&singulation->identity)), what);
}
