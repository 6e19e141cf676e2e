#include "llrp/server.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/thread.h"

/* The radio's thread makes no system call for a read, so this one looks. */
enum { BUSY_POLL_MS = 4, IDLE_POLL_MS = 20 };
enum { BATCH_BYTES = 1 << 14, MOST_NOTES = 64, MOST_PARTING = 8 };

#define PARTING_S 2.0
#define DIALLING_S 5.0
#define FIRST_REDIAL_S 0.5
#define LONGEST_REDIAL_S 8.0

struct connection {
    int socket; /* -1 if there is none */
    bool dialled, ended_by_peer;
    double ends_s; /* INFINITY until one side has ended it */
    char peer[LLRP_URI_SIZE];
    size_t in_size, out_sent, out_size;
};

struct llrp_server {
    pthread_mutex_t lock;
    pthread_cond_t ordered;
    pthread_t thread;
    bool started;
    atomic_bool stopping;
    struct llrp_device *device;
    struct llrp_note notes[MOST_NOTES];
    atomic_uint notes_made, notes_taken;

    int listener;
    struct connection connection;
    bool overflowed;
    struct dialler {
        struct llrp_endpoint endpoint; /* with no host if there is none */
        int socket;
        unsigned failures;
        double next_s; /* of the next attempt, or of giving up this one */
    } dialler;

    /* Closing a socket with unread input resets it, and the peer may lose our last words. */
    struct parting {
        int socket;
        double until_s;
    } parting[MOST_PARTING];
    size_t parted;

    uint8_t in[LLRP_MOST_BYTES], out[BATCH_BYTES + LLRP_MOST_REPLY_BYTES];
};

struct llrp_device *llrp_server_lock(struct llrp_server *server)
{
    pthread_mutex_lock(&server->lock);
    return server->device;
}

struct llrp_device *llrp_server_try_lock(struct llrp_server *server)
{
    return pthread_mutex_trylock(&server->lock) == 0 ? server->device : NULL;
}

void llrp_server_unlock(struct llrp_server *server)
{
    pthread_mutex_unlock(&server->lock);
}

bool llrp_server_await_order(struct llrp_server *server, double timeout_s)
{
    const struct llrp_order *order = &llrp_server_lock(server)->schedule.order;
    if (!order->active)
        thread_wait(&server->ordered, &server->lock, thread_clock_s() + timeout_s);
    bool active = order->active;
    llrp_server_unlock(server);
    return active;
}

static void note(struct llrp_server *server, enum llrp_note_kind kind, const char *peer,
                 const char *message, const char *text)
{
    if (server->notes_made - server->notes_taken == MOST_NOTES)
        return;
    struct llrp_note *note = &server->notes[server->notes_made % MOST_NOTES];
    *note = (struct llrp_note){.kind = kind, .utc_s = thread_utc_s(), .message = message};
    snprintf(note->peer, sizeof note->peer, "%s", peer);
    snprintf(note->text, sizeof note->text, "%.*s", (int)sizeof note->text - 1, text);
    server->notes_made++;
}

bool llrp_server_next_note(struct llrp_server *server, struct llrp_note *note)
{
    if (server->notes_taken == server->notes_made)
        return false;
    *note = server->notes[server->notes_taken % MOST_NOTES];
    server->notes_taken++;
    return true;
}

static void shut(int *socket)
{
    if (*socket >= 0)
        close(*socket);
    *socket = -1;
}

static void part_with(struct llrp_server *server, int socket)
{
    struct parting *parting = &server->parting[server->parted++ % MOST_PARTING];
    shut(&parting->socket);
    shutdown(socket, SHUT_WR);
    *parting = (struct parting){socket, thread_clock_s() + PARTING_S};
}

static void see_off(struct llrp_server *server)
{
    uint8_t unread[BATCH_BYTES];
    for (struct parting *at = server->parting; at < server->parting + MOST_PARTING; at++) {
        ssize_t count = at->socket < 0 ? 0 : recv(at->socket, unread, sizeof unread, 0);
        if (count == 0 || (count < 0 && errno != EAGAIN) || thread_clock_s() > at->until_s)
            shut(&at->socket);
    }
}

static void drop(struct llrp_server *server, const char *why)
{
    llrp_device_disconnect(llrp_server_lock(server));
    llrp_server_unlock(server);
    note(server, LLRP_DISCONNECTED, server->connection.peer, NULL, why);
    part_with(server, server->connection.socket);
    server->connection.socket = -1;
    server->dialler.next_s = thread_clock_s() + FIRST_REDIAL_S;
}

