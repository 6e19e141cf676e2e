#include "ucode/chip_filters.h"

#include "base/numeric.h"
#include "ucode/alarm.h"

enum { MODEL_BITS = 32 };

const char *const tag_condition_names[] = {"armed", "protected", "tampered", NULL};

static bool is_wanted(const struct chip *chip, unsigned features, uint32_t config)
{
    return chip_has(chip, features) || (chip_config_bits(chip) & config);
}

/* One filter for each run of bits in `shared`. */
static enum status require_bits(struct filters *filters, uint32_t tid, uint32_t shared,
                                struct error *error)
{
    for (unsigned from = 0, end = 0; from < MODEL_BITS; from = end + 1) {
        for (end = from; end < MODEL_BITS && shared << end >> (MODEL_BITS - 1);)
            end++;
        if (end > from)
            TRY(filters_add(filters, BANK_TID, from, tid << from >> (MODEL_BITS - (end - from)),
                            end - from, ACTION_KEEP_DEASSERT, error));
    }
    return STATUS_OK;
}

enum status chip_filters_require(struct filters *filters, unsigned features, uint32_t config,
                                 struct error *error)
{
    const struct chip *chip = NULL;
    uint32_t ones = UINT32_MAX;
    uint32_t zeros = UINT32_MAX;
    for (size_t i = 0; (chip = chip_at(i)); i++) {
        if (is_wanted(chip, features, config)) {
            ones &= chip->tid;
            zeros &= ~chip->tid;
        }
    }
    TRY(require_bits(filters, ones, ones | zeros, error));
    for (size_t i = 0; (chip = chip_at(i)); i++)
        if (!is_wanted(chip, features, config) && (chip->tid & (ones | zeros)) == ones)
            TRY(filters_add(filters, BANK_TID, 0, chip->tid, MODEL_BITS, ACTION_DEASSERT_KEEP,
                            error));
    return STATUS_OK;
}

/* A hidden EPC shows as zeros with a CRC of zeros, which is all that a G2X gives away. */
static enum status keep_protected(struct filters *filters, struct error *error)
{
    static const uint16_t usual[] = {CONFIG_FACTORY, CONFIG_FACTORY | CONFIG_LOOP_INTACT};
    TRY(filters_add(filters, BANK_EPC, 0, 0, 16, ACTION_KEEP_DEASSERT, error));
    TRY(filters_add(filters, BANK_EPC, EPC_POINTER, 0, 32, ACTION_KEEP_DEASSERT, error));
    for (size_t i = 0; i < COUNT_OF(usual); i++) {
        TRY(filters_add(filters, BANK_EPC, CONFIG_POINTER, (usual[i] | CONFIG_PROTECT_EPC) >> 2, 14,
                        ACTION_ASSERT_KEEP, error));
        TRY(filters_add(filters, BANK_EPC, CONFIG_POINTER, (usual[i] | CONFIG_PROTECT_TID) >> 1, 15,
                        ACTION_ASSERT_KEEP, error));
    }
    for (uint32_t bit = 12; bit <= 14; bit++)
        TRY(filters_add(filters, BANK_EPC, CONFIG_POINTER + bit, 1, 1, ACTION_ASSERT_KEEP, error));
    return chip_filters_require(filters, CHIP_G2X_COMMANDS, 0, error);
}

enum status chip_filters_condition(struct filters *filters, enum tag_condition condition,
                                   struct error *error)
{
    if (condition == CONDITION_PROTECTED)
        return keep_protected(filters, error);
    if (condition == CONDITION_ARMED) {
        alarm_psf_filters(filters);
        return STATUS_OK;
    }
    /* Neither a whole loop nor a supply. */
    TRY(filters_add(filters, BANK_EPC, CONFIG_POINTER, 0, 2, ACTION_KEEP_DEASSERT, error));
    return chip_filters_require(filters, 0, CONFIG_TAMPER, error);
}
