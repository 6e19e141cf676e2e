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
    {"epc_checked", CONFIG_EPC_CHECKED},
    {"epc_corrected", CONFIG_EPC_CORRECTED},
    {"epc_damaged", CONFIG_EPC_DAMAGED},
    {"user_checked", CONFIG_USER_CHECKED},
    {"user_corrected", CONFIG_USER_CORRECTED},
    {"user_damaged", CONFIG_USER_DAMAGED},
    {"capacitor_1", CONFIG_CAPACITOR_1},
    {"capacitor_2", CONFIG_CAPACITOR_2},
    {"self_tuning_off", CONFIG_SELF_TUNING_OFF},
    {"unkillable", CONFIG_UNKILLABLE},
    {"other_map", CONFIG_OTHER_MAP},
    {0},
};

uint16_t config_mask(const struct config_layout *layout, uint32_t meanings)
{
    uint16_t mask = layout ? (uint16_t)(layout->in_place & meanings) : 0;
    for (size_t i = 0; layout && i < CONFIG_MOST_MOVED; i++)
        if (layout->moved[i].meaning & meanings)
            mask |= layout->moved[i].mask;
    return mask;
}

uint32_t config_meanings(const struct config_layout *layout, uint16_t mask)
{
    uint32_t meanings = layout ? layout->in_place & mask : 0U;
    for (size_t i = 0; layout && i < CONFIG_MOST_MOVED; i++)
        if (layout->moved[i].mask & mask)
            meanings |= layout->moved[i].meaning;
    return meanings;
}

/* A supply takes the loop's pads, and the bit then says nothing. */
uint32_t config_decode(const struct config_layout *layout, uint16_t word)
{
    uint32_t meanings = config_meanings(layout, word ^ config_mask(layout, CONFIG_TAMPER));
    return meanings & CONFIG_EXTERNAL_SUPPLY ? meanings & ~(uint32_t)CONFIG_TAMPER : meanings;
}

static enum status find_bit(const char *name, uint32_t *mask, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct config_bit *bit = config_bits; bit->name; bit++) {
        *mask = bit->meaning;
        if (strcmp(bit->name, name) == 0)
            return bit->meaning & CONFIG_INDICATORS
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
        uint32_t mask = 0;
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
bool config_change_reduces_range(const struct config_change *change)
{
    bool reduction_off = change->mask & ~change->value & CONFIG_RANGE_REDUCTION;
    return (change->value & CONFIG_RANGE_REDUCTION) ||
           (!reduction_off &&
            (change->mask & (CONFIG_CONDITIONAL_REDUCTION | CONFIG_REDUCE_WHEN_SHORTED)));
}

bool config_change_is_drastic(const struct config_change *change)
{
    return config_change_reduces_range(change) || (change->value & CONFIG_UNKILLABLE) ||
           (change->mask & CONFIG_OTHER_MAP);
}
