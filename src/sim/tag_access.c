/* The access commands of Gen2 6.3.2.12.3 that read and write. */
#include "sim/tag_internal.h"

/* The private segment and the User Password do not exist for whoever has not presented that
 * password. That it is presented with Access, and that zero needs no presenting, is unverified. */
static int segment_error(const struct sim_tag *tag, size_t word)
{
    struct memory_map map = memory_map_of(&tag->memory, tag->chip);
    bool secured = tag->state == TAG_SECURED;
    if (word < map.open_words)
        return ERROR_NONE;
    if (word < map.open_words + map.protected_words)
        return secured ? ERROR_NONE : ERROR_LOCKED;
    bool presented = tag->private_open || !memory_password(tag->memory.user_password);
    return secured && presented ? ERROR_NONE : ERROR_OVERRUN;
}

static int find_word(struct sim_tag *tag, enum bank bank, size_t word, uint16_t **found)
{
    *found = memory_word(&tag->memory, tag->chip, bank, word);
    if (!*found || tag_is_untraceable(tag, bank, word))
        return ERROR_OVERRUN;
    return bank == BANK_USER ? segment_error(tag, word) : ERROR_NONE;
}

/* The data sheets do not say what Select sees of protected memory; here it sees the zeros too. */
static bool is_hidden(const struct sim_tag *tag, enum bank bank, size_t word)
{
    uint16_t config = tag->memory.config;
    if (bank == BANK_EPC)
        return (config & CONFIG_PROTECT_EPC) && word != 1 && word < MEM_CONFIG_WORD;
    if (bank == BANK_TID)
        return (config & CONFIG_PROTECT_TID) && word >= 2;
    return bank == BANK_USER && ((config & CONFIG_PROTECT_USER) || tag_is_veiled(tag)) &&
           word < memory_map_of(&tag->memory, tag->chip).open_words;
}

int tag_read_word(struct sim_tag *tag, enum bank bank, size_t word, uint16_t *value)
{
    uint16_t *found = NULL;
    int error = find_word(tag, bank, word, &found);
    if (error != ERROR_NONE)
        return error;
    *value = found == &tag->memory.config ? tag_config_word(tag)
             : is_hidden(tag, bank, word) ? 0
                                          : *found;
    bool is_password = bank == BANK_RESERVED && found != &tag->memory.settings;
    return is_password && tag_is_locked(tag, bank, word) ? ERROR_LOCKED : ERROR_NONE;
}

static void read_memory(struct sim_tag *tag, const struct sliced_frame *frame,
                        const uint32_t *field)
{
    enum bank bank = (enum bank)field[FIELD_BANK];
    size_t first = field[FIELD_POINTER];
    size_t count = field[FIELD_LENGTH];
    size_t epc_end = 2U + (tag->memory.epc[1] >> PC_LENGTH_SHIFT);
    struct memory_map map = memory_map_of(&tag->memory, tag->chip);
    uint16_t words[255];
    int error = count == 0 && tag->false_error ? ERROR_OVERRUN : ERROR_NONE;
    if (count == 0 && bank == BANK_EPC && first < epc_end)
        count = epc_end - first;
    else if (count == 0 && bank == BANK_USER && first < memory_map_user_words(&map))
        count = memory_map_user_words(&map) - first;
    else if (count == 0)
        for (count = 1; memory_word(&tag->memory, tag->chip, bank, first + count);)
            count++;
    for (size_t i = 0; i < count && error == ERROR_NONE; i++)
        error = tag_read_word(tag, bank, first + i, &words[i]);
    tag_result(tag, error, words, count);
    tag_send(tag, frame);
}

/* What Impinj's chips answer to a setting that they do not take is assumed. */
static int check_settings(const struct sim_tag *tag, uint16_t value)
{
    const struct memory *memory = &tag->memory;
    const struct config_layout *layout = chip_config(tag->chip);
    uint32_t changed = config_meanings(layout, value ^ memory->settings);
    uint32_t wanted = config_meanings(layout, value);
    if (chip_has(tag->chip, CHIP_ONE_LOCK) && tag_is_locked(tag, BANK_EPC, 0))
        return ERROR_LOCKED;
    if ((changed & ~wanted & CONFIG_UNKILLABLE) ||
        ((changed & CONFIG_OTHER_MAP) && memory->mem_config_locked))
        return ERROR_LOCKED;
    if ((changed & wanted & CONFIG_OTHER_MAP) &&
        memory->epc[1] >> PC_LENGTH_SHIFT > tag->chip->details->other_epc_words)
        return ERROR_OVERRUN;
    return (changed & wanted & CONFIG_RANGE_REDUCTION) && !memory_password(memory->reserved + 2)
               ? ERROR_PRIVILEGE
               : ERROR_NONE;
}

static int check_write(struct sim_tag *tag, enum bank bank, size_t word, uint16_t value)
{
    struct memory *memory = &tag->memory;
    struct memory_map map = memory_map_of(memory, tag->chip);
    uint16_t *found = NULL;
    int error = find_word(tag, bank, word, &found);
    if (error != ERROR_NONE)
        return error;
    if (tag_is_locked(tag, bank, word) || found == memory->epc ||
        (bank == BANK_TID && word < tag->chip->details->tid_words))
        return ERROR_LOCKED;
    if (found == &memory->epc[1] && value >> PC_LENGTH_SHIFT > map.epc_words)
        return ERROR_OVERRUN;
    if (found == &memory->mem_config &&
        (memory->mem_config_locked || tag->state != TAG_SECURED || !mem_config_map(value, &map)))
        return ERROR_LOCKED;
    return found == &memory->settings ? check_settings(tag, value) : ERROR_NONE;
}

