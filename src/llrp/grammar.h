/* LLRP 1.0.1's messages and parameters as rows of two tables, by which they are parsed and written.
 * Names and numbers are the standard's (section 16). Everything is big-endian:
 *
 *   message        3 reserved, 3 version, 10 type, 32 length, 32 id, fields, parameters
 *   TLV parameter  6 reserved, 10 type, 16 length, fields, parameters
 *   TV parameter   a one, 7 type, fields
 *
 * A length counts bytes, and includes the header. */
#ifndef SDRFID_LLRP_GRAMMAR_H
#define SDRFID_LLRP_GRAMMAR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LLRP_VERSION = 1, LLRP_HEADER_BYTES = 10, LLRP_TLV_HEADER_BYTES = 4, LLRP_FIRST_TLV = 128 };

/* The one antenna and hop table, and Gen2's number among the air protocols. */
enum { LLRP_OUR_ANTENNA = 1, LLRP_OUR_HOP_TABLE = 1, LLRP_GEN2 = 1 };

/* A response has its request's number plus LLRP_RESPONSE, but for the one that is named. */
enum llrp_message_type {
    LLRP_GET_CAPABILITIES = 1,
    LLRP_GET_CONFIG = 2,
    LLRP_SET_CONFIG = 3,
    LLRP_CLOSE_RESPONSE = 4,
    LLRP_RESPONSE = 10,
    LLRP_CLOSE = 14,
    LLRP_ADD_ROSPEC = 20,
    LLRP_DELETE_ROSPEC = 21,
    LLRP_START_ROSPEC = 22,
    LLRP_STOP_ROSPEC = 23,
    LLRP_ENABLE_ROSPEC = 24,
    LLRP_DISABLE_ROSPEC = 25,
    LLRP_GET_ROSPECS = 26,
    LLRP_ADD_ACCESSSPEC = 40,
    LLRP_DELETE_ACCESSSPEC = 41,
    LLRP_ENABLE_ACCESSSPEC = 42,
    LLRP_DISABLE_ACCESSSPEC = 43,
    LLRP_GET_ACCESSSPECS = 44,
    LLRP_GET_REPORT = 60,
    LLRP_REPORT = 61,
    LLRP_KEEPALIVE = 62,
    LLRP_NOTIFICATION = 63,
    LLRP_ENABLE_EVENTS = 64,
    LLRP_KEEPALIVE_ACK = 72,
    LLRP_ERROR_MESSAGE = 100,
};

/* clang-format off */
enum llrp_parameter_type {
    LLRP_ANTENNA_ID = 1, LLRP_FIRST_SEEN = 2, LLRP_LAST_SEEN = 4, LLRP_PEAK_RSSI = 6,
    LLRP_CHANNEL_INDEX = 7, LLRP_SEEN_COUNT = 8, LLRP_ROSPEC_ID = 9, LLRP_INVENTORY_ID = 10,
    LLRP_CRC = 11, LLRP_PC = 12, LLRP_EPC_96 = 13, LLRP_SPEC_INDEX = 14, LLRP_ACCESSSPEC_ID = 16,
    LLRP_SINGULATION_DETAILS = 18, LLRP_UTC = 128,

    LLRP_DEVICE_CAPABILITIES = 137, LLRP_SENSITIVITY_ENTRY = 139, LLRP_ANTENNA_PROTOCOL = 140,
    LLRP_GPIO_CAPABILITIES = 141, LLRP_CAPABILITIES = 142, LLRP_REGULATORY_CAPABILITIES = 143,
    LLRP_BAND_CAPABILITIES = 144, LLRP_POWER_ENTRY = 145, LLRP_FREQUENCY_INFORMATION = 146,
    LLRP_HOP_TABLE = 147, LLRP_FIXED_TABLE = 148,

    LLRP_ROSPEC = 177, LLRP_BOUNDARY = 178, LLRP_START_TRIGGER = 179, LLRP_PERIODIC = 180,
    LLRP_GPI_TRIGGER = 181, LLRP_STOP_TRIGGER = 182, LLRP_AISPEC = 183, LLRP_AISPEC_STOP = 184,
    LLRP_OBSERVATION = 185, LLRP_INVENTORY_SPEC = 186, LLRP_RF_SURVEY = 187,
    LLRP_ACCESSSPEC = 207, LLRP_ACCESS_STOP = 208, LLRP_ACCESS_COMMAND = 209, LLRP_CLIENT_OP = 210,

