#include "ucode/blank.h"

#include <string.h>

#include "ucode/chip.h"

enum { FACTORY_WORDS = 6, MODEL_WORDS = 2 };

static bool has_fixed_factory_epc(const struct identity *identity)
{
    const struct chip *chip = NULL;
    struct bits epc;
    char hex[BITS_HEX_SIZE];
    identity_epc(identity, &epc);
    bits_to_hex(&epc, hex);
    for (size_t i = 0; (chip = chip_at(i)) && chip->details; i++)
        if (chip->details->factory_epc && strcmp(chip->details->factory_epc, hex) == 0)
            return true;
    return false;
}

/* Such an EPC starts with maker and model, and NXP's go on with a word of zeros; for other makers,
 * the start alone is taken for it, which is unverified. A plain copy of the TID is a user's. */
static bool has_serialised_epc(const struct identity *identity)
{
    struct identity claimed = {.tid_words = TID_MAX_WORDS};
    memcpy(claimed.tid, identity->epc, sizeof claimed.tid);
    const struct chip *chip = chip_from_tid(&claimed);
    bool starts_as_tid =
        identity->tid_words >= MODEL_WORDS
            ? memcmp(identity->tid, identity->epc, MODEL_WORDS * sizeof *identity->tid) == 0 ||
                  (chip && chip == chip_from_tid(identity))
            : chip != NULL;
    return starts_as_tid && !identity_same_tid(&claimed, identity) &&
           (!chip_has_config_word(&claimed) || identity->epc[MODEL_WORDS] == 0);
}

bool tag_is_blank(const struct identity *identity)
{
    if (identity->read_protected)
        return false;
    return identity_is_zeros(identity) ||
           (identity_epc_words(identity) == FACTORY_WORDS &&
            (has_serialised_epc(identity) || has_fixed_factory_epc(identity)));
}
