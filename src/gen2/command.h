/* Reader commands (Gen2 6.3.2.12). One table drives encoding, decoding and printing. */
#ifndef SDRFID_GEN2_COMMAND_H
#define SDRFID_GEN2_COMMAND_H

#include "gen2/identity.h"

enum command_id {
    COMMAND_QUERY_REP,
    COMMAND_ACK,
    COMMAND_QUERY,
    COMMAND_QUERY_ADJUST,
    COMMAND_SELECT,
    COMMAND_NAK,
    COMMAND_REQ_RN,
    COMMAND_READ,
    COMMAND_WRITE,
    COMMAND_KILL,
    COMMAND_LOCK,
    COMMAND_ACCESS,
    COMMAND_BLOCK_WRITE,
    COMMAND_BLOCK_ERASE,
    COMMAND_BLOCK_PERMALOCK,
    COMMAND_UNTRACEABLE,
    COMMAND_CUSTOM, /* makers' commands are numbered from here */
};

enum bank { BANK_RESERVED, BANK_EPC, BANK_TID, BANK_USER };

extern const char *const bank_names[];

/* In the order of Lock's payload; each has a lock bit and, below it, a permalock bit. */
enum lock_field { LOCK_KILL, LOCK_ACCESS, LOCK_EPC, LOCK_TID, LOCK_USER };
enum { LOCK_PERMANENT_BITS = 0x155, LOCK_EVERYTHING = 0xFFFFF };

/* The values of Untraceable's fields. HIDE_TID_SERIAL leaves maker and model. */
enum { HIDE_TID_NONE, HIDE_TID_SERIAL, HIDE_TID_ALL };
enum { RANGE_NORMAL, RANGE_TOGGLED, RANGE_REDUCED };

enum { SEL_ALL = 0, SEL_NOT_SL = 2, SEL_SL = 3 };
enum { TARGET_A, TARGET_B };
enum { UPDN_SAME = 0, UPDN_DOWN = 3, UPDN_UP = 6 };
enum { SELECT_TARGET_SL = 4, SELECT_MAX_BITS = 255 };

/* What Select does to tags that match, then to the others. To assert is also to set to A. */
enum select_action {
    ACTION_ASSERT_DEASSERT,
    ACTION_ASSERT_KEEP,
    ACTION_KEEP_DEASSERT,
    ACTION_INVERT_KEEP,
    ACTION_DEASSERT_ASSERT,
    ACTION_DEASSERT_KEEP,
    ACTION_KEEP_ASSERT,
    ACTION_KEEP_INVERT,
};

enum field {
    FIELD_DR,
    FIELD_M,
    FIELD_TREXT,
    FIELD_SEL,
    FIELD_SESSION,
    FIELD_TARGET,
    FIELD_Q,
    FIELD_UPDN,
    FIELD_ACTION,
    FIELD_BANK,
    FIELD_POINTER,
    FIELD_LENGTH, /* of the payload, or of what is to be read or erased */
    FIELD_TRUNCATE,
    FIELD_HANDLE, /* or the RN16 */
    FIELD_DATA,
    FIELD_RFU,
    FIELD_U,
    FIELD_HIDE_EPC,
    FIELD_HIDE_TID,
    FIELD_HIDE_USER,
    FIELD_RANGE,
    FIELD_COUNT,
};

enum field_form {
    FORM_NUMBER,
    FORM_HEX,
    FORM_EBV,
    FORM_WIDE,         /* the payload, of `width` bits */
    FORM_PAYLOAD,      /* FIELD_LENGTH units of `width` bits */
    FORM_LOCK_PAYLOAD, /* the same, but only if FIELD_ACTION is set */
};

struct field_layout {
    const char *name;
    enum field field;
    unsigned width;
    enum field_form form;
    const char *const *value_names; /* one for every value, or NULL */
};

enum reply_kind {
    REPLY_NONE,
    REPLY_RN16,   /* 16 bits and no CRC */
    REPLY_EPC,    /* PC, XPC, EPC, CRC */
    REPLY_NUMBER, /* a handle or an RN16, CRC; with `short_bits`, or an error reply */
    REPLY_RESULT, /* 0, words, handle, CRC; or 1, error code, handle, CRC */
    REPLY_RAW,    /* bits without a CRC */
    REPLY_DATA,   /* another protocol's: data, and a CRC of 16 bits */
};

struct reply_format {
    enum reply_kind kind;
    bool delayed;     /* up to 20 ms, and with a pilot */
    size_t data_bits; /* of a result, or of a raw reply */
    bool open_ended;  /* a result whose length only its end shows */
    bool contended;   /* any one of several tags' replies will do */

    /* Mostly for REPLY_DATA. */
    size_t unit_bits;  /* of more data, for each unit of the command's FIELD_LENGTH */
    size_t short_bits; /* a second length that the whole reply may have, or 0 */
    bool (*check)(struct bits *reply);
    void (*identify)(struct identity *identity, const struct bits *data); /* may be NULL */
};

enum { COMMAND_MAX_FIELDS = 9 };

struct command_layout {
    const char *name;
    unsigned id;
    unsigned code, code_bits;
    unsigned crc_bits;
    struct field_layout fields[COMMAND_MAX_FIELDS]; /* up to the first without a name */
    struct reply_format reply;
    bool preamble; /* instead of a frame-sync */
};

struct command {
    const struct command_layout *layout;
    uint32_t field[FIELD_COUNT];
    struct bits payload;
    double pause_us; /* of plain carrier afterwards, beyond T4 */
};

extern const struct command_layout gen2_commands[];

#define COMMAND(id, ...) ((struct command){.layout = &gen2_commands[id], .field = {__VA_ARGS__}})

void command_encode(const struct command *command, struct bits *bits);

struct command_verdict {
    size_t field_count; /* how many of the layout's fields the frame held */
    bool length_ok;
    bool crc_ok; /* true where there is no CRC */
};

/* `custom` is a table of further commands, ended by a row without a name, or NULL. An unknown code
 * leaves the layout NULL. */
struct command_verdict command_decode(const struct bits *bits, const struct command_layout *custom,
                                      struct command *command);

/* The same with only the commands of `table`. */
struct command_verdict command_decode_from(const struct bits *bits,
                                           const struct command_layout *table,
                                           struct command *command);

/* What a tag answers. A first Kill is answered like Access, which only the caller can know. */
struct reply_format command_reply(const struct command *command);

#endif
