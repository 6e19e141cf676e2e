/* Serves an emulated Pluto on a TCP port, with a thread for each connection. */
#ifndef SDRFID_EMULATOR_IIOD_SERVER_H
#define SDRFID_EMULATOR_IIOD_SERVER_H

#include "emulator/pluto.h"

struct iiod_server;

/* `address` is 127.x.x.x:PORT, since the protocol has no authentication; port 0 takes a free one.
 * The radio stays the caller's. SIGPIPE must be ignored. */
enum status iiod_server_open(struct iiod_server **opened, const char *address, struct pluto *pluto,
                             struct error *error);

/* Drops the connections, and shuts the radio down. */
void iiod_server_close(struct iiod_server *server);

/* What to give libiio. */
const char *iiod_server_uri(const struct iiod_server *server);

/* Accepts connections for up to a tenth of a second. */
void iiod_server_poll(struct iiod_server *server);

#endif
