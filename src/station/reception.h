/* Reads one reply to its end and decides whether to believe it. Live reception and the decoding of
 * recordings differ only in where the samples come from. */
#ifndef SDRFID_STATION_RECEPTION_H
#define SDRFID_STATION_RECEPTION_H

#include "gen2/reply.h"

struct reply_source {
    struct backscatter *rx; /* already told what to expect */
    /* backscatter_advance() with the samples that it needs; REPLY_WAITING if there are no more. */
    enum reply_state (*advance)(void *context, size_t bit_count, bool whole);
    void *context;
    /* Which replies there is time to read twice: an RN16 has an ACK waiting for it. */
    enum { REFINE_NONE, REFINE_WITH_CRC, REFINE_ALL } refines;
};

/* `truncation` is as for reply_open(). */
void reception_read(const struct reply_source *source, const struct reply_format *format,
                    const struct truncation *truncation, struct reply *reply);

/* Follows a reply that has `bit_count` bits, or whole words more, until it stops. Returns the bits
 * that it had, or 0 if it ran on or was lost. */
size_t reception_find_end(const struct reply_source *source, size_t bit_count, size_t most_bits);

#endif
