/* The frames of UCODE EPC 1.19 (data sheet 7.6 to 7.12). */
#ifndef SDRFID_EPC119_COMMANDS_H
#define SDRFID_EPC119_COMMANDS_H

#include "gen2/command.h"
#include "gen2/identity.h"

enum epc119_command_id {
    EPC119_SELECT = COMMAND_CUSTOM + 0x100,
    EPC119_UNSELECT_ID_FLAG,
    EPC119_UNSELECT_NOID_FLAG,
    EPC119_UNSELECT_NE,
    EPC119_QUERY,
    EPC119_SCROLL,
    EPC119_REPEAT,
    EPC119_RESET,
    EPC119_READ,
    EPC119_READ_FLEXIBLE,
    EPC119_VERIFY,
    EPC119_WRITE,
    EPC119_LOCK,
    EPC119_QLOCK,
};

/* In bytes. Those from 08h to 0Fh are unused, and read as anything. */
enum {
    EPC119_SNR_BYTES = 8,
    EPC119_SYSTEM_DATA = 0x10,
    EPC119_USER = 0x18,
    EPC119_MEMORY_BYTES = 0x38,
    EPC119_PAGE_BYTES = 4,
};

#define EPC119_WRITE_US 13300.0

/* ADDRESS is FIELD_POINTER, BYTE_MASK is FIELD_ACTION, and the field of 8 bytes is the payload. */
extern const struct command_layout epc119_commands[];

#define EPC119_COMMAND(id, ...)                                                                    \
    ((struct command){.layout = &epc119_commands[(id)-EPC119_SELECT], .field = {__VA_ARGS__}})

/* The SNR holds only a part of the tag's EPC; the system data is bytes 10h to 17h. */
void epc119_identify(struct identity *identity, const struct bits *snr);
void epc119_set_system_data(struct identity *identity, const struct bits *data);

/* For every tag whose header is EF04h. */
struct command epc119_select(void);

/* Sends away the tags that have been read, or those that have not. */
struct command epc119_unselect(bool identified);

/* A command for one tag. */
struct command epc119_address(enum epc119_command_id id, const struct identity *tag,
                              unsigned address);

enum epc119_status { EPC119_NO_STATUS, EPC119_ACKNOWLEDGE, EPC119_ACKNOWLEDGE_OK, EPC119_ERROR };

extern const char *const epc119_status_names[];

/* From the CRC alone, since at 160 kbit/s the byte before it is junk. The sheet's two tables
 * disagree on which ERROR says that the last write worked, so that is not told. */
enum epc119_status epc119_status_of(const struct bits *reply);

#endif