    LLRP_STATE_VALUE = 217, LLRP_IDENTIFICATION = 218, LLRP_GPO_DATA = 219,
    LLRP_KEEPALIVE_SPEC = 220, LLRP_ANTENNA_PROPERTIES = 221, LLRP_ANTENNA_CONFIG = 222,
    LLRP_RECEIVER = 223, LLRP_TRANSMITTER = 224, LLRP_GPI_STATE = 225, LLRP_HOLDING = 226,

    LLRP_REPORT_SPEC = 237, LLRP_CONTENT_SELECTOR = 238, LLRP_ACCESS_REPORT_SPEC = 239,
    LLRP_TAG_REPORT = 240, LLRP_EPC_DATA = 241, LLRP_EVENT_SPEC = 244, LLRP_EVENT_STATE = 245,
    LLRP_EVENT_DATA = 246, LLRP_HOPPING_EVENT = 247, LLRP_ROSPEC_EVENT = 249,
    LLRP_FILL_EVENT = 250, LLRP_OVERFLOW_EVENT = 251, LLRP_EXCEPTION_EVENT = 252,
    LLRP_AISPEC_EVENT = 254, LLRP_ATTEMPT_EVENT = 256, LLRP_CLOSE_EVENT = 257,
    LLRP_STATUS = 287, LLRP_FIELD_ERROR = 288, LLRP_PARAMETER_ERROR = 289,

    LLRP_GEN2_CAPABILITIES = 327, LLRP_MODE_TABLE = 328, LLRP_MODE_ENTRY = 329,
    LLRP_INVENTORY_COMMAND = 330, LLRP_FILTER = 331, LLRP_FILTER_MASK = 332,
    LLRP_AWARE_ACTION = 333, LLRP_UNAWARE_ACTION = 334, LLRP_RF_CONTROL = 335,
    LLRP_SINGULATION_CONTROL = 336, LLRP_AWARE_SINGULATION = 337, LLRP_TAG_SPEC = 338,
    LLRP_TARGET_TAG = 339, LLRP_READ = 341, LLRP_WRITE = 342, LLRP_KILL = 343, LLRP_LOCK = 344,
    LLRP_LOCK_PAYLOAD = 345, LLRP_BLOCK_ERASE = 346, LLRP_BLOCK_WRITE = 347,
    LLRP_MEMORY_SELECTOR = 348, LLRP_READ_RESULT = 349, LLRP_WRITE_RESULT = 350,
    LLRP_KILL_RESULT = 351, LLRP_LOCK_RESULT = 352, LLRP_BLOCK_ERASE_RESULT = 353,
    LLRP_BLOCK_WRITE_RESULT = 354, LLRP_CUSTOM = 1023,
};
/* clang-format on */

enum llrp_field_kind {
    LLRP_NUMBER = 1,
    LLRP_PADDING,
    LLRP_VECTOR, /* a count of 16 bits, and as many items of `bits`, filled up to a whole byte */
    LLRP_BYTES,  /* `bits` of them; if 0, all that is left */
};

struct llrp_field {
    enum llrp_field_kind kind;
    unsigned bits;
    const char *name;
    unsigned most; /* of a number; 0 if it may be any */
};

enum { LLRP_MOST_FIELDS = 13, LLRP_MOST_PLACES = 20, LLRP_ANY_NUMBER = UINT16_MAX };

/* Where a parameter may stand, and how often. */
struct llrp_place {
    uint16_t type, least, most;
};

struct llrp_row {
    unsigned type;
    const char *name;
    struct llrp_field fields[LLRP_MOST_FIELDS + 1]; /* each list ends with zeros */
    struct llrp_place places[LLRP_MOST_PLACES + 1];
    bool unsupported; /* the standard has it, and this reader does not */
};

/* NULL if there is none. */
const struct llrp_row *llrp_message_row(unsigned type);
const struct llrp_row *llrp_parameter_row(unsigned type);

#endif
