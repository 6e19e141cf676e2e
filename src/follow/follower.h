/* Follows one reader's traffic, with its carrier near 0 Hz: commands, and the replies that they
 * call for. */
#ifndef SDRFID_FOLLOW_FOLLOWER_H
#define SDRFID_FOLLOW_FOLLOWER_H

#include "follow/dialogue.h"
#include "follow/history.h"

/* The commands that are known beyond Gen2's. */
struct vocabulary {
    const struct command_layout *custom; /* as for command_decode() */
    const struct manchester_protocol *manchester;
};

struct follower;

/* The observer is told of every reply that was due, whatever its verdict. Memory does not grow with
 * the stream. */
struct follower *follower_create(double rate_hz, struct vocabulary vocabulary,
                                 struct traffic_observer observer);
void follower_destroy(struct follower *follower);

/* Begins a stream. Of an earlier one, only the link is kept, as the first to try. */
void follower_start(struct follower *follower, int64_t first_sample);

/* Samples are put straight into the follower's history: up to HISTORY_STEP at follower_space(),
 * and then follower_take() with their number, and with the other carriers that are in them. */
iq *follower_space(struct follower *follower);
void follower_take(struct follower *follower, size_t count, const struct neighbours *neighbours);
void follower_finish(struct follower *follower);

/* Everything that starts before this sample has been reported. */
double follower_settled(const struct follower *follower);

#endif
