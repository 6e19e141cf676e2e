/* Follows any reader's traffic in a sample stream: commands, and the replies that they call for. */
#ifndef SDRFID_FOLLOW_FOLLOWER_H
#define SDRFID_FOLLOW_FOLLOWER_H

#include "dsp/pie_rx.h"
#include "follow/listen.h"

struct heard_command {
    const struct pie_frame *frame;
    struct command command; /* its layout is NULL if the code is unknown */
    struct command_verdict verdict;
    double blf_hz; /* what a preamble asks for, else 0 */
};

struct heard_reply {
    const struct command_layout *answers;
    const struct reply *reply;
    const struct return_link *link;
    bool is_handle; /* a Req_RN was answered with the handle, not with a further RN16 */
    double delay_us;
};

struct follower_counts {
    size_t commands, bad_commands;
    size_t replies[VERDICT_GOOD + 1]; /* by verdict, for commands that call for one */
};

struct follower_observer {
    void (*command)(void *context, const struct heard_command *heard);
    void (*reply)(void *context, const struct heard_reply *heard); /* from VERDICT_UNCLEAR up */
    void *context;
};

/* A protocol whose commands are in Manchester code, and whose tags answer in FM0. */
struct manchester_protocol {
    const struct command_layout *commands;
    double tolerance; /* of its tags' clocks */
    enum pilot pilot;
    double (*quiet_us)(double blf_hz); /* from a command to its reply */
};

struct follower;

/* `custom` is as for command_decode(). Memory does not grow with the stream. */
struct follower *follower_create(double rate_hz, const struct command_layout *custom,
                                 const struct manchester_protocol *manchester,
                                 struct follower_observer observer);
void follower_destroy(struct follower *follower);

/* Samples are put straight into the follower's history: up to FOLLOWER_STEP at follower_space(),
 * and then follower_take() with their number. */
enum { FOLLOWER_STEP = 1 << 13 };

iq *follower_space(struct follower *follower);
void follower_take(struct follower *follower, size_t count);
void follower_finish(struct follower *follower);

const struct follower_counts *follower_counts(const struct follower *follower);

#endif
