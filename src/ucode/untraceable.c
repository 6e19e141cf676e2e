#include "ucode/untraceable.h"

#include <string.h>

#include "base/numeric.h"
#include "base/setting.h"
#include "base/text.h"
#include "ucode/password.h"

static const char *const visibilities[] = {"show", "hide", NULL};
static const char *const tid_visibilities[] = {"show", "model", "hide", NULL};
static const char *const ranges[] = {"normal", "reduced", NULL};
static const char *const switches[] = {"off", "on", NULL};

static enum status parse_length(struct untraceable *request, const char *text, struct error *error)
{
    static const struct setting length = {"length", SETTING_INTEGER, .high = 16 * EPC_MAX_WORDS};
    int64_t bits = 0;
    TRY(setting_assign(&length, &bits, text, error));
    if (bits % 16 != 0)
        return FAIL(error, STATUS_INPUT, "an EPC's length is a multiple of 16 bits");
    request->has_length = true;
    request->epc_words = (unsigned)(bits / 16);
    return STATUS_OK;
}

enum status untraceable_parse(struct untraceable *request, const char *text, struct error *error)
{
    static const char *const names[] = {"epc", "tid", "user", "range", "u", "length", NULL};
    static const char *const *const choices[] = {visibilities, tid_visibilities, visibilities,
                                                 ranges, switches};
    int *const values[] = {&request->hide_epc, &request->hide_tid, &request->hide_user,
                           &request->reduce_range, &request->u};
    for (;;) {
        char name[TEXT_WORD_SIZE];
        char value[TEXT_WORD_SIZE];
        int item = 0;
        TRY(text_next_pair(&text, name, value, error));
        if (!name[0])
            return STATUS_OK;
        TRY(text_to_choice(name, names, &item, error));
        if (request->given & 1U << item)
            return FAIL(error, STATUS_INPUT, "%s is given twice", names[item]);
        request->given |= 1U << item;
        TRY((size_t)item < COUNT_OF(values)
                ? text_to_choice(value, choices[item], values[item], error)
                : parse_length(request, value, error));
    }
}

/* What a reader without the password is to find: the EPC, and a word of each part that can hide. */
struct view {
    struct identity identity;
    struct spot {
        const char *name;
        enum bank bank;
        uint32_t word;
        bool hidden, readable;
    } spots[4];
};

static enum status foresee(struct singulation *singulation, const struct untraceable *request,
                           struct view *view, struct error *error)
{
    uint32_t words = request->has_length ? request->epc_words
                                         : (uint32_t)identity_epc_words(&singulation->identity);
    *view = (struct view){
        {.pc = (uint16_t)(words << PC_LENGTH_SHIFT)},
        {{"the memory after the EPC", BANK_EPC, 2 + words, request->hide_epc, false},
         {"the TID's model", BANK_TID, 0, request->hide_tid == HIDE_TID_ALL, false},
         {"the TID's serial number", BANK_TID, 2, request->hide_tid != HIDE_TID_NONE, false},
         {"user memory", BANK_USER, 0, request->hide_user, false}}};
    TRY(singulation_read(singulation, BANK_EPC, 2, words, view->identity.epc, error));
    for (struct spot *spot = view->spots; spot < view->spots + COUNT_OF(view->spots); spot++) {
        TRY(singulation_probe(singulation, spot->bank, spot->word, &spot->readable, error));
        spot->readable &= !spot->hidden;
    }
    return STATUS_OK;
}

static enum status compare(struct singulation *singulation, void *context, struct error *error)
{
    const struct view *view = context;
    for (const struct spot *spot = view->spots; spot < view->spots + COUNT_OF(view->spots);
         spot++) {
        bool readable = false;
        TRY(singulation_probe(singulation, spot->bank, spot->word, &readable, error));
        if (readable != spot->readable)
            return FAIL(error, STATUS_TAG, "after Untraceable, %s is still %s", spot->name,
                        readable ? "readable" : "hidden");
    }
    return STATUS_OK;
}

enum status untraceable_apply(struct singulation *singulation, const struct untraceable *request,
                              bool *verified, struct error *error)
{
    const struct chip *chip = chip_from_tid(&singulation->identity);
    struct view view;
    if (chip_has(chip, CHIP_NO_SHEET))
        return FAIL(error, STATUS_TAG, "sdrfid cannot tell whether a %s has Untraceable",
                    chip->name);
    if (chip && chip->details && !chip_has(chip, CHIP_UNTRACEABLE))
        return FAIL(error, STATUS_TAG, "a %s has no Untraceable", chip->name);
    TRY(password_require_nonzero(singulation, "Untraceable", error));
    TRY(foresee(singulation, request, &view, error));

    struct command command =
        COMMAND(COMMAND_UNTRACEABLE, [FIELD_U] = (uint32_t)request->u,
                [FIELD_HIDE_EPC] = (uint32_t)request->hide_epc,
                [FIELD_LENGTH] = (uint32_t)identity_epc_words(&view.identity),
                [FIELD_HIDE_TID] = (uint32_t)request->hide_tid,
                [FIELD_HIDE_USER] = (uint32_t)request->hide_user,
                [FIELD_RANGE] = request->reduce_range ? RANGE_REDUCED : RANGE_NORMAL);
    /* From here on its TID may not find it, and others may have its EPC; but it still has SL. */
    singulation->keeps_sl = true;
    singulation->serial_hidden = identity_has_serial(&singulation->identity);
    enum status status = singulation_send(singulation, &command, "Untraceable", error);
    bool confirmed = status == STATUS_OK;
    /* A tag that is lost along with its reply may have done it all the same. */
    if (confirmed || (status == STATUS_TAG && singulation->gone)) {
        singulation->identity.pc = (uint16_t)(view.identity.pc | (singulation->identity.pc &
                                                                  ((1U << PC_LENGTH_SHIFT) - 1)));
        memcpy(singulation->identity.epc, view.identity.epc, sizeof view.identity.epc);
        status = singulation_as_stranger(singulation, compare, &view, error);
    }
    singulation->keeps_sl = false;
    *verified = status == STATUS_OK;
    if (status != STATUS_TAG || !singulation->gone)
        return status;
    if (confirmed && request->reduce_range)
        return STATUS_OK;
    error_prefix(error, "Untraceable may have been done, and is not verified");
    return status;
}
