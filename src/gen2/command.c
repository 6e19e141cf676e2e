#include "gen2/command.h"

#include <string.h>

#include "base/crc.h"
#include "gen2/link.h"

const char *const bank_names[] = {"reserved", "epc", "tid", "user", NULL};

static const char *const sel_names[] = {"all", "all", "~SL", "SL"};
static const char *const flag_names[] = {"A", "B"};
static const char *const updn_names[] = {"same",    "invalid", "invalid", "down",
                                         "invalid", "invalid", "up",      "invalid"};
static const char *const target_names[] = {"S0", "S1", "S2", "S3", "SL", "RFU", "RFU", "RFU"};
static const char *const hidden_tid_names[] = {"none", "serial", "all", "RFU"};
static const char *const range_names[] = {"normal", "toggled", "reduced", "RFU"};

static bool is_handle(struct bits *reply)
{
    return crc16_ok(reply);
}

/* clang-format off */
#define SESSION {"session", FIELD_SESSION, 2, FORM_NUMBER, NULL}
#define BANK    {"bank", FIELD_BANK, 2, FORM_NUMBER, bank_names}
#define WORD    {"word", FIELD_POINTER, 0, FORM_EBV, NULL}
#define COUNT   {"count", FIELD_LENGTH, 8, FORM_NUMBER, NULL}
#define RN16    {"rn16", FIELD_HANDLE, 16, FORM_HEX, NULL}
#define HANDLE  {"handle", FIELD_HANDLE, 16, FORM_HEX, NULL}
#define COVERED {"covered_data", FIELD_DATA, 16, FORM_HEX, NULL}
#define DELAYED {.kind = REPLY_RESULT, .delayed = true}

const struct command_layout gen2_commands[] = {
    {"QueryRep", COMMAND_QUERY_REP, 0x0, 2, 0, {SESSION}, {.kind = REPLY_RN16}, false},
    {"ACK", COMMAND_ACK, 0x1, 2, 0, {RN16}, {.kind = REPLY_EPC}, false},
    {"Query", COMMAND_QUERY, 0x8, 4, 5,
     {{"dr", FIELD_DR, 1, FORM_NUMBER, divide_ratio_names},
      {"encoding", FIELD_M, 2, FORM_NUMBER, encoding_names},
      {"trext", FIELD_TREXT, 1, FORM_NUMBER, NULL},
      {"sel", FIELD_SEL, 2, FORM_NUMBER, sel_names},
      SESSION,
      {"target", FIELD_TARGET, 1, FORM_NUMBER, flag_names},
      {"q", FIELD_Q, 4, FORM_NUMBER, NULL}},
     {.kind = REPLY_RN16}, true},
    {"QueryAdjust", COMMAND_QUERY_ADJUST, 0x9, 4, 0,
     {SESSION, {"updn", FIELD_UPDN, 3, FORM_NUMBER, updn_names}},
     {.kind = REPLY_RN16}, false},
    {"Select", COMMAND_SELECT, 0xA, 4, 16,
     {{"target", FIELD_TARGET, 3, FORM_NUMBER, target_names},
      {"action", FIELD_ACTION, 3, FORM_NUMBER, NULL},
      BANK,
      {"pointer", FIELD_POINTER, 0, FORM_EBV, NULL},
      {"length", FIELD_LENGTH, 8, FORM_NUMBER, NULL},
      {"mask", FIELD_DATA, 1, FORM_PAYLOAD, NULL},
      {"truncate", FIELD_TRUNCATE, 1, FORM_NUMBER, NULL}},
     {.kind = REPLY_NONE}, false},
    {"NAK", COMMAND_NAK, 0xC0, 8, 0, {{0}}, {.kind = REPLY_NONE}, false},
    {"Req_RN", COMMAND_REQ_RN, 0xC1, 8, 16, {RN16}, {.kind = REPLY_NUMBER}, false},
    {"Read", COMMAND_READ, 0xC2, 8, 16, {BANK, WORD, COUNT, HANDLE}, {.kind = REPLY_RESULT}, false},
    {"Write", COMMAND_WRITE, 0xC3, 8, 16, {BANK, WORD, COVERED, HANDLE}, DELAYED, false},
    {"Kill", COMMAND_KILL, 0xC4, 8, 16,
     {COVERED, {"recom", FIELD_RFU, 3, FORM_NUMBER, NULL}, HANDLE}, DELAYED, false},
    {"Lock", COMMAND_LOCK, 0xC5, 8, 16,
     {{"payload", FIELD_DATA, 20, FORM_HEX, NULL}, HANDLE}, DELAYED, false},
    {"Access", COMMAND_ACCESS, 0xC6, 8, 16, {COVERED, HANDLE},
     {.kind = REPLY_NUMBER, .short_bits = 32, .check = is_handle}, false},
    {"BlockWrite", COMMAND_BLOCK_WRITE, 0xC7, 8, 16,
     {BANK, WORD, COUNT, {"data", FIELD_DATA, 16, FORM_PAYLOAD, NULL}, HANDLE}, DELAYED, false},
    {"BlockErase", COMMAND_BLOCK_ERASE, 0xC8, 8, 16, {BANK, WORD, COUNT, HANDLE}, DELAYED, false},
    {"BlockPermalock", COMMAND_BLOCK_PERMALOCK, 0xC9, 8, 16,
     {{"rfu", FIELD_RFU, 8, FORM_NUMBER, NULL},
      {"lock", FIELD_ACTION, 1, FORM_NUMBER, NULL},
      BANK,
      {"block_pointer", FIELD_POINTER, 0, FORM_EBV, NULL},
      {"block_range", FIELD_LENGTH, 8, FORM_NUMBER, NULL},
      {"mask", FIELD_DATA, 16, FORM_LOCK_PAYLOAD, NULL},
      HANDLE},
     DELAYED, false},
    {"Untraceable", COMMAND_UNTRACEABLE, 0xE200, 16, 16,
     {{"rfu", FIELD_RFU, 2, FORM_NUMBER, NULL},
      {"u", FIELD_U, 1, FORM_NUMBER, NULL},
      {"hide_epc", FIELD_HIDE_EPC, 1, FORM_NUMBER, NULL},
      {"epc_words", FIELD_LENGTH, 5, FORM_NUMBER, NULL},
      {"hide_tid", FIELD_HIDE_TID, 2, FORM_NUMBER, hidden_tid_names},
      {"hide_user", FIELD_HIDE_USER, 1, FORM_NUMBER, NULL},
      {"range", FIELD_RANGE, 2, FORM_NUMBER, range_names},
      HANDLE},
     DELAYED, false},
    {0},
};
/* clang-format on */

