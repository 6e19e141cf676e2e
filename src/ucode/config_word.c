#include "ucode/config_word.h"

#include <string.h>

#include "base/text.h"

const struct config_bit config_bits[] = {
    {"tamper", CONFIG_TAMPER},
    {"external_supply", CONFIG_EXTERNAL_SUPPLY},
    {"invert_output", CONFIG_INVERT_OUTPUT},
    {"transparent", CONFIG_TRANSPARENT},
    {"transparent_raw", CONFIG_TRANSPARENT_RAW},
    {"conditional_reduction", CONFIG_CONDITIONAL_REDUCTION},
    {"reduce_when_shorted", CONFIG_REDUCE_WHEN_SHORTED},
    {"max_backscatter", CONFIG_MAX_BACKSCATTER},
    {"digital_output", CONFIG_DIGITAL_OUTPUT},
    {"range_reduction", CONFIG_RANGE_REDUCTION},
    {"protect_user", CONFIG_PROTECT_USER},
    {"protect_epc", CONFIG_PROTECT_EPC},
    {"protect_tid", CONFIG_PROTECT_TID},
    {"psf", CONFIG_PSF},
    {0},
};

static enum status find_bit(const char *name, uint16_t *mask, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct config_bit *bit = config_bits; bit->name; bit++) {
        *mask = bit->mask;
        if (strcmp(bit->name, name) == 0)
            return bit->mask & CONFIG_INDICATORS
                       ? FAIL(error, STATUS_INPUT, "%s is an indicator, and cannot be set", name)
                       : STATUS_OK;
        suggestion_offer(&suggestion, bit->name);
    }
    error_set(error, "'%s' is not a configuration bit", name);
    suggestion_append(&suggestion, "", error);
    for (const struct config_bit *bit = config_bits; !suggestion.best && bit->name; bit++)
        text_append(error->text, sizeof error->text, "%s %s",
                    bit == config_bits ? "; there are" : ",", bit->name);
    return STATUS_INPUT;
}

enum status config_change_parse(struct config_change *change, const char *text, struct error *error)
{
    for (;;) {
        char name[TEXT_WORD_SIZE];
        char value[TEXT_WORD_SIZE];
        uint16_t mask = 0;
        bool on = false;
        TRY(text_next_pair(&text, name, value, error));
        if (!name[0])
            return STATUS_OK;
        TRY(find_bit(name, &mask, error));
        TRY(text_to_flag(value, &on, error));
        if ((change->mask & mask) && on != (bool)(change->value & mask))
            return FAIL(error, STATUS_INPUT, "%s is set both on and off", name);
        change->mask |= mask;
        change->value |= on ? mask : 0;
    }
}

/* A change to the condition, either way, can bring a reduction that is already set into force. */
bool config_change_is_drastic(const struct config_change *change)
{
    bool reduction_off = change->mask & ~change->value & CONFIG_RANGE_REDUCTION;
    return (change->value & CONFIG_RANGE_REDUCTION) ||
           (!reduction_off &&
            (change->mask & (CONFIG_CONDITIONAL_REDUCTION | CONFIG_REDUCE_WHEN_SHORTED)));
}