static void store(struct sim_tag *tag, uint16_t *word, uint16_t value, bool single)
{
    struct memory *memory = &tag->memory;
    if (word == &memory->config) {
        if (single || chip_has(tag->chip, CHIP_CHANGE_CONFIG))
            *word ^= value & config_mask(chip_config(tag->chip), ~(uint32_t)CONFIG_INDICATORS);
    } else if (word == &memory->mem_config) {
        *word = value & 0x0FFF;
        memory->mem_config_locked = true;
    } else {
        *word = value;
        memory->mem_config_locked |= word == &memory->settings;
    }
    if (word == &memory->epc[1])
        memory_derive_pc(memory, tag->chip);
}

/* A write to a locked bank of a UCODE 8 turns its error check off (data sheet 9.6.2). */
static void stop_check(struct sim_tag *tag, enum bank bank)
{
    static const uint32_t checks[] = {
        [BANK_EPC] = CONFIG_EPC_CHECKED, [BANK_USER] = CONFIG_USER_CHECKED};
    tag->memory.indicators &= (uint16_t)~config_mask(chip_config(tag->chip), checks[bank]);
}

/* A word that is not zero is erased first, which takes as long again. */
static void write_memory(struct sim_tag *tag, const struct sliced_frame *frame,
                         const uint32_t *field, const uint16_t *values, size_t count, bool single)
{
    const struct chip_details *details = tag->chip->details;
    enum bank bank = (enum bank)field[FIELD_BANK];
    size_t first = field[FIELD_POINTER];
    int error = count > details->block_write_words && !single ? ERROR_OVERRUN : ERROR_NONE;
    if (count > 1 && first % 2 != 0 && chip_has(tag->chip, CHIP_EVEN_BLOCK_WRITE))
        error = ERROR_UNSUPPORTED;
    for (size_t i = 0; i < count && error == ERROR_NONE; i++)
        error = check_write(tag, bank, first + i, values[i]);
    if (error == ERROR_NONE &&
        !tag_has_power_for(tag, single ? details->write_dbm : details->block_write_dbm))
        error = ERROR_POWER;

    double ready = 0;
    if (error == ERROR_NONE) {
        uint16_t *word = memory_word(&tag->memory, tag->chip, bank, first);
        bool special = word == &tag->memory.config || word == &tag->memory.mem_config ||
                       word == &tag->memory.settings;
        ready = tag_begin_write(tag, frame, special ? NULL : word,
                                (*word ? 2 : 1) + (count > 1 ? 0.8 : 0));
        for (size_t i = 0; i < count; i++)
            store(tag, memory_word(&tag->memory, tag->chip, bank, first + i), values[i], single);
        if (!special)
            stop_check(tag, bank);
        tag->false_error =
            chip_has(tag->chip, CHIP_LAST_USER_WORD_ERROR) && bank == BANK_USER && first == 0x1F;
    }
    tag_result(tag, error, NULL, 0);
    tag_send_delayed(tag, frame, ready);
}

static void write_block(struct sim_tag *tag, const struct sliced_frame *frame,
                        const struct command *command)
{
    uint16_t values[255] = {0};
    bits_to_words(&command->payload, values);
    if (command->field[FIELD_LENGTH] > 0 &&
        (tag->after_req_rn || !chip_has(tag->chip, CHIP_REQ_RN_BEFORE_BLOCK_WRITE)))
        write_memory(tag, frame, command->field, values, command->field[FIELD_LENGTH], false);
}

void tag_access(struct sim_tag *tag, const struct sliced_frame *frame,
                const struct command *command)
{
    const uint32_t *field = command->field;
    unsigned id = command->layout->id;
    bool secured = tag->state == TAG_SECURED;
    if (id >= COMMAND_CUSTOM)
        tag_nxp_command(tag, frame, command);
    else if (tag_is_veiled(tag))
        return;
    else if (id == COMMAND_READ)
        read_memory(tag, frame, field);
    else if (id == COMMAND_WRITE && tag->after_req_rn)
        write_memory(tag, frame, field, &(uint16_t){(uint16_t)field[FIELD_DATA] ^ tag->cover}, 1,
                     true);
    else if (id == COMMAND_BLOCK_WRITE || id == COMMAND_BLOCK_ERASE)
        write_block(tag, frame, command);
    else if ((id == COMMAND_ACCESS || id == COMMAND_KILL) && tag->after_req_rn)
        tag_take_password_half(tag, frame, command);
    else if (id == COMMAND_LOCK && secured)
        tag_lock(tag, frame, field[FIELD_DATA]);
    else if (id == COMMAND_BLOCK_PERMALOCK && secured)
        tag_permalock_blocks(tag, frame, command);
    else if (id == COMMAND_UNTRACEABLE && secured)
        tag_untraceable(tag, frame, field);
}
