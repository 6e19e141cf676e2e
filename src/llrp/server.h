/* Serves a device to one client at a time (section 18.1), from a thread of its own. It holds the
 * device's lock for one message at a time, and never while it waits for the network. */
#ifndef SDRFID_LLRP_SERVER_H
#define SDRFID_LLRP_SERVER_H

#include "llrp/device.h"
#include "llrp/endpoint.h"

struct llrp_server;

/* Either may be NULL. `listen` becomes the endpoint that was bound. Clients wait until
 * llrp_server_start(). */
enum status llrp_server_open(struct llrp_server **opened, struct llrp_endpoint *listen,
                             const struct llrp_endpoint *dial, struct error *error);

enum status llrp_server_start(struct llrp_server *server, const struct llrp_device_setup *setup,
                              struct error *error);

/* Ends the ROSpec that runs, and gives the client a moment to take its last reports. The device and
 * the notes can still be looked at. */
void llrp_server_stop(struct llrp_server *server);
void llrp_server_close(struct llrp_server *server);

/* The second gives NULL in place of blocking. */
struct llrp_device *llrp_server_lock(struct llrp_server *server);
struct llrp_device *llrp_server_try_lock(struct llrp_server *server);
void llrp_server_unlock(struct llrp_server *server);

/* Waits up to this long for a ROSpec to run, and says whether one does. */
bool llrp_server_await_order(struct llrp_server *server, double timeout_s);

/* What has happened on the network, for a log. */
struct llrp_note {
    enum llrp_note_kind {
        LLRP_CONNECTED,
        LLRP_DISCONNECTED,
        LLRP_TURNED_AWAY,
        LLRP_UNREACHABLE,
        LLRP_REFUSED,
        LLRP_OVERFLOWED,
    } kind;
    double utc_s;
    char peer[LLRP_URI_SIZE];
    const char *message; /* the one that was refused, or NULL */
    char text[sizeof((struct llrp_fault){0}.text)];
};

/* Never blocks. Notes that are not taken in time are dropped. */
bool llrp_server_next_note(struct llrp_server *server, struct llrp_note *note);

#endif