/* Annex A: groups of 7 bits, highest first, each but the last led by a 1. */
static void append_ebv(struct bits *bits, uint32_t value)
{
    for (unsigned shift = 28; shift > 0; shift -= 7)
        if (value >> shift)
            bits_append(bits, 0x80 | value >> shift, 8);
    bits_append(bits, value & 0x7F, 8);
}

static size_t payload_bits(const struct field_layout *field, const struct command *command)
{
    if (field->form == FORM_WIDE)
        return field->width;
    if (field->form == FORM_LOCK_PAYLOAD && !command->field[FIELD_ACTION])
        return 0;
    return (size_t)field->width * command->field[FIELD_LENGTH];
}

void command_encode(const struct command *command, struct bits *bits)
{
    const struct command_layout *layout = command->layout;
    bits->count = 0;
    bits_append(bits, layout->code, layout->code_bits);
    for (const struct field_layout *field = layout->fields; field->name; field++) {
        if (field->form == FORM_EBV)
            append_ebv(bits, command->field[field->field]);
        else if (field->form == FORM_NUMBER || field->form == FORM_HEX)
            bits_append(bits, command->field[field->field], field->width);
        else
            bits_append_range(bits, &command->payload, 0, payload_bits(field, command));
    }
    if (layout->crc_bits == 5)
        bits_append(bits, crc5(bits, bits->count), 5);
    else if (layout->crc_bits == 16)
        crc16_append(bits);
}

static bool read_ebv(const struct bits *bits, size_t *at, uint32_t *value)
{
    for (uint64_t sum = 0; *at + 8 <= bits->count;) {
        uint64_t group = bits_number(bits, *at, 8);
        *at += 8;
        sum = sum << 7 | (group & 0x7F);
        if (sum > UINT32_MAX)
            return false;
        *value = (uint32_t)sum;
        if (group < 0x80)
            return true;
    }
    return false;
}

static bool read_field(const struct bits *bits, size_t *at, const struct field_layout *field,
                       struct command *command)
{
    if (field->form == FORM_EBV)
        return read_ebv(bits, at, &command->field[field->field]);
    bool is_number = field->form == FORM_NUMBER || field->form == FORM_HEX;
    size_t width = is_number ? field->width : payload_bits(field, command);
    if (*at + width > bits->count)
        return false;
    if (is_number)
        command->field[field->field] = (uint32_t)bits_number(bits, *at, field->width);
    else
        bits_append_range(&command->payload, bits, *at, width);
    *at += width;
    return true;
}

static const struct command_layout *find_layout(const struct command_layout *table,
                                                const struct bits *bits)
{
    for (; table && table->name; table++)
        if (bits->count >= table->code_bits &&
            bits_number(bits, 0, table->code_bits) == table->code)
            return table;
    return NULL;
}

struct command_verdict command_decode(const struct bits *bits, const struct command_layout *custom,
                                      struct command *command)
{
    return command_decode_from(bits, find_layout(gen2_commands, bits) ? gen2_commands : custom,
                               command);
}

struct command_verdict command_decode_from(const struct bits *bits,
                                           const struct command_layout *table,
                                           struct command *command)
{
    struct command_verdict verdict = {0};
    const struct command_layout *layout = command->layout = find_layout(table, bits);
    command->payload.count = 0;
    command->pause_us = 0;
    memset(command->field, 0, sizeof command->field);
    if (!layout)
        return verdict;

    size_t at = layout->code_bits;
    const struct field_layout *field = layout->fields;
    for (; field->name && read_field(bits, &at, field, command); field++)
        verdict.field_count++;
    verdict.length_ok = !field->name && at + layout->crc_bits == bits->count;
    verdict.crc_ok =
        layout->crc_bits == 0 ||
        (verdict.length_ok && (layout->crc_bits == 5 ? crc5_ok(bits) : crc16_ok(bits)));
    return verdict;
}

struct reply_format command_reply(const struct command *command)
{
    unsigned id = command->layout->id;
    size_t words = command->field[FIELD_LENGTH];
    if (id == COMMAND_READ || (id == COMMAND_BLOCK_PERMALOCK && !command->field[FIELD_ACTION]))
        return (struct reply_format){REPLY_RESULT, .data_bits = 16 * words,
                                     .open_ended = words == 0};
    struct reply_format format = command->layout->reply;
    format.data_bits += format.unit_bits * words;
    return format;
}
