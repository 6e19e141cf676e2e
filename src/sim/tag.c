/* Power, flags and the inventory states of Gen2 Annex B. */
#include "sim/tag_internal.h"

#include <string.h>

#include "base/crc.h"
#include "base/numeric.h"
#include "gen2/link.h"
#include "sim/tag_epc119.h"
#include "ucode/nxp_commands.h"
#include "ucode/parallel.h"

#define WAKING_S 1500e-6
/* A flag acts at once, but Table 6.20 gives the tag this long to make it outlast the field. */
#define FLAG_SETTING_S 2e-3
#define NO_FIELD_DBM (-100.0)

void tag_init(struct sim_tag *tag, const struct scene_tag *setup, struct rng rng)
{
    *tag =
        (struct sim_tag){.setup = setup, .chip = setup->chip, .memory = setup->memory, .rng = rng};
    tag->clock_error =
        isnan(setup->clock_error) ? rng_uniform(&tag->rng, -1, 1) : setup->clock_error;
    tag->modulator.duty =
        0.5 + rng_uniform(&tag->rng, -0.05, 0.05) * (chip_has(tag->chip, CHIP_EPC119) ? 2 : 1);
    tag->s1_persistence = rng_uniform(&tag->rng, 0.5, 5);
    tag->persistence = rng_uniform(&tag->rng, 2, 5);
    if (setup->habits.s1_persistence_s > 0)
        tag->s1_persistence = setup->habits.s1_persistence_s;
    if (setup->habits.persistence_s > 0)
        tag->persistence = setup->habits.persistence_s;
    tag->power_dbm = -INFINITY;
    tag->has_pads = chip_config_bits(tag->chip) & CONFIG_TRANSPARENT;
}

static void power_up(struct sim_tag *tag, double now)
{
    if (chip_has(tag->chip, CHIP_EPC119)) {
        epc119_power_up(tag, now);
        return;
    }
    bool supplied = tag->setup->external_supply;
    tag->flags[0] &= supplied;
    if (now - tag->off_since > tag->persistence && !supplied)
        tag->flags[2] = tag->flags[3] = tag->flags[TAG_SL] = false;
    memory_refresh(&tag->memory, tag->chip, tag->refreshed);
    tag->state = TAG_READY;
    tag->deaf_until = now + WAKING_S;
    tag->truncate_from = tag->half_command = 0;
    tag->parallel = tag->false_error = false;
    tag->appendix = APPENDIX_NONE;
    tag->alarm_armed = tag->memory.config & CONFIG_PSF;
}

static void power_down(struct sim_tag *tag, double now)
{
    if (now < tag->write_end) {
        tag->memory = tag->before_write;
        if (tag->written_word && now > (tag->write_start + tag->write_end) / 2)
            *tag->written_word = 0;
    }
    for (size_t flag = 1; flag < TAG_FLAGS; flag++)
        if (now - tag->flag_changed_at[flag] < FLAG_SETTING_S && !tag->setup->external_supply)
            tag->flags[flag] = tag->flags_kept[flag];
    tag->write_end = 0;
    tag->memory.config &= (uint16_t)~CONFIG_TEMPORARY;
    tag->range_toggled = false;
    tag->state = TAG_OFF;
    tag->sending = false;
    tag->off_since = now;
}

/* A change of sensitivity takes effect at the next power-up, so the old one holds until then. */
void tag_supply(struct sim_tag *tag, double power_dbm, double now)
{
    if (tag->power_dbm < NO_FIELD_DBM && tag->setup->threshold_noise_db > 0)
        tag->threshold_error_db =
            M_SQRT2 * tag->setup->threshold_noise_db * crealf(rng_noise(&tag->rng));
    tag->power_dbm = power_dbm;
    if (tag->state == TAG_OFF && power_dbm >= NO_FIELD_DBM) {
        tag->sensitivity_dbm = tag_sensitivity_dbm(tag) + tag->threshold_error_db;
        if (power_dbm >= tag->sensitivity_dbm)
            power_up(tag, now);
    } else if (tag->state != TAG_OFF && power_dbm < tag->sensitivity_dbm) {
        power_down(tag, now);
    }
}

static uint16_t draw_number(struct sim_tag *tag)
{
    return tag->parallel ? PARALLEL_HANDLE : (uint16_t)rng_next(&tag->rng);
}

