/* One slot of an inventory round: RN16, ACK, EPC. */
#ifndef SDRFID_READER_SLOT_H
#define SDRFID_READER_SLOT_H

#include "station/latency.h"
#include "station/phy.h"

enum slot_end {
    SLOT_EMPTY,
    SLOT_COLLIDED,
    SLOT_LATE_ACK, /* an RN16 came, and the radio was too slow for it */
    SLOT_NO_EPC,   /* an RN16 was acknowledged in time, and nothing followed */
    SLOT_BAD_CRC,
    SLOT_UNCLEAR,   /* an EPC or RN16 too weak to believe */
    SLOT_NO_HANDLE, /* the EPC was read, but the handle was lost */
    SLOT_READ,
    SLOT_END_COUNT,
};

enum { SLOT_MOST_TAGS = 3 };

struct slot {
    enum slot_end end;
    unsigned tags;    /* how many seem to have answered; SLOT_MOST_TAGS stands for any more too */
    bool crowded;     /* more than one tag answered, though one may have been read */
    bool may_be_lost; /* a tag may now count itself inventoried without having been read */
    bool may_return;  /* the tag was read, but told so too late */
    bool misguessed;  /* the ACK went out with a wrong guess, and the tag is back in arbitrate */
    uint16_t rn16, handle;
    double rn16_span; /* from the opener's end to that of the last RN16 heard; 0 before one */
    struct reply epc;
};

/* Hears the RN16 after the command that ended at `opener_end`, and acknowledges it. True if an EPC
 * is arriving, when slot_read_epc() must follow; otherwise the slot has ended. */
bool slot_acknowledge(struct phy *phy, enum method method, double opener_end, struct slot *slot);

/* The tag must hear `next` within T2 of its EPC. It is sent if the EPC is good, or if the radio is
 * too slow to know; returns its end, or 0 if a NAK went instead. */
double slot_read_epc(struct phy *phy, enum method method, const struct command *next,
                     const struct truncation *truncation, struct slot *slot);

/* What was in the open window, read to its end. */
struct presence {
    bool heard;  /* any tag, or several */
    bool clear;  /* a reply could be read */
    bool single; /* and nothing else was there */
    bool locked; /* `quality` is set */
    struct reply_quality quality;
};

/* Where all tags send the same `code`, a reply is clear only if it is that code, or nearly. */
void slot_sense(struct phy *phy, double command_end, const struct reply_format *format,
                const struct bits *code, struct reply *reply, struct presence *presence);

/* When the slowest tag's RN16 is over and the next command may start. */
double slot_rn16_over(const struct phy *phy, double opener_end);

#endif
