/* An air interface, as far as a station has to know it. */
#ifndef SDRFID_STATION_PROTOCOL_H
#define SDRFID_STATION_PROTOCOL_H

#include "gen2/command.h"
#include "gen2/link.h"

struct protocol {
    const char *name;
    bool acknowledges; /* its tags want an ACK in time; otherwise no reply has a deadline */

    /* As link_complete() and link_timing(). */
    enum status (*complete)(struct link *link, struct error *error);
    void (*timing)(const struct link *link, struct link_timing *timing);

    enum status (*check_rate)(const struct link *link, double rate_hz, struct error *error);

    /* For a protocol whose frames are levels of equal length, and not PIE; else NULL. */
    void (*frame)(const struct link *link, const struct bits *bits, struct bits *levels);

    /* The levels that its tags need after a gap in the carrier, and their name. May be NULL. */
    const char *(*wake)(struct bits *levels);
};

extern const struct protocol protocol_gen2;

static inline const struct protocol *protocol_of(const struct link *link)
{
    return link->protocol ? link->protocol : &protocol_gen2;
}

#endif