static void take_turn(struct sim_tag *tag, const struct sliced_frame *frame)
{
    tag->state = TAG_ARBITRATE;
    if (tag->slot != 0)
        return;
    if (!tag->setup->habits.repeats_rn16 || tag->rn16 == 0)
        tag->rn16 = draw_number(tag);
    tag->handle = tag->rn16;
    tag->state = tag->parallel ? TAG_OPEN : TAG_REPLY;
    tag->private_open = false;
    bits_append(tag_reply(tag), tag->rn16, 16);
    tag_send(tag, frame);
}

static void draw_slot(struct sim_tag *tag, const struct sliced_frame *frame)
{
    tag->slot = (uint16_t)rng_below(&tag->rng, 1U << tag->q);
    take_turn(tag, frame);
}

static void set_flag(struct sim_tag *tag, unsigned flag, bool value, double now)
{
    if (flag == 1 && value && !tag->flags[1])
        tag->s1_set_at = now;
    if (value == tag->flags[flag])
        return;
    if (now - tag->flag_changed_at[flag] >= FLAG_SETTING_S)
        tag->flags_kept[flag] = tag->flags[flag];
    tag->flag_changed_at[flag] = now;
    tag->flags[flag] = value;
}

static void expire_s1(struct sim_tag *tag, double now)
{
    tag->flags[1] &= now - tag->s1_set_at < tag->s1_persistence;
}

static void count_as_inventoried(struct sim_tag *tag, double now)
{
    set_flag(tag, tag->session, !tag->flags[tag->session], now);
    tag->state = TAG_READY;
}

static void query(struct sim_tag *tag, const struct sliced_frame *frame, const uint32_t *field)
{
    if (tag->state >= TAG_ACKNOWLEDGED && field[FIELD_SESSION] == tag->session)
        count_as_inventoried(tag, frame->end);
    expire_s1(tag, frame->end);
    tag->state = TAG_READY;
    tag->session = field[FIELD_SESSION];
    tag->q = field[FIELD_Q];
    bool uses_sl = field[FIELD_SEL] >= SEL_NOT_SL;
    tag->truncating = uses_sl && tag->truncate_from > 0;
    if (tag->flags[tag->session] == field[FIELD_TARGET] &&
        (!uses_sl || tag->flags[TAG_SL] == (field[FIELD_SEL] == SEL_SL)))
        draw_slot(tag, frame);
}

static void next_slot(struct sim_tag *tag, const struct sliced_frame *frame,
                      const struct command *command)
{
    unsigned updn = command->field[FIELD_UPDN];
    if (tag->state == TAG_READY || command->field[FIELD_SESSION] != tag->session ||
        (updn != UPDN_SAME && updn != UPDN_UP && updn != UPDN_DOWN))
        return;
    if (tag->state >= TAG_ACKNOWLEDGED) {
        count_as_inventoried(tag, frame->end);
    } else if (command->layout->id == COMMAND_QUERY_ADJUST) {
        tag->q += updn == UPDN_UP && tag->q < 15;
        tag->q -= updn == UPDN_DOWN && tag->q > 0;
        draw_slot(tag, frame);
    } else {
        tag->slot = (tag->slot - 1) & 0x7FFF;
        take_turn(tag, frame);
    }
}

/* With T = 0 and XI = 0, a tag that has XPC_W1 sends its low byte for the PC's (Table 6.17). */
static unsigned packet_pc(const struct sim_tag *tag, size_t words)
{
    unsigned pc = tag->memory.epc[1] & ((1U << PC_LENGTH_SHIFT) - 1);
    if (tag->setup->xpc_flags && !(pc & (PC_ISO | PC_XI)))
        pc = (pc & ~(unsigned)PC_ATTRIBUTES) | tag->setup->xpc_flags;
    return (unsigned)words << PC_LENGTH_SHIFT | pc;
}

static void send_epc(struct sim_tag *tag, const struct sliced_frame *frame, uint16_t number)
{
    const struct memory *memory = &tag->memory;
    size_t words = memory->epc[1] >> PC_LENGTH_SHIFT;
    size_t xpc_words = memory->epc[1] & PC_XI ? 1U + (memory->xpc[0] >> 15) : 0;
    bool hidden = memory->config & CONFIG_PROTECT_EPC;
    struct bits epc = {0};
    for (size_t i = 0; i < words; i++)
        bits_append(&epc, hidden ? 0 : memory->epc[2 + i], 16);
    tag_append(tag, number, &epc);

    struct bits *reply = tag_reply(tag);
    size_t from =
        tag->truncating && !hidden ? min_size(tag->truncate_from - EPC_POINTER, epc.count) : 0;
    if (from > 0) {
        bits_append(reply, 0, 5);
    } else {
        bits_append(reply, packet_pc(tag, epc.count / 16 + xpc_words), 16);
        bits_append_words(reply, memory->xpc, xpc_words);
    }
    bits_append_range(reply, &epc, from, epc.count - from);
    if (chip_has(tag->chip, CHIP_GEN2_V2))
        crc16_append(reply);
    else
        bits_append(reply, hidden ? 0 : memory->epc[0], 16);
    tag_send(tag, frame);
}

