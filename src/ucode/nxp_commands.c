#include "ucode/nxp_commands.h"

#include "gen2/link.h"

/* clang-format off */
#define HANDLE  {"handle", FIELD_HANDLE, 16, FORM_HEX, NULL}
#define DELAYED {.kind = REPLY_RESULT, .delayed = true}

const struct command_layout nxp_commands[] = {
    {"ReadProtect", NXP_READ_PROTECT, 0xE001, 16, 16, {HANDLE}, DELAYED, false},
    {"ResetReadProtect", NXP_RESET_READ_PROTECT, 0xE002, 16, 16,
     {{"covered_data", FIELD_DATA, 32, FORM_HEX, NULL}, HANDLE}, DELAYED, false},
    {"ChangeEAS", NXP_CHANGE_EAS, 0xE003, 16, 16,
     {{"eas", FIELD_DATA, 1, FORM_NUMBER, NULL}, HANDLE}, DELAYED, false},
    {"EAS_Alarm", NXP_EAS_ALARM, 0xE004, 16, 16,
     {{"inverse", FIELD_DATA, 16, FORM_HEX, NULL},
      {"dr", FIELD_DR, 1, FORM_NUMBER, divide_ratio_names},
      {"encoding", FIELD_M, 2, FORM_NUMBER, encoding_names},
      {"trext", FIELD_TREXT, 1, FORM_NUMBER, NULL}},
     {.kind = REPLY_RAW, .data_bits = NXP_ALARM_REPLY_BITS}, true},
    {"Calibrate", NXP_CALIBRATE, 0xE005, 16, 16, {HANDLE},
     {.kind = REPLY_RAW, .data_bits = 1 + NXP_CALIBRATE_BITS}, false},
    {"ChangeConfig", NXP_CHANGE_CONFIG, 0xE007, 16, 16,
     {{"rfu", FIELD_RFU, 8, FORM_NUMBER, NULL},
      {"covered_data", FIELD_DATA, 16, FORM_HEX, NULL},
      HANDLE},
     {.kind = REPLY_RESULT, .delayed = true, .data_bits = 16}, false},
    /* That its reply is like a Read's is unverified. */
    {"ReadSignature", NXP_READ_SIGNATURE, 0xE008, 16, 16,
     {{"word", FIELD_POINTER, 0, FORM_EBV, NULL},
      {"count", FIELD_LENGTH, 8, FORM_NUMBER, NULL},
      HANDLE},
     {.kind = REPLY_RESULT, .unit_bits = 16}, false},
    {0},
};
/* clang-format on */
