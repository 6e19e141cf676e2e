/* Lock, BlockPermalock, Access and Kill (Gen2 6.3.2.12.3), by each chip's rules. */
#include "sim/tag_internal.h"

#include "base/crc.h"

enum { PERMALOCK_BIT = 1, LOCK_BIT = 2, USER_LOCK_BITS = 0x003, PASSWORD_WORDS = 4 };

/* The longest that Table 6.20 recommends. */
#define SECURITY_TIMEOUT_S 0.2

/* G2iM's sheet gives no block size; 64 bits, as for Mem-Config, is assumed. */
static unsigned block_words(const struct sim_tag *tag)
{
    unsigned words = tag->chip->details->permalock_words;
    return words ? words : MEM_BLOCK_WORDS;
}

/* Impinj's settings are assumed to be open to read, and to need the secured state to write. */
bool tag_is_locked(const struct sim_tag *tag, enum bank bank, size_t word)
{
    bool secured = tag->state == TAG_SECURED;
    if (bank == BANK_RESERVED && word >= PASSWORD_WORDS)
        return !secured;
    size_t block = word / block_words(tag);
    if (bank == BANK_USER && block < 16 && (tag->memory.permalocked_blocks << block & 0x8000))
        return true;
    unsigned lock = memory_lock(
        &tag->memory,
        (enum lock_field)(bank == BANK_RESERVED ? word / 2 : LOCK_EPC + bank - BANK_EPC));
    return (lock & LOCK_BIT) && ((lock & PERMALOCK_BIT) || !secured);
}

static int check_payload(const struct sim_tag *tag, uint32_t payload)
{
    struct memory_map map = memory_map_of(&tag->memory, tag->chip);
    if (chip_has(tag->chip, CHIP_ONE_LOCK))
        return payload == LOCK_EVERYTHING ? ERROR_NONE : ERROR_UNSUPPORTED;
    if (chip_has(tag->chip, CHIP_SHARED_PASSWORD) && (payload >> 2 ^ payload) & 0x300C0)
        return ERROR_UNSUPPORTED;
    return (payload >> 10 & USER_LOCK_BITS) && memory_map_user_words(&map) == 0 ? ERROR_OVERRUN
                                                                                : ERROR_NONE;
}

/* Locking a bank of a UCODE 8 turns its error check on (data sheet 9.6.2). */
static void start_checks(struct sim_tag *tag, unsigned newly_locked)
{
    uint32_t checked =
        newly_locked & LOCK_BIT << 2 * (LOCK_USER - LOCK_EPC) ? CONFIG_EPC_CHECKED : 0;
    if (newly_locked & LOCK_BIT)
        checked |= CONFIG_USER_CHECKED;
    tag->memory.indicators |= config_mask(chip_config(tag->chip), checked);
}

void tag_lock(struct sim_tag *tag, const struct sliced_frame *frame, uint32_t payload)
{
    struct memory *memory = &tag->memory;
    unsigned mask = payload >> 10;
    unsigned wanted = (memory->locks & ~mask) | (payload & mask);
    unsigned frozen = (memory->locks & LOCK_PERMANENT_BITS) * 3;
    int error = check_payload(tag, payload);
    if (error == ERROR_NONE && ((wanted ^ memory->locks) & frozen))
        error = ERROR_LOCKED;
    if (tag_begin_change(tag, frame, error)) {
        start_checks(tag, wanted & ~(unsigned)memory->locks);
        memory->locks = (uint16_t)wanted;
        memory->mem_config_locked = true;
    }
}

void tag_permalock_blocks(struct sim_tag *tag, const struct sliced_frame *frame,
                          const struct command *command)
{
    const uint32_t *field = command->field;
    struct memory *memory = &tag->memory;
    struct memory_map map = memory_map_of(memory, tag->chip);
    unsigned existing = 0xFFFF0000U >> memory_map_user_words(&map) / block_words(tag) & 0xFFFF;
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
    if (tag_begin_change(tag, frame, error)) {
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

static void judge_password(struct sim_tag *tag, const struct sliced_frame *frame, bool is_kill,
                           uint32_t password)
{
    struct memory *memory = &tag->memory;
    uint32_t kill_password =
        memory_has_setting(memory, tag->chip, CONFIG_UNKILLABLE)
            ? 0
            : memory_password(memory_word(memory, tag->chip, BANK_RESERVED, 0));
    bool is_user = password != 0 && password == memory_password(memory->user_password);
    if (is_kill && (kill_password == 0 || password == kill_password)) {
        memory->killed = tag_begin_change(tag, frame, kill_password ? ERROR_NONE : ERROR_OTHER);
    } else if (!is_kill && (is_user || password == memory_password(memory->reserved + 2))) {
        tag->state = TAG_SECURED;
        tag->private_open |= is_user;
        send_handle(tag, frame);
    } else {
        tag->state = TAG_ARBITRATE;
        if (chip_has(tag->chip, CHIP_GEN2_V2))
            tag->refuses_until = frame->end + SECURITY_TIMEOUT_S;
    }
}

void tag_take_password_half(struct sim_tag *tag, const struct sliced_frame *frame,
                            const struct command *command)
{
    uint16_t half = (uint16_t)command->field[FIELD_DATA] ^ tag->cover;
    if (frame->end < tag->refuses_until) {
        tag_result(tag, ERROR_TIMEOUT, NULL, 0);
        tag_send(tag, frame);
    } else if (!tag->half_command) {
        tag->half_command = command->layout->id;
        tag->first_half = half;
        send_handle(tag, frame);
    } else {
        tag->half_command = 0;
        judge_password(tag, frame, command->layout->id == COMMAND_KILL,
                       (uint32_t)tag->first_half << 16 | half);
    }
}
