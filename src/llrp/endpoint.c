#include "llrp/endpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { USUAL_PORT = 5084, BACKLOG = 8 };

/* Small, so that reports wait in the queue, where they outlast the connection. */
enum { SEND_BUFFER_BYTES = 1 << 16 };

/* Either way, a client that has vanished is given up after about half a minute. */
enum { IDLE_S = 15, PROBE_EVERY_S = 5, PROBES = 3, MOST_RETRANSMISSIONS = 7 };

#define SCHEME "llrp://"

enum status llrp_endpoint_parse(struct llrp_endpoint *endpoint, const char *text,
                                struct error *error)
{
    const char *host = strncmp(text, SCHEME, strlen(SCHEME)) == 0 ? text + strlen(SCHEME) : text;
    bool bracketed = host[0] == '[';
    host += bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":/ ");
    bool closed = !bracketed || host[length] == ']';
    const char *rest = host + length + (bracketed && closed);
    size_t digits = rest[0] == ':' ? strspn(rest + 1, "0123456789") : 0;
    unsigned long port = digits ? strtoul(rest + 1, NULL, 10) : USUAL_PORT;
    /* A bare number would be taken for an address. */
    if (!closed || strspn(host, "0123456789") >= length || length >= sizeof endpoint->host ||
        rest[digits ? digits + 1 : 0] || port > UINT16_MAX)
        return FAIL(error, STATUS_INPUT,
                    "'%.200s' is not an address and port, such as 127.0.0.1:5084 or [::1]:5084",
                    text);
    snprintf(endpoint->host, sizeof endpoint->host, "%.*s", (int)length, host);
    endpoint->port = (unsigned)port;
    return STATUS_OK;
}

void llrp_endpoint_uri(const struct llrp_endpoint *endpoint, char uri[LLRP_URI_SIZE])
{
    snprintf(uri, LLRP_URI_SIZE, strchr(endpoint->host, ':') ? SCHEME "[%s]:%u" : SCHEME "%s:%u",
             endpoint->host, endpoint->port);
}

bool llrp_endpoint_is_loopback(const struct llrp_endpoint *endpoint)
{
    return strncmp(endpoint->host, "127.", 4) == 0 || strcmp(endpoint->host, "::1") == 0;
}

static int resolve(const struct llrp_endpoint *endpoint, int flags, struct addrinfo **found)
{
    char port[8];
    snprintf(port, sizeof port, "%u", endpoint->port);
    struct addrinfo hints = {.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    return getaddrinfo(endpoint->host, port, &hints, found);
}

static void name(struct llrp_endpoint *endpoint, const struct sockaddr_storage *address,
                 socklen_t size)
{
    char port[8] = "";
    *endpoint = (struct llrp_endpoint){.host = "?"};
    getnameinfo((const struct sockaddr *)address, size, endpoint->host, sizeof endpoint->host, port,
                sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    endpoint->port = (unsigned)strtoul(port, NULL, 10);
}

static void set(int socket, int level, int option, int value)
{
    setsockopt(socket, level, option, &value, sizeof value);
}

static void prepare(int socket)
{
    set(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    set(socket, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES);
    set(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    set(socket, IPPROTO_TCP, TCP_KEEPIDLE, IDLE_S);
    set(socket, IPPROTO_TCP, TCP_KEEPINTVL, PROBE_EVERY_S);
    set(socket, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
}

enum status llrp_endpoint_listen(struct llrp_endpoint *endpoint, int *listener, struct error *error)
{
    struct addrinfo *found = NULL;
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char uri[LLRP_URI_SIZE];
    if (resolve(endpoint, AI_NUMERICHOST, &found) != 0)
        return FAIL(error, STATUS_INPUT,
                    "'%s' is not a numeric address; 127.0.0.1 is this machine alone",
                    endpoint->host);
    *listener = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*listener >= 0)
        set(*listener, SOL_SOCKET, SO_REUSEADDR, 1);
    bool listens = *listener >= 0 && bind(*listener, found->ai_addr, found->ai_addrlen) == 0 &&
                   listen(*listener, BACKLOG) == 0 &&
                   getsockname(*listener, (struct sockaddr *)&bound, &size) == 0;
    int cause = errno;
    freeaddrinfo(found);
    llrp_endpoint_uri(endpoint, uri);
    if (!listens)
        return FAIL(error, STATUS_INPUT, "cannot listen on %s: %s", uri, strerror(cause));
    name(endpoint, &bound, size);
    return STATUS_OK;
}

int llrp_endpoint_accept(int listener, struct llrp_endpoint *peer)
{
    struct sockaddr_storage address;
    socklen_t size = sizeof address;
    int socket = accept(listener, (struct sockaddr *)&address, &size);
    if (socket < 0)
        return -1;
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    fcntl(socket, F_SETFL, O_NONBLOCK);
    prepare(socket);
    name(peer, &address, size);
    return socket;
}

enum status llrp_endpoint_dial(const struct llrp_endpoint *endpoint, unsigned attempt, int *dialled,
                               struct error *error)
{
    struct addrinfo *found = NULL;
    int failure = resolve(endpoint, 0, &found);
    if (failure)
        return FAIL(error, STATUS_INPUT, "%s", gai_strerror(failure));
    unsigned count = 1;
    for (const struct addrinfo *more = found->ai_next; more; more = more->ai_next)
        count++;
    const struct addrinfo *chosen = found;
    for (unsigned i = attempt % count; i > 0 && chosen->ai_next; i--)
        chosen = chosen->ai_next;

    int made = socket(chosen->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (made >= 0)
        prepare(made);
    bool begun = made >= 0 &&
                 (connect(made, chosen->ai_addr, chosen->ai_addrlen) == 0 || errno == EINPROGRESS);
    int cause = errno;
    freeaddrinfo(found);
    if (!begun && made >= 0)
        close(made);
    *dialled = begun ? made : -1;
    return begun ? STATUS_OK : FAIL(error, STATUS_INPUT, "%s", strerror(cause));
}

int llrp_socket_error(int socket)
{
    int cause = 0;
    socklen_t size = sizeof cause;
    return getsockopt(socket, SOL_SOCKET, SO_ERROR, &cause, &size) == 0 ? cause : errno;
}

bool llrp_socket_is_deaf(int socket)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 && info.tcpi_unacked > 0 &&
           info.tcpi_retransmits >= MOST_RETRANSMISSIONS &&
           info.tcpi_last_ack_recv > 1000 * (IDLE_S + PROBES * PROBE_EVERY_S);
}
