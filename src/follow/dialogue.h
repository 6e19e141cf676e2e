/* What the commands and replies so far have settled between a reader and its tags. */
#ifndef SDRFID_FOLLOW_DIALOGUE_H
#define SDRFID_FOLLOW_DIALOGUE_H

#include "follow/traffic.h"

/* A protocol whose commands are in Manchester code, and whose tags answer in FM0. */
struct manchester_protocol {
    const struct command_layout *commands;
    double tolerance; /* of its tags' clocks */
    enum pilot pilot;
    double (*quiet_us)(double blf_hz); /* from a command to its reply */
};

/* Zero-initialised, nothing is known. */
struct dialogue {
    struct return_link link;

    /* The command whose reply is awaited, or NULL. */
    const struct command_layout *pending;
    struct reply_format format;
    bool asks_for_handle;

    /* Private. */
    bool truncation_selected, truncating;
    struct truncation truncation;
    bool has_handle, kill_half_sent;
    uint16_t handle;
    bool brand_selected;
    uint16_t acknowledged; /* the latest ACK's number */
    bool has_rn16, rn16_is_sure;
    uint16_t rn16;                 /* the reply to the last command */
    double reply_end, reply_cycle; /* the cycle is 0 unless that reply was good */
};

/* Completes `heard` by what went before it. */
void dialogue_note_command(struct dialogue *dialogue, const struct manchester_protocol *manchester,
                           struct heard_command *heard);

/* Completes the reply to the pending command in the same way. */
void dialogue_note_reply(struct dialogue *dialogue, struct reply *reply);

void dialogue_note_carrier_off(struct dialogue *dialogue);

/* As reply_open() takes it. */
const struct truncation *dialogue_truncation(const struct dialogue *dialogue);

#endif
