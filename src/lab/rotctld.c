#include "lab/rotctld.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/thread.h"

enum { LINE_SIZE = 64, ANSWER_WITHIN_S = 10 };

#define POLL_S 0.1
#define ARRIVED_DEG 0.1
#define MOVED_DEG 0.05
/* A rotator with coarse steps stops near the angle. One that stands further off is stuck. */
#define NEAR_DEG 3.0
#define NEAR_AND_STILL_S 1.5
#define STUCK_S 5.0
#define LONGEST_TURN_S 600.0

enum status rotctld_parse(struct rotctld *rotctld, const char *address, struct error *error)
{
    bool bracketed = address[0] == '[';
    const char *host = address + bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":");
    const char *rest = host + length + (bracketed && host[length]);
    char *end = NULL;
    long port = rest[0] == ':' ? strtol(rest + 1, &end, 10) : 4533;
    if (length >= sizeof rotctld->host || (bracketed && !host[length]) || (end ? *end : *rest) ||
        port < 1 || port > UINT16_MAX)
        return FAIL(error, STATUS_INPUT, "'%s' is not HOST or HOST:PORT", address);
    snprintf(rotctld->host, sizeof rotctld->host, "%.*s", length ? (int)length : INT8_MAX,
             length ? host : "127.0.0.1");
    snprintf(rotctld->port, sizeof rotctld->port, "%u", (uint16_t)port);
    return STATUS_OK;
}

static enum status blame(const struct rotctld *rotctld, struct error *error)
{
    error_prefix(error, "the turntable's rotctld at %s:%s", rotctld->host, rotctld->port);
    return STATUS_RADIO;
}

static enum status read_line(struct rotctld *rotctld, char line[LINE_SIZE], struct error *error)
{
    for (size_t length = 0; length < LINE_SIZE;) {
        ssize_t got = recv(rotctld->socket, &line[length], 1, 0);
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            return FAIL(error, STATUS_RADIO, "%s",
                        got == 0          ? "it closed the connection"
                        : errno == EAGAIN ? "it does not answer"
                                          : strerror(errno));
        if (line[length++] == '\n') {
            line[length - 1] = '\0';
            return STATUS_OK;
        }
    }
    return FAIL(error, STATUS_RADIO, "its answer is not rotctld's");
}

static enum status exchange(struct rotctld *rotctld, const char *request, char line[LINE_SIZE],
                            struct error *error)
{
    if (send(rotctld->socket, request, strlen(request), MSG_NOSIGNAL) < 0)
        return FAIL(error, STATUS_RADIO, "%s", strerror(errno));
    return read_line(rotctld, line, error);
}

static enum status take_angle(const char *line, double *angle_deg, struct error *error)
{
    char *end = NULL;
    *angle_deg = strtod(line, &end);
    if (strncmp(line, "RPRT ", 5) == 0)
        return FAIL(error, STATUS_RADIO, "it cannot tell the position (Hamlib's error %ld)",
                    strtol(line + 5, NULL, 10));
    return end > line && isfinite(*angle_deg)
               ? STATUS_OK
               : FAIL(error, STATUS_RADIO, "its answer is not rotctld's");
}

static enum status ask_position(struct rotctld *rotctld, double *azimuth_deg, struct error *error)
{
    char line[LINE_SIZE];
    TRY(exchange(rotctld, "p\n", line, error));
    TRY(take_angle(line, azimuth_deg, error));
    TRY(read_line(rotctld, line, error));
    return take_angle(line, &rotctld->elevation_deg, error);
}

static enum status dial(struct rotctld *rotctld, struct error *error)
{
    const struct timeval patience = {.tv_sec = ANSWER_WITHIN_S};
    struct addrinfo *found = NULL;
    int code = getaddrinfo(rotctld->host, rotctld->port,
                           &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (code != 0)
        return FAIL(error, STATUS_RADIO, "%s", gai_strerror(code));
    for (const struct addrinfo *next = found; next && !rotctld->connected; next = next->ai_next) {
        rotctld->socket = socket(next->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
        rotctld->connected =
            rotctld->socket >= 0 &&
            setsockopt(rotctld->socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
            setsockopt(rotctld->socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
            connect(rotctld->socket, next->ai_addr, next->ai_addrlen) == 0;
        code = errno;
        if (!rotctld->connected && rotctld->socket >= 0)
            close(rotctld->socket);
    }
    freeaddrinfo(found);
    return rotctld->connected ? STATUS_OK
                              : FAIL(error, STATUS_RADIO, "%s; is it running?", strerror(code));
}

enum status rotctld_open(struct rotctld *rotctld, struct error *error)
{
    double azimuth_deg = 0;
    return dial(rotctld, error) == STATUS_OK &&
                   ask_position(rotctld, &azimuth_deg, error) == STATUS_OK
               ? STATUS_OK
               : blame(rotctld, error);
}

void rotctld_close(struct rotctld *rotctld)
{
    if (rotctld->connected)
        close(rotctld->socket);
    rotctld->connected = false;
}

/* Some rotators go from 0 to 360 degrees, and some from -180 to 180. */
static enum status send_off(struct rotctld *rotctld, double angle_deg, struct error *error)
{
    char line[LINE_SIZE];
    for (int tries = 0; tries < 2; tries++) {
        char request[LINE_SIZE];
        snprintf(request, sizeof request, "P %.2f %.2f\n",
                 angle_deg - tries * copysign(360, angle_deg),
                 clamp(rotctld->elevation_deg, -360, 360));
        TRY(exchange(rotctld, request, line, error));
        if (strcmp(line, "RPRT 0") == 0)
            return STATUS_OK;
    }
    return FAIL(error, STATUS_RADIO, "it refuses to turn to %g degrees (Hamlib's error %ld)",
                angle_deg, strtol(line + strcspn(line, " "), NULL, 10));
}

static enum status await_arrival(struct rotctld *rotctld, double angle_deg, double *reached_deg,
                                 struct error *error)
{
    double start_s = thread_clock_s();
    double moved_s = start_s;
    for (double last_deg = INFINITY; !rotctld->interrupted();
         thread_sleep_until(thread_clock_s() + POLL_S)) {
        double azimuth_deg = 0;
        TRY(ask_position(rotctld, &azimuth_deg, error));
        double off_deg = remainder(azimuth_deg - angle_deg, 360);
        double now_s = thread_clock_s();
        bool moved = fabs(azimuth_deg - last_deg) > MOVED_DEG;
        moved_s = moved ? now_s : moved_s;
        last_deg = moved ? azimuth_deg : last_deg;
        if (!moved &&
            fabs(off_deg) <= (now_s - moved_s > NEAR_AND_STILL_S ? NEAR_DEG : ARRIVED_DEG)) {
            *reached_deg = angle_deg + off_deg;
            break;
        }
        if (now_s - moved_s > STUCK_S || now_s - start_s > LONGEST_TURN_S)
            return FAIL(error, STATUS_RADIO, "it is at %g degrees, and does not come to %g",
                        azimuth_deg, angle_deg);
    }
    return STATUS_OK;
}

enum status rotctld_turn(struct rotctld *rotctld, double angle_deg, double *reached_deg,
                         struct error *error)
{
    *reached_deg = NAN;
    enum status status = send_off(rotctld, angle_deg, error);
    if (status == STATUS_OK)
        status = await_arrival(rotctld, angle_deg, reached_deg, error);
    if (isnan(*reached_deg))
        (void)send(rotctld->socket, "S\n", 2, MSG_NOSIGNAL);
    return status == STATUS_OK ? status : blame(rotctld, error);
}