static void pause_after(struct sim_tag *tag, const struct sliced_frame *frame, double pause_us)
{
    if (pause_us > 0)
        tag->deaf_until = frame->end + pause_us * 1e-6;
}

static void acknowledge(struct sim_tag *tag, const struct sliced_frame *frame, uint32_t number)
{
    if (tag->state < TAG_REPLY)
        return;
    if (number != (tag->state >= TAG_OPEN ? tag->handle : tag->rn16)) {
        tag->state = TAG_ARBITRATE;
        pause_after(tag, frame, tag->setup->habits.wrong_ack_pause_us);
        return;
    }
    tag->state = tag->state == TAG_REPLY ? TAG_ACKNOWLEDGED : tag->state;
    send_epc(tag, frame, (uint16_t)number);
}

static void request_number(struct sim_tag *tag, const struct sliced_frame *frame, uint32_t number)
{
    if (tag->state == TAG_REPLY)
        tag->state = TAG_ARBITRATE;
    if (tag->state < TAG_ACKNOWLEDGED ||
        number != (tag->state >= TAG_OPEN ? tag->handle : tag->rn16))
        return;
    tag->cover = draw_number(tag);
    if (tag->state == TAG_ACKNOWLEDGED) {
        tag->handle = tag->cover;
        tag->state = memory_password(tag->memory.reserved + 2) ? TAG_OPEN : TAG_SECURED;
    }
    bits_append(tag_reply(tag), tag->cover, 16);
    crc16_append(&tag->modulator.bits);
    tag_send(tag, frame);
}

/* From the end, where the tags of one roll differ. */
static bool mask_matches(struct sim_tag *tag, const struct command *select)
{
    enum bank bank = (enum bank)select->field[FIELD_BANK];
    size_t pointer = select->field[FIELD_POINTER];
    size_t left = select->payload.count;
    uint16_t word = 0;
    if (tag->setup->habits.whole_byte_masks && (pointer % 8 != 0 || left % 8 != 0))
        return false;
    if (left == 0)
        return tag_read_word(tag, bank, pointer / 16, &word) == ERROR_NONE;
    for (size_t last = left - 1; left-- > 0;) {
        size_t at = pointer + left;
        if ((left == last || at % 16 == 15) &&
            tag_read_word(tag, bank, at / 16, &word) != ERROR_NONE)
            return false;
        if ((word >> (15 - at % 16) & 1) != bits_get(&select->payload, left))
            return false;
    }
    return true;
}

static void select_tag(struct sim_tag *tag, const struct sliced_frame *frame,
                       const struct command *select)
{
    /* What each action does on a match and on none: Assert, Deassert, Invert or leave. */
    static const char actions[8][3] = {"AD", "A-", "-D", "I-", "DA", "D-", "-A", "-I"};
    const uint32_t *field = select->field;
    unsigned flag = field[FIELD_TARGET];
    if (flag > TAG_SL || field[FIELD_BANK] == BANK_RESERVED ||
        (field[FIELD_TRUNCATE] && (flag != TAG_SL || field[FIELD_BANK] != BANK_EPC)))
        return;
    enum tag_state state = tag->state;
    tag->state = TAG_READY;
    enum select_outcome special = tag_nxp_select(tag, frame, select);
    if (special == SELECT_IGNORED) {
        tag->state = state;
        return;
    }
    bool match = special == SELECT_ORDINARY ? mask_matches(tag, select) : special == SELECT_MATCHES;
    size_t end = field[FIELD_POINTER] + select->payload.count;
    if (field[FIELD_TRUNCATE])
        match &=
            end > EPC_POINTER && end <= EPC_POINTER + 16U * (tag->memory.epc[1] >> PC_LENGTH_SHIFT);
    tag->truncate_from = match && field[FIELD_TRUNCATE] ? end : 0;

    expire_s1(tag, frame->end);
    char action = actions[field[FIELD_ACTION]][!match];
    if (action != '-')
        set_flag(tag, flag, action == 'I' ? !tag->flags[flag] : (action == 'A') == (flag == TAG_SL),
                 frame->end);
}

