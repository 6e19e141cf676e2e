/* What NXP's chips add to Gen2, quirks included. */
#include "sim/tag_internal.h"

#include "ucode/nxp_commands.h"

#define SUPPLIED_SENSITIVITY_DBM (-27.0)
#define POWER_INDICATOR_MARGIN_DB 1.0

/* Assumed: half the step between the two states is 12 dB below the incident wave, and 6 dB lower
 * still with the backscatter strength reduced. */
#define MODULATION 0.5

enum { PROTECTION = CONFIG_PROTECT_EPC | CONFIG_PROTECT_TID };

bool tag_supports(const struct sim_tag *tag, unsigned id)
{
    switch (id) {
    case COMMAND_BLOCK_WRITE:
        return tag->chip->details->block_write_words > 0;
    case COMMAND_BLOCK_ERASE:
        return chip_has(tag->chip, CHIP_BLOCK_ERASE);
    case COMMAND_BLOCK_PERMALOCK:
        return chip_has(tag->chip, CHIP_BLOCK_PERMALOCK);
    case COMMAND_ACCESS:
        return !chip_has(tag->chip, CHIP_NO_ACCESS_PASSWORD);
    case COMMAND_UNTRACEABLE:
        return chip_has(tag->chip, CHIP_UNTRACEABLE);
    case NXP_READ_SIGNATURE:
        return chip_has(tag->chip, CHIP_SIGNATURE);
    case NXP_CALIBRATE:
        return chip_has(tag->chip, CHIP_CALIBRATE);
    case NXP_CHANGE_CONFIG:
        return chip_has(tag->chip, CHIP_CHANGE_CONFIG);
    default:
        return id < COMMAND_CUSTOM || chip_has(tag->chip, CHIP_G2X_COMMANDS);
    }
}

/* A supply takes the pads of the tamper loop, which is then assumed to read as open. */
uint16_t tag_config_word(const struct sim_tag *tag)
{
    uint16_t pads = tag->setup->external_supply ? CONFIG_EXTERNAL_SUPPLY
                    : tag->setup->tampered      ? 0
                                                : CONFIG_LOOP_INTACT;
    return tag->memory.config | tag->memory.indicators | config_mask(chip_config(tag->chip), pads);
}

double tag_sensitivity_dbm(const struct sim_tag *tag)
{
    uint16_t config = tag->memory.config;
    bool condition_met = !(config & CONFIG_CONDITIONAL_REDUCTION) ||
                         !(config & CONFIG_REDUCE_WHEN_SHORTED) == tag->setup->tampered;
    bool untraceable =
        (bool)(tag->memory.untraceable & MEMORY_HIDES_BY_RANGE) != tag->range_toggled;
    if (((config & CONFIG_RANGE_REDUCTION) && condition_met) || untraceable ||
        memory_has_setting(&tag->memory, tag->chip, CONFIG_RANGE_REDUCTION))
        return tag->chip->details->reduced_range_dbm;
    return tag->setup->external_supply ? SUPPLIED_SENSITIVITY_DBM : tag->chip->details->read_dbm;
}

double tag_modulation(const struct sim_tag *tag)
{
    return tag->memory.config & CONFIG_MAX_BACKSCATTER ? MODULATION : MODULATION / 2;
}

bool tag_is_veiled(const struct sim_tag *tag)
{
    return !chip_has_psf(tag->chip) && (tag->memory.config & PROTECTION);
}

static uint32_t access_password(const struct sim_tag *tag)
{
    return memory_password(tag->memory.reserved + 2);
}

/* The code is the top bit of the CRC-5 register, preset and then clocked with ones. */
void tag_eas_alarm(struct sim_tag *tag, const struct sliced_frame *frame,
                   const struct command *command)
{
    bool is_g2x = !chip_has_psf(tag->chip);
    if (command->field[FIELD_DATA] != NXP_EAS_ALARM_INVERSE || !tag->alarm_armed ||
        !(tag->memory.config & CONFIG_PSF) || tag_is_veiled(tag) ||
        (is_g2x && !access_password(tag)))
        return;
    struct bits *reply = tag_reply(tag);
    bits_append(reply, 0, 1);
    for (unsigned i = 0, state = 0x09; i < 64; i++) {
        bits_append(reply, state >> 4, 1);
        state = (state << 1 ^ (state & 0x10 ? 0 : 0x09)) & 0x1F;
    }
    tag_send(tag, frame);
}

static void set_config(struct sim_tag *tag, const struct sliced_frame *frame, unsigned config,
                       size_t words_in_reply)
{
    double ready = 0;
    int error = ERROR_NONE;
    if ((config ^ tag->memory.config) & ~(unsigned)CONFIG_TEMPORARY) {
        if (tag_has_power_for(tag, tag->chip->details->write_dbm))
            ready = tag_begin_write(tag, frame, NULL, 2);
        else
            error = ERROR_POWER;
    }
    if (error == ERROR_NONE)
        tag->memory.config = (uint16_t)config;
    tag_result(tag, error, &(uint16_t){tag_config_word(tag)}, words_in_reply);
    tag_send_delayed(tag, frame, ready);
}

static void reset_protection(struct sim_tag *tag, const struct sliced_frame *frame,
                             uint32_t covered)
{
    if ((covered ^ tag->cover * 0x10001U) != access_password(tag))
        tag->state = TAG_ARBITRATE;
    else
        set_config(tag, frame, tag->memory.config & ~(unsigned)PROTECTION, 0);
}

