#include "emulator/iiod_listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/thread.h"

/* A client that cannot be watched is taken to have finished after this much silence, and so is one
 * that never sleeps after the second. */
#define UNWATCHED_SILENCE_S 2e-3
#define LONGEST_WORK_S 1.0

/* Between two looks at a client that is at work, after the first few. */
#define LOOK_PAUSE_S 30e-6

enum { LOOPBACK_NET = 127, LOOKS_WITHOUT_PAUSE = 4, SEND_TIMEOUT_S = 2 };

static struct connection *connection_of(struct iiod_listener *listener, pid_t pid)
{
    for (size_t i = 0; i < LISTENER_MOST_CONNECTIONS; i++)
        if (listener->connections[i].session && listener->connections[i].pid == pid)
            return &listener->connections[i];
    return NULL;
}

static void drop(struct iiod_listener *listener, struct connection *connection)
{
    struct connection dropped = *connection;
    *connection = (struct connection){0};
    if (!dropped.session)
        return;
    iiod_session_destroy(dropped.session);
    close(dropped.socket);
    struct connection *heir = connection_of(listener, dropped.pid);
    if (heir && dropped.peer)
        heir->peer = dropped.peer;
    else
        peer_close(dropped.peer);
}

void iiod_listener_drop_all(struct iiod_listener *listener)
{
    for (size_t i = 0; i < LISTENER_MOST_CONNECTIONS; i++)
        drop(listener, &listener->connections[i]);
}

static void admit(struct iiod_listener *listener)
{
    int socket = accept(listener->socket, NULL, NULL);
    if (socket < 0)
        return;
    size_t place = 0;
    while (place < LISTENER_MOST_CONNECTIONS && listener->connections[place].session)
        place++;
    struct iiod_session *session = place < LISTENER_MOST_CONNECTIONS && socket < FD_SETSIZE
                                       ? iiod_session_create(listener->pluto, listener->wire)
                                       : NULL;
    if (!session) {
        close(socket);
        return;
    }
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){.tv_sec = SEND_TIMEOUT_S},
               sizeof(struct timeval));
    pid_t pid = listener->watches ? peer_find(socket, listener->connections[0].pid) : 0;
    struct peer *peer = connection_of(listener, pid) ? NULL : peer_open(pid);
    listener->connections[place] = (struct connection){session, socket, pid, peer};
    listener->has_had_client = true;
}

static void take_bytes(struct iiod_listener *listener, struct connection *connection)
{
    size_t size = 0;
    char *space = iiod_session_space(connection->session, &size);
    ssize_t count = recv(connection->socket, space, size, MSG_DONTWAIT);
    if (count > 0)
        iiod_session_received(connection->session, (size_t)count);
    else if (count == 0 || errno != EAGAIN)
        drop(listener, connection);
}

bool iiod_listener_receive(struct iiod_listener *listener, double timeout_s)
{
    fd_set readable;
    int last = listener->socket;
    FD_ZERO(&readable);
    FD_SET(listener->socket, &readable);
    for (size_t i = 0; i < LISTENER_MOST_CONNECTIONS; i++) {
        const struct connection *connection = &listener->connections[i];
        size_t size = 0;
        if (connection->session)
            iiod_session_space(connection->session, &size);
        if (size > 0) {
            FD_SET(connection->socket, &readable);
            last = connection->socket > last ? connection->socket : last;
        }
    }
    struct timespec timeout = {0, (long)(1e9 * clamp(timeout_s, 0, 0.999))};
    if (pselect(last + 1, &readable, NULL, NULL, &timeout, NULL) <= 0)
        return false;
    for (size_t i = 0; i < LISTENER_MOST_CONNECTIONS; i++)
        if (listener->connections[i].session &&
            FD_ISSET(listener->connections[i].socket, &readable))
            take_bytes(listener, &listener->connections[i]);
    if (FD_ISSET(listener->socket, &readable))
        admit(listener);
    return true;
}

