/* The process at the other end of a loopback connection, as Linux's /proc shows it.
 *
 * Simulated time may move on only once a client has sent all that it is going to send, and the
 * protocol does not say when that is. A process whose threads all sleep has. */
#ifndef SDRFID_EMULATOR_PEER_H
#define SDRFID_EMULATOR_PEER_H

#include <stdbool.h>
#include <sys/types.h>

struct peer;

/* 0 if it cannot be found, as for another user's process. `likely` is tried first, and may be 0. */
pid_t peer_find(int socket, pid_t likely);

/* NULL if it cannot be watched. */
struct peer *peer_open(pid_t pid);
void peer_close(struct peer *peer);

/* Also true once it has ended. */
bool peer_is_asleep(struct peer *peer);

#endif
