/* Serves an emulated Pluto on a TCP port, and keeps its time, which starts with the first client.
 *
 * Simulated time goes from one event to the next, and stands still while a client works; so the
 * link and the radio take time, the host takes none, and a run repeats. Real time is the host's
 * clock, and waits for nobody. */
#ifndef SDRFID_EMULATOR_IIOD_SERVER_H
#define SDRFID_EMULATOR_IIOD_SERVER_H

#include "emulator/faults.h"
#include "emulator/pluto.h"

struct iiod_setup {
    const char *address; /* as for iiod_listener_open() */
    struct faults faults;
    bool real_time;
    uint64_t seed;
};

struct iiod_server;

/* The world stays the caller's. */
enum status iiod_server_open(struct iiod_server **opened, struct world *world,
                             const struct iiod_setup *setup, struct error *error);

/* Drops the connections. */
void iiod_server_close(struct iiod_server *server);

/* What to give libiio. */
const char *iiod_server_uri(const struct iiod_server *server);

const struct pluto *iiod_server_radio(const struct iiod_server *server);

/* Does the next thing that there is to do, or waits a tenth of a second for one. */
void iiod_server_poll(struct iiod_server *server);

#endif