static void calibrate(struct sim_tag *tag, const struct sliced_frame *frame)
{
    bits_append(tag_reply(tag), 0, 1);
    bits_append_words(&tag->modulator.bits, tag->memory.user, NXP_CALIBRATE_BITS / 16);
    tag->modulator.endless = true;
    tag_send(tag, frame);
}

static void read_signature(struct sim_tag *tag, const struct sliced_frame *frame,
                           const uint32_t *field)
{
    size_t first = field[FIELD_POINTER];
    size_t count = field[FIELD_LENGTH];
    bool fits = count > 0 && first < NXP_SIGNATURE_WORDS && count <= NXP_SIGNATURE_WORDS - first;
    tag_result(tag, fits ? ERROR_NONE : ERROR_OVERRUN, tag->setup->signature + (fits ? first : 0),
               count);
    tag_send(tag, frame);
}

void tag_nxp_command(struct sim_tag *tag, const struct sliced_frame *frame,
                     const struct command *command)
{
    const uint32_t *field = command->field;
    unsigned id = command->layout->id;
    unsigned config = tag->memory.config;
    bool authorised = tag->state == TAG_SECURED && access_password(tag) && !tag_is_veiled(tag);
    if (id == NXP_RESET_READ_PROTECT && tag->after_req_rn) {
        reset_protection(tag, frame, field[FIELD_DATA]);
    } else if (id == NXP_CHANGE_CONFIG && tag->after_req_rn && !field[FIELD_RFU]) {
        unsigned toggles = authorised ? field[FIELD_DATA] ^ tag->cover : 0;
        if (!(toggles & ~(chip_config_bits(tag->chip) | (uint32_t)CONFIG_INDICATORS)))
            set_config(tag, frame, config ^ (toggles & ~(unsigned)CONFIG_INDICATORS), 1);
    } else if (id == NXP_READ_PROTECT && authorised) {
        set_config(tag, frame, config | PROTECTION, 0);
    } else if (id == NXP_CHANGE_EAS && authorised) {
        set_config(tag, frame, (config & ~(unsigned)CONFIG_PSF) | field[FIELD_DATA], 0);
    } else if (id == NXP_CALIBRATE && authorised) {
        calibrate(tag, frame);
    } else if (id == NXP_READ_SIGNATURE) {
        read_signature(tag, frame, field);
    }
}

void tag_append(const struct sim_tag *tag, uint16_t number, struct bits *epc)
{
    if (tag->appendix == APPENDIX_BRAND)
        bits_append(epc, tag->setup->brand ^ number, 16);
    else if (tag->appendix == APPENDIX_TID && !tag_is_untraceable(tag, BANK_TID, 2))
        bits_append_words(epc, tag->memory.tid, TID_MAX_WORDS);
}

static bool is_action_bit(const struct sim_tag *tag, size_t pointer)
{
    if (chip_has(tag->chip, CHIP_APPENDICES))
        return pointer == APPENDED_TID_POINTER || pointer == BRAND_POINTER;
    return chip_has(tag->chip, CHIP_PARALLEL_ENCODING) &&
           (pointer == PARALLEL_ENCODING_POINTER || pointer == POWER_INDICATOR_POINTER);
}

/* Of a UCODE 8's two, the later is assumed to replace the earlier. */
static enum select_outcome trigger_action(struct sim_tag *tag, const struct sliced_frame *frame,
                                          const struct command *select)
{
    size_t pointer = select->field[FIELD_POINTER];
    if (select->field[FIELD_TRUNCATE])
        return SELECT_IGNORED;
    tag->deaf_until = frame->end + frame->rtcal + ACTION_BIT_WAIT_US * 1e-6;
    if (chip_has(tag->chip, CHIP_APPENDICES))
        tag->appendix = pointer == BRAND_POINTER ? APPENDIX_BRAND : APPENDIX_TID;
    else if (pointer == PARALLEL_ENCODING_POINTER)
        tag->parallel = true;
    else if (tag->power_dbm < tag->chip->details->write_dbm + POWER_INDICATOR_MARGIN_DB)
        return SELECT_DIFFERS;
    return SELECT_MATCHES;
}

enum select_outcome tag_nxp_select(struct sim_tag *tag, const struct sliced_frame *frame,
                                   const struct command *select)
{
    size_t pointer = select->field[FIELD_POINTER];
    size_t length = select->payload.count;
    enum bank bank = (enum bank)select->field[FIELD_BANK];
    if (tag->false_error && length > 0)
        return SELECT_DIFFERS;
    if (chip_has(tag->chip, CHIP_LAST_USER_WORD_ERROR) && bank == BANK_USER && length > 0 &&
        pointer + length == 0x200)
        tag->false_error = true;
    if (bank != BANK_EPC)
        return SELECT_ORDINARY;
    if (chip_has(tag->chip, CHIP_SELECT_WHOLE_CONFIG) && pointer > CONFIG_POINTER)
        return SELECT_DIFFERS;
    if (length == 1 && bits_get(&select->payload, 0) && is_action_bit(tag, pointer))
        return trigger_action(tag, frame, select);
    return SELECT_ORDINARY;
}
