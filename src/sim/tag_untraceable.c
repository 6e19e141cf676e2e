/* Gen2 v2's Untraceable (6.3.2.12.3.16). The privilege comes with a password that is not zero. */
#include "sim/tag_internal.h"

enum { XPC_U = 0x0008 };

static bool is_privileged(const struct sim_tag *tag)
{
    return tag->state == TAG_SECURED && memory_password(tag->memory.reserved + 2);
}

/* A tag that hears a Select is in the ready state, so none matches what is hidden. */
bool tag_is_untraceable(const struct sim_tag *tag, enum bank bank, size_t word)
{
    uint16_t hides = tag->memory.untraceable;
    if (!hides || is_privileged(tag))
        return false;
    if (bank == BANK_EPC)
        return (hides & MEMORY_HIDES_EPC) && word >= 2U + (tag->memory.epc[1] >> PC_LENGTH_SHIFT) &&
               word < XPC_WORD;
    if (bank == BANK_TID)
        return hides & (word < 2 ? MEMORY_HIDES_MODEL : MEMORY_HIDES_SERIAL);
    return bank == BANK_USER && (hides & MEMORY_HIDES_USER);
}

static int check(const struct sim_tag *tag, const uint32_t *field)
{
    bool has_xpc = chip_has(tag->chip, CHIP_XPC) && (field[FIELD_U] || tag->memory.xpc[0]);
    if (!is_privileged(tag))
        return ERROR_PRIVILEGE;
    if (field[FIELD_RFU] || field[FIELD_HIDE_TID] > HIDE_TID_ALL ||
        field[FIELD_RANGE] > RANGE_REDUCED)
        return ERROR_UNSUPPORTED;
    return field[FIELD_LENGTH] + 2U * has_xpc > memory_map_of(&tag->memory, tag->chip).epc_words
               ? ERROR_OVERRUN
               : ERROR_NONE;
}

void tag_untraceable(struct sim_tag *tag, const struct sliced_frame *frame, const uint32_t *field)
{
    static const uint16_t tid_bits[] = {0, MEMORY_HIDES_SERIAL,
                                        MEMORY_HIDES_SERIAL | MEMORY_HIDES_MODEL};
    struct memory *memory = &tag->memory;
    if (!tag_begin_change(tag, frame, check(tag, field)))
        return;
    bool reduced = field[FIELD_RANGE] == RANGE_TOGGLED ? memory->untraceable & MEMORY_HIDES_BY_RANGE
                                                       : field[FIELD_RANGE] == RANGE_REDUCED;
    tag->range_toggled = field[FIELD_RANGE] == RANGE_TOGGLED && !tag->range_toggled;
    memory->untraceable = (uint16_t)(tid_bits[field[FIELD_HIDE_TID]] |
                                     (field[FIELD_HIDE_EPC] ? MEMORY_HIDES_EPC : 0) |
                                     (field[FIELD_HIDE_USER] ? MEMORY_HIDES_USER : 0) |
                                     (reduced ? MEMORY_HIDES_BY_RANGE : 0));
    memory->epc[1] = (uint16_t)((memory->epc[1] & ((1U << PC_LENGTH_SHIFT) - 1)) |
                                field[FIELD_LENGTH] << PC_LENGTH_SHIFT);
    if (chip_has(tag->chip, CHIP_XPC))
        memory->xpc[0] = (uint16_t)((memory->xpc[0] & ~XPC_U) | (field[FIELD_U] ? XPC_U : 0));
    memory_derive_pc(memory, tag->chip);
    tag->range_is_new = true;
}
