/* TCP addresses and sockets, IPv4 or IPv6. No socket here blocks. */
#ifndef SDRFID_LLRP_ENDPOINT_H
#define SDRFID_LLRP_ENDPOINT_H

#include <stdbool.h>

#include "base/status.h"

enum { LLRP_HOST_SIZE = 256, LLRP_URI_SIZE = LLRP_HOST_SIZE + 20 };

struct llrp_endpoint {
    char host[LLRP_HOST_SIZE];
    unsigned port;
};

/* [llrp://]HOST[:PORT], with an IPv6 address in brackets. The usual port is 5084. */
enum status llrp_endpoint_parse(struct llrp_endpoint *endpoint, const char *text,
                                struct error *error);

void llrp_endpoint_uri(const struct llrp_endpoint *endpoint, char uri[LLRP_URI_SIZE]);

/* Of a numeric address, as llrp_endpoint_listen() leaves it. */
bool llrp_endpoint_is_loopback(const struct llrp_endpoint *endpoint);

/* The host must be numeric. The endpoint becomes the one that was bound. */
enum status llrp_endpoint_listen(struct llrp_endpoint *endpoint, int *listener,
                                 struct error *error);

/* -1 if nobody is there. */
int llrp_endpoint_accept(int listener, struct llrp_endpoint *peer);

/* Starts to connect, to the host's next address with each `attempt`. Looking a name up blocks. Once
 * the socket can be written, llrp_socket_error() tells how it went. */
enum status llrp_endpoint_dial(const struct llrp_endpoint *endpoint, unsigned attempt, int *dialled,
                               struct error *error);

int llrp_socket_error(int socket);

/* Whether what was sent has long gone unacknowledged, which the kernel puts up with for a quarter
 * of an hour. A peer that is there, and only does not read, is not deaf. */
bool llrp_socket_is_deaf(int socket);

#endif