/* A connection that is ending makes way. */
static void admit(struct llrp_server *server, int socket, const struct llrp_endpoint *peer,
                  bool dialled)
{
    struct connection new = {.socket = socket, .dialled = dialled, .ends_s = INFINITY};
    struct llrp_notice answer;
    llrp_endpoint_uri(peer, new.peer);
    if (server->connection.socket >= 0 && isfinite(server->connection.ends_s))
        drop(server, "");
    bool taken = server->connection.socket >= 0;
    struct llrp_device *device = llrp_server_lock(server);
    if (taken)
        llrp_device_turn_away(device, server->connection.dialled, &answer);
    else
        llrp_device_connect(device);
    llrp_server_unlock(server);
    note(server, taken ? LLRP_TURNED_AWAY : LLRP_CONNECTED, new.peer, NULL,
         taken ? "another client is connected" : "");
    if (taken) {
        send(socket, answer.bytes, answer.writer.size, MSG_NOSIGNAL);
        part_with(server, socket);
    } else {
        server->connection = new;
    }
}

static void fail_dialling(struct llrp_server *server, const char *why)
{
    struct dialler *dialler = &server->dialler;
    char uri[LLRP_URI_SIZE];
    llrp_endpoint_uri(&dialler->endpoint, uri);
    if (dialler->failures == 0)
        note(server, LLRP_UNREACHABLE, uri, NULL, why);
    shut(&dialler->socket);
    dialler->next_s =
        thread_clock_s() + fmin(FIRST_REDIAL_S * exp2(dialler->failures++), LONGEST_REDIAL_S);
}

static void dial(struct llrp_server *server, bool answered)
{
    struct dialler *dialler = &server->dialler;
    bool due = thread_clock_s() >= dialler->next_s;
    struct error error;
    if (dialler->socket >= 0 && (answered || due)) {
        int cause = answered ? llrp_socket_error(dialler->socket) : ETIMEDOUT;
        if (cause) {
            fail_dialling(server, strerror(cause));
            return;
        }
        admit(server, dialler->socket, &dialler->endpoint, true);
        dialler->socket = -1;
        dialler->failures = 0;
    } else if (dialler->endpoint.host[0] && due && server->connection.socket < 0) {
        if (llrp_endpoint_dial(&dialler->endpoint, dialler->failures, &dialler->socket, &error))
            fail_dialling(server, error.text);
        else
            dialler->next_s = thread_clock_s() + DIALLING_S;
    }
}

static void obey(struct llrp_server *server)
{
    struct connection *connection = &server->connection;
    size_t done = 0;
    for (size_t taken = 1; taken > 0 && done < connection->in_size; done += taken) {
        struct llrp_verdict verdict;
        taken = llrp_device_receive(llrp_server_lock(server), server->in + done,
                                    connection->in_size - done, &verdict);
        llrp_server_unlock(server);
        if (verdict.fault.code != LLRP_SUCCESS)
            note(server, LLRP_REFUSED, connection->peer, verdict.name, verdict.fault.text);
    }
    connection->in_size -= done;
    memmove(server->in, server->in + done, connection->in_size);
}

/* Returns whether the device is closing the connection. */
static bool refill(struct llrp_server *server)
{
    struct connection *connection = &server->connection;
    bool closing = false;
    if (connection->out_sent == connection->out_size)
        connection->out_sent = connection->out_size = 0;
    for (bool more = true; more;) {
        struct llrp_writer writer = {.bytes = server->out + connection->out_size,
                                     .capacity = LLRP_MOST_REPLY_BYTES};
        struct llrp_device *device = llrp_server_lock(server);
        more = connection->out_size < BATCH_BYTES && llrp_outbox_pull(&device->outbox, &writer);
        closing = device->closing;
        llrp_server_unlock(server);
        connection->out_size += writer.size;
    }
    return closing;
}

static bool takes_input(const struct llrp_server *server)
{
    return !server->connection.ended_by_peer && server->connection.in_size < sizeof server->in;
}