/* Clears `watched` if there is a client of which that cannot be told. */
static bool all_sleep(struct iiod_listener *listener, bool *watched)
{
    for (size_t i = 0; i < LISTENER_MOST_CONNECTIONS; i++) {
        const struct connection *connection = &listener->connections[i];
        *watched &= !connection->session || connection->pid != 0;
        if (connection->peer && !peer_is_asleep(connection->peer))
            return false;
    }
    return true;
}

void iiod_listener_settle(struct iiod_listener *listener)
{
    double give_up_s = thread_clock_s() + LONGEST_WORK_S;
    for (unsigned looks = 0; thread_clock_s() < give_up_s;) {
        bool watched = true;
        bool asleep = all_sleep(listener, &watched);
        double timeout_s = asleep                          ? (watched ? 0 : UNWATCHED_SILENCE_S)
                           : looks++ < LOOKS_WITHOUT_PAUSE ? 0
                                                           : LOOK_PAUSE_S;
        if (iiod_listener_receive(listener, timeout_s))
            looks = 0;
        else if (asleep)
            return;
    }
}

bool iiod_listener_step(struct iiod_listener *listener, struct connection *connection)
{
    const char *reply = NULL;
    size_t size = iiod_session_step(connection->session, &reply);
    bool ended = iiod_session_has_ended(connection->session);
    for (size_t sent = 0; sent < size;) {
        ssize_t count = send(connection->socket, reply + sent, size - sent, MSG_NOSIGNAL);
        ended |= count <= 0;
        sent = count > 0 ? sent + (size_t)count : size;
    }
    if (ended)
        drop(listener, connection);
    /* The samples are all that follows their go-ahead, which spares a look at the client. */
    bool awaited = !ended && listener->watches && iiod_session_awaits_samples(connection->session);
    while (awaited && connection->session && iiod_session_awaits_samples(connection->session))
        awaited = iiod_listener_receive(listener, UNWATCHED_SILENCE_S);
    return !awaited && (ended || size > 0);
}

static enum status parse_address(const char *text, struct sockaddr_in *address, struct error *error)
{
    char host[INET_ADDRSTRLEN + 1];
    const char *colon = strrchr(text, ':');
    char *end = NULL;
    unsigned long port = colon ? strtoul(colon + 1, &end, 10) : 0;
    snprintf(host, sizeof host, "%.*s", colon ? (int)(colon - text) : 0, text);
    *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    if (!colon || end == colon + 1 || *end || port > UINT16_MAX ||
        inet_pton(AF_INET, host, &address->sin_addr) != 1)
        return FAIL(error, STATUS_INPUT,
                    "'%s' is not a numeric address and port, such as 127.0.0.1:30431", text);
    if (ntohl(address->sin_addr.s_addr) >> 24 != LOOPBACK_NET)
        return FAIL(error, STATUS_INPUT,
                    "%s is not a loopback address; the emulator has no authentication", host);
    return STATUS_OK;
}

enum status iiod_listener_open(struct iiod_listener *listener, const char *address,
                               struct pluto *pluto, struct wire *wire, bool watches,
                               struct error *error)
{
    struct sockaddr_in local;
    socklen_t size = sizeof local;
    *listener =
        (struct iiod_listener){.socket = -1, .pluto = pluto, .wire = wire, .watches = watches};
    TRY(parse_address(address, &local, error));
    listener->socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener->socket < 0 ||
        setsockopt(listener->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(listener->socket, (struct sockaddr *)&local, size) != 0 ||
        listen(listener->socket, LISTENER_MOST_CONNECTIONS) != 0 ||
        getsockname(listener->socket, (struct sockaddr *)&local, &size) != 0)
        return FAIL(error, STATUS_INPUT, "cannot listen on %s: %s", address, strerror(errno));
    char host[INET_ADDRSTRLEN];
    inet_ntop(AF_INET, &local.sin_addr, host, sizeof host);
    snprintf(listener->uri, sizeof listener->uri, "ip:%s:%u", host, ntohs(local.sin_port));
    return STATUS_OK;
}

void iiod_listener_close(struct iiod_listener *listener)
{
    iiod_listener_drop_all(listener);
    if (listener->socket >= 0)
        close(listener->socket);
}
