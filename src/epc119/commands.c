#include "epc119/commands.h"

#include "base/crc.h"

void epc119_identify(struct identity *identity, const struct bits *snr)
{
    *identity = (struct identity){.is_snr = true};
    identity->pc = (uint16_t)(bits_to_words(snr, identity->epc) << PC_LENGTH_SHIFT);
}

void epc119_set_system_data(struct identity *identity, const struct bits *data)
{
    identity->has_system_data = true;
    bits_to_words(data, identity->system_data);
}

/* A reply's last bit cannot be trusted. It is the CRC's last, so no data is at stake. */
static bool mend_last_bit(struct bits *bits)
{
    if (!crc16_ok(bits))
        bits_set(bits, bits->count - 1, !bits_get(bits, bits->count - 1));
    return crc16_ok(bits);
}

/* clang-format off */
#define ADDRESS {"address", FIELD_POINTER, 8, FORM_NUMBER, NULL}
#define MASK    {"byte_mask", FIELD_ACTION, 8, FORM_HEX, NULL}
#define FLAGS   {"byte_data", FIELD_DATA, 8, FORM_HEX, NULL}
#define WORD    {"data", FIELD_DATA, 64, FORM_WIDE, NULL}
#define SNR     {"snr", FIELD_DATA, 64, FORM_WIDE, NULL}
#define DATA(...) {.kind = REPLY_DATA, .check = mend_last_bit, __VA_ARGS__}
#define TO_SNR  DATA(.data_bits = 64, .identify = epc119_identify)
#define STATUS  {.kind = REPLY_RAW, .data_bits = 24}

/* VERIFY is answered with 4 bytes in the sheet's text and with 1 in its table. */
const struct command_layout epc119_commands[] = {
    {"SELECT", EPC119_SELECT, 0x00, 8, 16, {ADDRESS, MASK, WORD}, TO_SNR, false},
    {"UNSELECT_ID_FLAG", EPC119_UNSELECT_ID_FLAG, 0x19, 8, 16, {MASK, FLAGS}, TO_SNR, false},
    {"UNSELECT_NOID_FLAG", EPC119_UNSELECT_NOID_FLAG, 0x1A, 8, 16, {MASK, FLAGS}, TO_SNR, false},
    {"UNSELECT_NE", EPC119_UNSELECT_NE, 0x05, 8, 16, {ADDRESS, MASK, WORD}, TO_SNR, false},
    {"QUERY", EPC119_QUERY, 0x08, 8, 16, {{0}}, TO_SNR, false},
    {"SCROLL", EPC119_SCROLL, 0x09, 8, 16, {{0}}, TO_SNR, false},
    {"REPEAT", EPC119_REPEAT, 0x15, 8, 16, {{0}}, TO_SNR, false},
    {"RESET", EPC119_RESET, 0x0A, 8, 16, {{0}}, {.kind = REPLY_NONE}, false},
    {"READ", EPC119_READ, 0x0C, 8, 16, {SNR, ADDRESS}, DATA(.data_bits = 64), false},
    {"READ_FLEXIBLE", EPC119_READ_FLEXIBLE, 0x51, 8, 16,
     {SNR, ADDRESS, {"length", FIELD_LENGTH, 8, FORM_NUMBER, NULL}}, DATA(.data_bits = 8, .unit_bits = 8), false},
    {"VERIFY", EPC119_VERIFY, 0x1D, 8, 16, {SNR, ADDRESS},
     DATA(.data_bits = 32, .short_bits = 24), false},
    {"WRITE", EPC119_WRITE, 0x1B, 8, 16,
     {SNR, ADDRESS, MASK, {"data", FIELD_DATA, 32, FORM_HEX, NULL}}, STATUS, false},
    {"LOCK", EPC119_LOCK, 0x0F, 8, 16, {SNR, ADDRESS}, STATUS, false},
    {"QLOCK", EPC119_QLOCK, 0x11, 8, 16, {SNR, ADDRESS}, STATUS, false},
    {0},
};
/* clang-format on */

const char *const epc119_status_names[] = {NULL, "ACKNOWLEDGE", "ACKNOWLEDGE_OK", "ERROR"};

struct command epc119_select(void)
{
    struct command select = EPC119_COMMAND(EPC119_SELECT, [FIELD_ACTION] = 0xC0);
    bits_append(&select.payload, UINT64_C(0xEF04) << 48, 64);
    return select;
}

/* Table 17 gives the second a code of its own, and Table 25 does not. This is Table 25's form. */
struct command epc119_unselect(bool identified)
{
    return EPC119_COMMAND(EPC119_UNSELECT_ID_FLAG, [FIELD_ACTION] = 1, [FIELD_DATA] = identified);
}

struct command epc119_address(enum epc119_command_id id, const struct identity *tag,
                              unsigned address)
{
    struct command command = EPC119_COMMAND(id, [FIELD_POINTER] = address);
    identity_epc(tag, &command.payload);
    return command;
}

enum epc119_status epc119_status_of(const struct bits *reply)
{
    switch (bits_number(reply, 8, 15)) { /* the last bit cannot be trusted */
    case 0x1E0F >> 1:
        return EPC119_ACKNOWLEDGE;
    case 0x0E2E >> 1:
        return EPC119_ACKNOWLEDGE_OK;
    case 0x00FF >> 1:
    case 0x10DE >> 1:
        return EPC119_ERROR;
    default:
        return EPC119_NO_STATUS;
    }
}
