#include "emulator/iiod_server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/thread.h"
#include "emulator/iiod_session.h"

enum { MOST_CONNECTIONS = 32, POLL_MS = 100, LOOPBACK_NET = 127 };

struct connection {
    struct iiod_server *server;
    bool used;
    atomic_bool finished;
    int socket;
    pthread_t thread;
};

struct iiod_server {
    struct pluto *pluto;
    int socket;
    char uri[32];
    pthread_mutex_t lock; /* over `used` and `socket` of the connections */
    struct connection connections[MOST_CONNECTIONS];
};

static void drop_all(struct iiod_server *server)
{
    pthread_mutex_lock(&server->lock);
    for (size_t i = 0; i < MOST_CONNECTIONS; i++)
        if (server->connections[i].used)
            shutdown(server->connections[i].socket, SHUT_RDWR);
    pthread_mutex_unlock(&server->lock);
}

static FILE *open_copy(int socket, const char *mode)
{
    int copy = dup(socket);
    FILE *file = copy < 0 ? NULL : fdopen(copy, mode);
    if (!file && copy >= 0)
        close(copy);
    return file;
}

static void *serve(void *argument)
{
    struct connection *connection = argument;
    FILE *in = open_copy(connection->socket, "r");
    FILE *out = open_copy(connection->socket, "w");
    if (in && out && iiod_session_run(connection->server->pluto, in, out))
        drop_all(connection->server);
    if (in)
        fclose(in);
    if (out)
        fclose(out);
    shutdown(connection->socket, SHUT_RDWR);
    connection->finished = true;
    return NULL;
}

static void reap(struct iiod_server *server, bool all)
{
    for (size_t i = 0; i < MOST_CONNECTIONS; i++) {
        struct connection *connection = &server->connections[i];
        if (!connection->used || !(all || connection->finished))
            continue;
        pthread_join(connection->thread, NULL);
        pthread_mutex_lock(&server->lock);
        close(connection->socket);
        connection->used = false;
        pthread_mutex_unlock(&server->lock);
    }
}

void iiod_server_poll(struct iiod_server *server)
{
    struct pollfd listening = {server->socket, POLLIN, 0};
    int socket = poll(&listening, 1, POLL_MS) > 0 ? accept(server->socket, NULL, NULL) : -1;
    reap(server, false);
    if (socket < 0)
        return;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    struct connection *connection = server->connections;
    while (connection < server->connections + MOST_CONNECTIONS - 1 && connection->used)
        connection++;
    bool taken = false;
    pthread_mutex_lock(&server->lock);
    if (!connection->used) {
        connection->server = server;
        connection->socket = socket;
        connection->finished = false;
        taken = connection->used = thread_start(&connection->thread, serve, connection);
    }
    pthread_mutex_unlock(&server->lock);
    if (!taken)
        close(socket);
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

enum status iiod_server_open(struct iiod_server **opened, const char *address, struct pluto *pluto,
                             struct error *error)
{
    struct sockaddr_in local;
    socklen_t size = sizeof local;
    TRY(parse_address(address, &local, error));
    struct iiod_server *server = calloc(1, sizeof *server);
    if (!server)
        return FAIL_MEMORY(error);
    server->pluto = pluto;
    server->socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    pthread_mutex_init(&server->lock, NULL);
    if (server->socket < 0 ||
        setsockopt(server->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(server->socket, (struct sockaddr *)&local, size) != 0 ||
        listen(server->socket, MOST_CONNECTIONS) != 0 ||
        getsockname(server->socket, (struct sockaddr *)&local, &size) != 0) {
        error_set(error, "cannot listen on %s: %s", address, strerror(errno));
        iiod_server_close(server);
        return STATUS_INPUT;
    }
    char host[INET_ADDRSTRLEN];
    inet_ntop(AF_INET, &local.sin_addr, host, sizeof host);
    snprintf(server->uri, sizeof server->uri, "ip:%s:%u", host, ntohs(local.sin_port));
    *opened = server;
    return STATUS_OK;
}

void iiod_server_close(struct iiod_server *server)
{
    if (!server)
        return;
    if (server->socket >= 0)
        close(server->socket);
    drop_all(server);
    pluto_shut_down(server->pluto);
    reap(server, true);
    pthread_mutex_destroy(&server->lock);
    free(server);
}

const char *iiod_server_uri(const struct iiod_server *server)
{
    return server->uri;
}
