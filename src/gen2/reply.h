/* Tags' replies (Gen2 6.3.2.12): how long each kind is, and what its bits mean. */
#ifndef SDRFID_GEN2_REPLY_H
#define SDRFID_GEN2_REPLY_H

#include "dsp/backscatter.h"
#include "gen2/command.h"
#include "gen2/identity.h"

enum {
    REPLY_HEADER_BITS = 12, /* enough to know any reply's length, and no reply is shorter */
    REPLY_TRUNCATED_HEADER_BITS = 5,
    REPLY_LONGEST_EPC_BITS = 32 + 16 * EPC_MAX_WORDS,
};

/* A read-protected tag's CRC is zero, so nothing but the signal vouches for its PC. */
#define REPLY_SURE_CLARITY 16.0

/* The Select mask after which tags leave out the start of their EPC. */
struct truncation {
    size_t skipped_bits; /* of the mask's place in the EPC, before the mask */
    struct bits mask;
};

/* From the worst to the best. */
enum reply_verdict {
    VERDICT_SILENT,
    VERDICT_CUT_OFF,
    VERDICT_UNCLEAR, /* too noisy, faded or overlaid to believe, whatever its CRC says */
    VERDICT_BAD_CRC,
    VERDICT_GOOD,
};

struct reply {
    enum reply_verdict verdict;
    enum reply_kind kind;
    struct reply_quality quality; /* from VERDICT_UNCLEAR up */
    struct bits bits;             /* likewise */

    /* The rest is for VERDICT_GOOD. */
    uint16_t number; /* the RN16 or handle */
    bool refused;    /* a result that carries an error code */
    uint8_t error_code;
    struct bits data; /* a result's words, a raw reply, or what a truncated reply holds */
    bool truncated;
    bool has_identity; /* false for a truncated reply whose start is unknown */
    struct identity identity;
};

/* Fills in what `bits` and `quality` say. False if the CRC is wrong. `truncation` is NULL unless a
 * Select asked for it. */
bool reply_open(const struct reply_format *format, const struct truncation *truncation,
                struct reply *reply);

bool reply_is_truncated(const struct reply_format *format, const struct truncation *truncation,
                        const struct bits *header);

/* The length that a reply starting with `header` has; a likely length where it is open. */
size_t reply_length(const struct reply_format *format, const struct bits *header);
size_t reply_likely_length(const struct reply_format *format);
size_t reply_longest_length(const struct reply_format *format);

bool reply_has_crc(const struct reply *reply);

const char *reply_error_text(uint8_t code);

#endif
