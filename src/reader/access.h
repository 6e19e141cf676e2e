/* Commands to one tag that has given its handle (Gen2 6.3.2.12.3). None has a deadline. */
#ifndef SDRFID_READER_ACCESS_H
#define SDRFID_READER_ACCESS_H

#include "station/phy.h"

enum outcome {
    OUTCOME_DONE,
    OUTCOME_REFUSED, /* with `error_code` */
    OUTCOME_SILENT,  /* the tag may or may not have acted */
};

enum {
    TAG_ERROR_OVERRUN = 0x03,
    TAG_ERROR_LOCKED = 0x04,
    TAG_ERROR_TIMEOUT = 0x08,
    TAG_ERROR_POWER = 0x0B
};

struct access {
    struct phy *phy;
    uint16_t handle;
    uint8_t error_code;
    bool may_have_changed; /* a command that writes was sent, and not refused */
    struct reply reply;    /* the latest */
};

/* Sends the command with the handle filled in, once. A reply with another handle is no reply. */
enum outcome access_exchange(struct access *access, struct command *command);

/* One Read, repeated if no reply comes. */
enum outcome access_read(struct access *access, enum bank bank, uint32_t word, size_t count,
                         uint16_t *words);

/* Req_RN, for a cover code. It also shows whether the tag still holds the handle. */
enum outcome access_cover(struct access *access, uint16_t *cover);

/* Req_RN, and then the command with its FIELD_DATA covered; a field of 32 bits is covered twice. */
enum outcome access_send_covered(struct access *access, struct command *command);

/* Access or Kill, in its two halves. A wrong password gives silence, and ends the handle; during
 * a security timeout any is refused. */
enum outcome access_send_password(struct access *access, enum command_id id, uint32_t password);

/* ACK with the handle, which makes the tag send its EPC as it now is. */
enum outcome access_reidentify(struct access *access, struct identity *identity);

/* As much of the TID's first TID_MAX_WORDS as the tag has; none if it cannot be read. */
enum outcome access_read_tid(struct access *access, struct identity *identity);

/* The air time to allow for one access_exchange(), and for access_send_covered(). */
double access_exchange_us(const struct phy *phy, const struct command *command);
double access_send_covered_us(const struct phy *phy, const struct command *command);

/* The same for access_reidentify(), to a tag that is expected to have this EPC. */
double access_reidentify_us(const struct phy *phy, const struct identity *identity);

/* The air time to allow for access_read_tid(). */
double access_read_tid_us(const struct phy *phy);

#endif
