/* Reads one reply to its end and decides whether to believe it. Live reception and the decoding of
 * recordings differ only in where the samples come from. */
#ifndef SDRFID_GEN2_REPLY_H
#define SDRFID_GEN2_REPLY_H

#include "dsp/backscatter.h"
#include "gen2/command.h"
#include "gen2/identity.h"

enum { REPLY_HEADER_BITS = 12 }; /* enough to know any reply's length, and no reply is shorter */

struct reply_source {
    struct backscatter *rx; /* already told what to expect */
    /* backscatter_advance() with the samples that it needs; REPLY_WAITING if there are no more. */
    enum reply_state (*advance)(void *context, size_t bit_count, bool whole);
    void *context;
    /* Which replies there is time to read twice: an RN16 has an ACK waiting for it. */
    enum { REFINE_NONE, REFINE_WITH_CRC, REFINE_ALL } refines;
};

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

/* `truncation` is NULL unless a Select asked for it. */
void reply_read(const struct reply_source *source, const struct reply_format *format,
                const struct truncation *truncation, struct reply *reply);

/* The length that a reply starting with `header` has; a likely length where it is open. */
size_t reply_length(const struct reply_format *format, const struct bits *header);
size_t reply_likely_length(const struct reply_format *format);
size_t reply_longest_length(const struct reply_format *format);

/* Follows a reply that has `bit_count` bits, or whole words more, until it stops. Returns the bits
 * that it had, or 0 if it ran on or was lost. */
size_t reply_find_end(const struct reply_source *source, size_t bit_count, size_t most_bits);

bool reply_has_crc(const struct reply *reply);

const char *reply_error_text(uint8_t code);

#endif
