/* The access commands of Gen2 6.3.2.12.3, and the locks that guard them. */
#include "sim/tag_internal.h"

#include "base/crc.h"
#include "base/numeric.h"
#include "ucode/config_word.h"

enum { PERMALOCK_BIT = 1, LOCK_BIT = 2, USER_LOCK_BITS = 0x003 };

static enum lock_field lock_field_of(enum bank bank, size_t word)
{
    if (bank == BANK_RESERVED)
        return word < 2 ? LOCK_KILL : LOCK_ACCESS;
    return (enum lock_field)(LOCK_EPC + bank - BANK_EPC);
}

static bool is_locked(const struct sim_tag *tag, enum bank bank, size_t word)
{
    unsigned lock = memory_lock(&tag->memory, lock_field_of(bank, word));
    return (lock & LOCK_BIT) && ((lock & PERMALOCK_BIT) || tag->state != TAG_SECURED);
}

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
    if (!*found)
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
    return bank == BANK_RESERVED && is_locked(tag, bank, word) ? ERROR_LOCKED : ERROR_NONE;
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

static bool is_permalocked_block(const struct sim_tag *tag, enum bank bank, size_t word)
{
    return bank == BANK_USER && word < MEMORY_USER_WORDS &&
           (tag->memory.permalocked_blocks << word / MEM_BLOCK_WORDS & 0x8000);
}

static int check_write(struct sim_tag *tag, enum bank bank, size_t word, uint16_t value)
{
    struct memory *memory = &tag->memory;
    struct memory_map map = memory_map_of(memory, tag->chip);
    uint16_t *found = NULL;
    int error = find_word(tag, bank, word, &found);
    if (error != ERROR_NONE)
        return error;
    if (is_locked(tag, bank, word) || is_permalocked_block(tag, bank, word) ||
        found == memory->epc || (bank == BANK_TID && word < tag->chip->details->tid_words))
        return ERROR_LOCKED;
    if (found == &memory->epc[1] && value >> PC_LENGTH_SHIFT > map.epc_words)
        return ERROR_OVERRUN;
    if (found == &memory->mem_config &&
        (memory->mem_config_locked || tag->state != TAG_SECURED || !mem_config_map(value, &map)))
        return ERROR_LOCKED;
    return ERROR_NONE;
}

static void store(struct sim_tag *tag, uint16_t *word, uint16_t value, bool single)
{
    struct memory *memory = &tag->memory;
    if (word == &memory->config) {
        if (single || !chip_has(tag->chip, CHIP_ACTION_BITS))
            *word ^= value & chip_config_bits(tag->chip) & (uint16_t)~CONFIG_INDICATORS;
    } else if (word == &memory->mem_config) {
        *word = value & 0x0FFF;
        memory->mem_config_locked = true;
    } else {
        *word = word == &memory->epc[1] ? (uint16_t)((value & ~PC_XI) | (*word & PC_XI)) : value;
    }
}

