/* The sockets of an emulated radio: one that listens on loopback, and a session for each client. */
#ifndef SDRFID_EMULATOR_IIOD_LISTENER_H
#define SDRFID_EMULATOR_IIOD_LISTENER_H

#include "emulator/iiod_session.h"
#include "emulator/peer.h"

enum { LISTENER_MOST_CONNECTIONS = 32 };

struct iiod_listener {
    char uri[32]; /* what to give libiio */
    bool has_had_client;
    struct connection {
        struct iiod_session *session; /* NULL if this place is free */
        int socket;
        pid_t pid;
        struct peer *peer; /* only in one connection of a process */
    } connections[LISTENER_MOST_CONNECTIONS];

    /* Private. */
    int socket;
    struct pluto *pluto;
    struct wire *wire;
    bool watches;
};

/* `address` is 127.x.x.x:PORT, since the protocol has no authentication; port 0 takes a free one.
 * With `watches`, iiod_listener_settle() can be used. Close it whether or not this succeeds. */
enum status iiod_listener_open(struct iiod_listener *listener, const char *address,
                               struct pluto *pluto, struct wire *wire, bool watches,
                               struct error *error);
void iiod_listener_close(struct iiod_listener *listener);

/* Waits up to this long for a connection or for bytes, and takes them in. False if none came. */
bool iiod_listener_receive(struct iiod_listener *listener, double timeout_s);

/* Takes in all that the clients will send until they are next answered. */
void iiod_listener_settle(struct iiod_listener *listener);

/* Steps a connection's session, and passes its reply on. True if that may have set the client
 * to work. */
bool iiod_listener_step(struct iiod_listener *listener, struct connection *connection);

void iiod_listener_drop_all(struct iiod_listener *listener);

#endif