/* Returns errno if the connection has failed. */
static int exchange(struct llrp_server *server)
{
    struct connection *connection = &server->connection;
    /* Twice, so that a close right behind a request is seen before the next client is. */
    for (int i = 0; i < 2 && takes_input(server); i++) {
        ssize_t count = recv(connection->socket, server->in + connection->in_size,
                             sizeof server->in - connection->in_size, 0);
        if (count < 0 && errno != EAGAIN)
            return errno;
        connection->in_size += count > 0 ? (size_t)count : 0;
        connection->ended_by_peer = count == 0;
    }
    obey(server);
    if ((refill(server) || connection->ended_by_peer) && isinf(connection->ends_s))
        connection->ends_s = thread_clock_s() + PARTING_S;
    ssize_t count = connection->out_size == 0
                        ? 0
                        : send(connection->socket, server->out + connection->out_sent,
                               connection->out_size - connection->out_sent, MSG_NOSIGNAL);
    if (count < 0 && errno != EAGAIN)
        return errno;
    connection->out_sent += count > 0 ? (size_t)count : 0;
    return llrp_socket_is_deaf(connection->socket) ? ETIMEDOUT : 0;
}

static void converse(struct llrp_server *server)
{
    const struct connection *connection = &server->connection;
    int cause = exchange(server);
    if (cause || thread_clock_s() > connection->ends_s ||
        (isfinite(connection->ends_s) && connection->out_size == 0))
        drop(server, cause ? strerror(cause) : "");
}

static void tick(struct llrp_server *server)
{
    struct llrp_device *device = llrp_server_lock(server);
    llrp_device_tick(device, thread_clock_s(), thread_utc_s());
    if (server->stopping)
        llrp_device_shut_down(device);
    if (device->outbox.overflowed && !server->overflowed)
        note(server, LLRP_OVERFLOWED, "", NULL, "reads are being lost, as reports are not taken");
    server->overflowed = device->outbox.overflowed;
    llrp_server_unlock(server);
}

static void *serve(void *context)
{
    struct llrp_server *server = context;
    const struct connection *connection = &server->connection;
    while (!server->stopping || connection->socket >= 0) {
        struct llrp_endpoint peer;
        struct pollfd waits[] = {
            {connection->socket,
             (short)((takes_input(server) ? POLLIN : 0) | (connection->out_size ? POLLOUT : 0)), 0},
            {server->stopping ? -1 : server->listener, POLLIN, 0},
            {server->stopping ? -1 : server->dialler.socket, POLLOUT, 0},
        };
        poll(waits, COUNT_OF(waits), connection->socket >= 0 ? BUSY_POLL_MS : IDLE_POLL_MS);
        tick(server);
        if (connection->socket >= 0)
            converse(server);
        int socket = waits[1].revents ? llrp_endpoint_accept(server->listener, &peer) : -1;
        if (socket >= 0)
            admit(server, socket, &peer, false);
        if (!server->stopping)
            dial(server, waits[2].revents);
        see_off(server);
        if (llrp_server_lock(server)->schedule.order.active)
            pthread_cond_signal(&server->ordered);
        llrp_server_unlock(server);
    }
    return NULL;
}

enum status llrp_server_open(struct llrp_server **opened, struct llrp_endpoint *listen,
                             const struct llrp_endpoint *dial, struct error *error)
{
    struct llrp_server *server = calloc(1, sizeof *server);
    if (!server)
        return FAIL_MEMORY(error);
    pthread_mutex_init(&server->lock, NULL);
    thread_condition_init(&server->ordered);
    server->listener = server->connection.socket = server->dialler.socket = -1;
    for (size_t i = 0; i < MOST_PARTING; i++)
        server->parting[i].socket = -1;
    if (dial)
        server->dialler.endpoint = *dial;
    enum status status =
        listen ? llrp_endpoint_listen(listen, &server->listener, error) : STATUS_OK;
    if (status == STATUS_OK)
        *opened = server;
    else
        llrp_server_close(server);
    return status;
}

enum status llrp_server_start(struct llrp_server *server, const struct llrp_device_setup *setup,
                              struct error *error)
{
    server->device = llrp_device_create(setup, thread_utc_s());
    server->started = server->device && thread_start(&server->thread, serve, server);
    return server->started ? STATUS_OK : FAIL_MEMORY(error);
}

void llrp_server_stop(struct llrp_server *server)
{
    server->stopping = true;
    if (server->started)
        pthread_join(server->thread, NULL);
    server->started = false;
}

void llrp_server_close(struct llrp_server *server)
{
    if (!server)
        return;
    llrp_server_stop(server);
    see_off(server);
    for (size_t i = 0; i < MOST_PARTING; i++)
        shut(&server->parting[i].socket);
    shut(&server->listener);
    shut(&server->dialler.socket);
    llrp_device_destroy(server->device);
    pthread_cond_destroy(&server->ordered);
    pthread_mutex_destroy(&server->lock);
    free(server);
}
