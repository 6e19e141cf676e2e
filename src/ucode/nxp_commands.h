/* The frames of NXP's custom commands (G2X data sheet 14.12, G2iL and G2iM 10.7, UCODE 7xm+). */
#ifndef SDRFID_UCODE_NXP_COMMANDS_H
#define SDRFID_UCODE_NXP_COMMANDS_H

#include "gen2/command.h"

enum nxp_command_id {
    NXP_READ_PROTECT = COMMAND_CUSTOM,
    NXP_RESET_READ_PROTECT,
    NXP_CHANGE_EAS,
    NXP_EAS_ALARM,
    NXP_CALIBRATE,
    NXP_CHANGE_CONFIG,
    NXP_READ_SIGNATURE,
};

extern const struct command_layout nxp_commands[];

#define NXP_COMMAND(id, ...)                                                                       \
    ((struct command){.layout = &nxp_commands[(id)-COMMAND_CUSTOM], .field = {__VA_ARGS__}})

/* EAS_Alarm repeats its code inverted. Its reply is a 0 and the alarm code, with no CRC. */
enum { NXP_EAS_ALARM_INVERSE = 0x1FFB, NXP_ALARM_REPLY_BITS = 65, NXP_CALIBRATE_BITS = 512 };

enum { NXP_SIGNATURE_WORDS = 24 };

#define NXP_ALARM_CODE UINT64_C(0x690AEC7CD215D8F9)

#endif
