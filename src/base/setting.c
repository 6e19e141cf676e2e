#include "base/setting.h"

#include <math.h>
#include <string.h>

#include "base/bits.h"
#include "base/text.h"

static enum status assign_number(const struct setting *setting, void *value, const char *text,
                                 struct error *error)
{
    double number = 0;
    TRY(text_to_number(text, setting->unit, &number, error));
    bool too_few_hz =
        setting->unit && strcmp(setting->unit, "Hz") == 0 && number > 0 && number < setting->low;
    if (number < setting->low || number > setting->high)
        return FAIL(error, STATUS_INPUT, "%.10g is outside %.10g to %.10g%s%s%s", number,
                    setting->low, setting->high, setting->unit ? " " : "",
                    setting->unit ? setting->unit : "",
                    too_few_hz ? "; kHz and MHz take a suffix, as in 640k or 915M" : "");
    if (setting->type == SETTING_NUMBER)
        *(double *)value = number;
    else if (number == floor(number))
        *(int64_t *)value = (int64_t)number;
    else
        return FAIL(error, STATUS_INPUT, "%g is not a whole number", number);
    return STATUS_OK;
}

static enum status assign_hex(const struct setting *setting, struct bits *value, const char *text,
                              struct error *error)
{
    TRY(bits_from_hex(value, text, error));
    double count = (double)value->count;
    if (count >= setting->low && count <= setting->high)
        return STATUS_OK;
    if (setting->low == setting->high)
        return FAIL(error, STATUS_INPUT, "has %g hex digits, and needs %g", count / 4,
                    setting->low / 4);
    return FAIL(error, STATUS_INPUT, "has %g hex digits, and needs %g to %g", count / 4,
                setting->low / 4, setting->high / 4);
}

enum status setting_assign(const struct setting *setting, void *structure, const char *text,
                           struct error *error)
{
    void *value = (char *)structure + setting->offset;
    switch (setting->type) {
    case SETTING_NUMBER:
    case SETTING_INTEGER:
        return assign_number(setting, value, text, error);
    case SETTING_FLAG:
        return text_to_flag(text, value, error);
    case SETTING_CHOICE:
        return text_to_choice(text, setting->choices, value, error);
    case SETTING_TEXT:
        if (text[0] == '\0' || strlen(text) >= SETTING_TEXT_SIZE)
            return FAIL(error, STATUS_INPUT, "%s", text[0] ? "is too long" : "is empty");
        memcpy(value, text, strlen(text) + 1);
        return STATUS_OK;
    case SETTING_HEX:
        return assign_hex(setting, value, text, error);
    case SETTING_CUSTOM:
        return setting->parse(value, text, error);
    case SETTING_NESTED:
        break;
    }
    return STATUS_OK;
}