static bool adopt_link(struct sim_tag *tag, const struct sliced_frame *frame, const uint32_t *field)
{
    double blf_hz = link_blf_hz((enum divide_ratio)field[FIELD_DR], frame->trcal * 1e6);
    if (blf_hz < (field[FIELD_DR] ? 93.5e3 : 39.5e3) || blf_hz > (field[FIELD_DR] ? 648e3 : 471e3))
        return false;
    tag->rtcal = frame->rtcal;
    tag->trcal = frame->trcal;
    tag->dr = field[FIELD_DR];
    tag->encoding = (enum encoding)field[FIELD_M];
    tag->pilot = field[FIELD_TREXT];
    return true;
}

static void execute(struct sim_tag *tag, const struct sliced_frame *frame,
                    const struct command *command)
{
    switch (command->layout->id) {
    case COMMAND_QUERY:
        if (adopt_link(tag, frame, command->field))
            query(tag, frame, command->field);
        break;
    case COMMAND_QUERY_REP:
    case COMMAND_QUERY_ADJUST:
        next_slot(tag, frame, command);
        break;
    case COMMAND_ACK:
        acknowledge(tag, frame, command->field[FIELD_HANDLE]);
        break;
    case COMMAND_NAK:
        tag->state = tag->state == TAG_READY ? TAG_READY : TAG_ARBITRATE;
        break;
    case COMMAND_SELECT:
        select_tag(tag, frame, command);
        pause_after(tag, frame, tag->setup->habits.select_pause_us);
        break;
    case COMMAND_REQ_RN:
        request_number(tag, frame, command->field[FIELD_HANDLE]);
        break;
    default:
        if (tag->state == TAG_REPLY || tag->state == TAG_ACKNOWLEDGED)
            tag->state = TAG_ARBITRATE;
        else if (command->layout->id != NXP_EAS_ALARM && tag->state >= TAG_OPEN &&
                 command->field[FIELD_HANDLE] == tag->handle)
            tag_access(tag, frame, command);
        else if (command->layout->id == NXP_EAS_ALARM && tag->state == TAG_READY &&
                 !tag->setup->habits.ignores_alarm && adopt_link(tag, frame, command->field))
            tag_eas_alarm(tag, frame, command);
    }
}

/* Of most frames, a tag in ready takes no notice. */
static bool is_bystander(const struct sim_tag *tag, const struct command *command)
{
    unsigned id = command ? command->layout->id : COMMAND_NAK;
    return tag->state == TAG_READY && id != COMMAND_SELECT && id != COMMAND_QUERY &&
           id != NXP_EAS_ALARM && !tag->half_command && !tag->false_error && !tag->range_is_new &&
           !(tag->has_pads && (tag->memory.config & CONFIG_TRANSPARENT));
}

void tag_hear(struct sim_tag *tag, const struct sliced_frame *frame, const struct command *command)
{
    if (is_bystander(tag, command))
        return;
    if (tag->range_is_new && frame->start >= tag->deaf_until) {
        tag->range_is_new = false;
        tag->sensitivity_dbm = tag_sensitivity_dbm(tag) + tag->threshold_error_db;
        tag_supply(tag, tag->power_dbm, frame->start);
    }
    if (tag->state == TAG_OFF || frame->start < tag->deaf_until || tag->memory.killed)
        return;
    if (!command && tag->state == TAG_REPLY)
        pause_after(tag, frame, tag->setup->habits.broken_frame_pause_us);
    if ((tag->state == TAG_REPLY || tag->state == TAG_ACKNOWLEDGED) &&
        (tag->setup->habits.t2_spans_frame ? frame->end : frame->start) > tag->timeout)
        tag->state = TAG_ARBITRATE;
    if (tag->memory.config & CONFIG_TRANSPARENT)
        bits_append_range(&tag->pad_output, &frame->bits, 0,
                          min_size(frame->bits.count, BITS_CAPACITY - tag->pad_output.count));
    if (!command || !tag_supports(tag, command->layout->id))
        return;

    /* Only a Req_RN may come between the halves of an Access or a Kill. */
    unsigned id = command->layout->id;
    if (tag->half_command && id != tag->half_command && id != COMMAND_REQ_RN) {
        tag->half_command = 0;
        if (tag->state >= TAG_OPEN && id != COMMAND_QUERY) {
            tag->state = TAG_ARBITRATE;
            return;
        }
    }
    bool had_false_error = tag->false_error;
    execute(tag, frame, command);
    tag->after_req_rn = id == COMMAND_REQ_RN;
    tag->false_error &= !had_false_error;
}