/* A word that is not zero is erased first, which takes as long again. */
static void write_memory(struct sim_tag *tag, const struct sliced_frame *frame,
                         const uint32_t *field, const uint16_t *values, size_t count, bool single)
{
    const struct chip_details *details = tag->chip->details;
    enum bank bank = (enum bank)field[FIELD_BANK];
    size_t first = field[FIELD_POINTER];
    int error = count > details->block_write_words && !single ? ERROR_OVERRUN : ERROR_NONE;
    for (size_t i = 0; i < count && error == ERROR_NONE; i++)
        error = check_write(tag, bank, first + i, values[i]);
    if (error == ERROR_NONE &&
        !tag_has_power_for(tag, single ? details->write_dbm : details->block_write_dbm))
        error = ERROR_POWER;

    double ready = 0;
    if (error == ERROR_NONE) {
        uint16_t *word = memory_word(&tag->memory, tag->chip, bank, first);
        bool special = word == &tag->memory.config || word == &tag->memory.mem_config;
        ready = tag_begin_write(tag, frame, special ? NULL : word,
                                (*word ? 2 : 1) + (count > 1 ? 0.8 : 0));
        for (size_t i = 0; i < count; i++)
            store(tag, memory_word(&tag->memory, tag->chip, bank, first + i), values[i], single);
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

/* Starts the write, unless there is an error or too little power; then sends the result. */
static bool begin_change(struct sim_tag *tag, const struct sliced_frame *frame, int error)
{
    if (error == ERROR_NONE && !tag_has_power_for(tag, tag->chip->details->write_dbm))
        error = ERROR_POWER;
    tag_result(tag, error, NULL, 0);
    tag_send_delayed(tag, frame, error == ERROR_NONE ? tag_begin_write(tag, frame, NULL, 2) : 0);
    return error == ERROR_NONE;
}

static void lock(struct sim_tag *tag, const struct sliced_frame *frame, uint32_t payload)
{
    struct memory *memory = &tag->memory;
    unsigned mask = payload >> 10;
    unsigned wanted = (memory->locks & ~mask) | (payload & mask);
    unsigned frozen = (memory->locks & LOCK_PERMANENT_BITS) * 3;
    int error = (wanted ^ memory->locks) & frozen ? ERROR_LOCKED : ERROR_NONE;
    if ((mask & USER_LOCK_BITS) && tag->chip->details->user_words == 0)
        error = ERROR_OVERRUN;
    if (begin_change(tag, frame, error)) {
        memory->locks = (uint16_t)wanted;
        memory->mem_config_locked = true;
    }
}

/* NXP's sheet gives no block size; 64 bits, as for Mem-Config, is assumed. */
static void permalock_blocks(struct sim_tag *tag, const struct sliced_frame *frame,
                             const struct command *command)
{
    const uint32_t *field = command->field;
    struct memory *memory = &tag->memory;
    struct memory_map map = memory_map_of(memory, tag->chip);
    unsigned existing = 0xFFFF0000U >> memory_map_user_words(&map) / MEM_BLOCK_WORDS & 0xFFFF;
    int error = field[FIELD_RFU] || field[FIELD_BANK] != BANK_USER ? ERROR_OTHER : ERROR_NONE;
    if (field[FIELD_POINTER] != 0 || field[FIELD_LENGTH] != 1)
        error = ERROR_OVERRUN;
    if (!field[FIELD_ACTION]) {
        tag_result(tag, error, &memory->permalocked_blocks, 1);
        tag_send(tag, frame);
        return;
    }
    unsigned mask = error == ERROR_NONE ? (unsigned)bits_number(&command->payload, 0, 16) : 0;
    if (mask & ~existing)
        error = ERROR_OVERRUN;
    else if (memory_lock(memory, LOCK_USER) == PERMALOCK_BIT)
        error = ERROR_LOCKED;
    if (begin_change(tag, frame, error)) {
        memory->permalocked_blocks |= (uint16_t)mask;
        memory->mem_config_locked = true;
    }
}

static void send_handle(struct sim_tag *tag, const struct sliced_frame *frame)
{
    bits_append(tag_reply(tag), tag->handle, 16);
    crc16_append(&tag->modulator.bits);
    tag_send(tag, frame);
}

static void take_password_half(struct sim_tag *tag, const struct sliced_frame *frame,
                               const struct command *command)
{
    struct memory *memory = &tag->memory;
    uint16_t half = (uint16_t)command->field[FIELD_DATA] ^ tag->cover;
    if (!tag->half_command) {
        tag->half_command = command->layout->id;
        tag->first_half = half;
        send_handle(tag, frame);
        return;
    }
    tag->half_command = 0;
    uint32_t password = (uint32_t)tag->first_half << 16 | half;
    uint32_t kill_password = memory_password(memory->reserved);
    bool is_kill = command->layout->id == COMMAND_KILL;
    bool is_user = password != 0 && password == memory_password(memory->user_password);
    if (is_kill && (kill_password == 0 || password == kill_password)) {
        memory->killed = begin_change(tag, frame, kill_password ? ERROR_NONE : ERROR_OTHER);
    } else if (!is_kill && (is_user || password == memory_password(memory->reserved + 2))) {
        tag->state = TAG_SECURED;
        tag->private_open |= is_user;
        send_handle(tag, frame);
    } else {
        tag->state = TAG_ARBITRATE;
    }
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
        take_password_half(tag, frame, command);
    else if (id == COMMAND_LOCK && secured)
        lock(tag, frame, field[FIELD_DATA]);
    else if (id == COMMAND_BLOCK_PERMALOCK && secured)
        permalock_blocks(tag, frame, command);
}
