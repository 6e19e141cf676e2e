#include "emulator/iiod_server.h"

#include <stdlib.h>
#include <sys/prctl.h>

#include "base/numeric.h"
#include "base/thread.h"
#include "emulator/iiod_listener.h"

#define IDLE_WAIT_S 0.1
#define USUAL_STALL_S 3.0
#define USUAL_PAUSE_S 0.012

/* In simulated time, a streaming client that asks for nothing for so long finds that the radio has
 * run on. */
#define PATIENCE_S 0.5

/* In real time, samples are made in steps this short, so that no request waits for them; and if the
 * host cannot make them fast enough, the clock slips rather than leave every request unanswered. */
#define STEP_S 200e-6
#define MOST_LAG_S 0.5

struct iiod_server {
    struct iiod_setup setup;
    struct pluto *pluto;
    struct wire wire;
    struct iiod_listener listener;
    bool unsettled;                            /* a client may be at work */
    double origin_s, heard_s, stalled_until_s; /* on the host's clock */
};

enum status iiod_server_open(struct iiod_server **opened, struct world *world,
                             const struct iiod_setup *setup, struct error *error)
{
    struct iiod_server *server = calloc(1, sizeof *server);
    if (!server || !(server->pluto = pluto_create(world, !setup->real_time))) {
        free(server);
        return FAIL_MEMORY(error);
    }
    server->setup = *setup;
    wire_init(&server->wire, &pluto_scene(server->pluto)->link, setup->seed);
    /* The usual slack of 50 us would be added to every wait. */
    prctl(PR_SET_TIMERSLACK, 1000);
    enum status status = iiod_listener_open(&server->listener, setup->address, server->pluto,
                                            &server->wire, !setup->real_time, error);
    if (status == STATUS_OK)
        *opened = server;
    else
        iiod_server_close(server);
    return status;
}

void iiod_server_close(struct iiod_server *server)
{
    if (!server)
        return;
    iiod_listener_close(&server->listener);
    pluto_destroy(server->pluto);
    free(server);
}

const char *iiod_server_uri(const struct iiod_server *server)
{
    return server->listener.uri;
}

const struct pluto *iiod_server_radio(const struct iiod_server *server)
{
    return server->pluto;
}

static void strike(struct iiod_server *server, struct fault *fault)
{
    struct pluto *pluto = server->pluto;
    double length_s = fault->length_s;
    fault->time_s = INFINITY;
    switch (fault->kind) {
    case FAULT_UNDERFLOW:
    case FAULT_OVERFLOW:
        pluto_interrupt(pluto, fault->kind == FAULT_UNDERFLOW ? PLUTO_TRANSMITTER : PLUTO_RECEIVER,
                        length_s);
        break;
    case FAULT_PAUSE:
        wire_pause(&server->wire, pluto_now_s(pluto), length_s > 0 ? length_s : USUAL_PAUSE_S);
        break;
    case FAULT_BUSY:
        pluto_linger(pluto);
        break;
    case FAULT_STALL: /* a client's timeout goes by the host's clock */
        length_s = length_s > 0 ? length_s : USUAL_STALL_S;
        server->stalled_until_s = thread_clock_s() + length_s;
        pluto_run_to(pluto, pluto_now_s(pluto) + length_s);
        break;
    case FAULT_DISCONNECT:
        iiod_listener_drop_all(&server->listener);
        break;
    }
}

/* Sends off the requests that have come, and gives the connection that is due first, or NULL. */
static struct connection *accept_requests(struct iiod_server *server, double now_s, double *due_s)
{
    struct connection *first = NULL;
    *due_s = INFINITY;
    for (size_t i = 0; i < LISTENER_MOST_CONNECTIONS; i++) {
        struct connection *connection = &server->listener.connections[i];
        if (!connection->session)
            continue;
        iiod_session_accept(connection->session, now_s);
        if (iiod_session_due_s(connection->session) < *due_s) {
            *due_s = iiod_session_due_s(connection->session);
            first = connection;
        }
    }
    return first;
}

/* Runs the radio to `time_s`, unless a fault comes first; a fault waits for a stream. */
static bool reach(struct iiod_server *server, double time_s)
{
    struct fault *fault =
        pluto_is_streaming(server->pluto) ? faults_next(&server->setup.faults) : NULL;
    bool strikes = fault && fault->time_s < time_s;
    pluto_run_to(server->pluto, strikes ? fault->time_s : time_s);
    if (strikes)
        strike(server, fault);
    return !strikes;
}

static void poll_simulated(struct iiod_server *server)
{
    double due_s = 0;
    if (server->unsettled) {
        iiod_listener_settle(&server->listener);
        server->heard_s = thread_clock_s();
    }
    struct connection *connection = accept_requests(server, pluto_now_s(server->pluto), &due_s);
    if (connection) {
        server->unsettled =
            !reach(server, due_s) || iiod_listener_step(&server->listener, connection);
        return;
    }
    server->unsettled = iiod_listener_receive(&server->listener, IDLE_WAIT_S);
    double away_s = thread_clock_s() - server->heard_s;
    if (away_s > PATIENCE_S && pluto_is_streaming(server->pluto)) {
        pluto_run_to(server->pluto, pluto_now_s(server->pluto) + away_s);
        server->heard_s += away_s;
    }
}

static void poll_in_real_time(struct iiod_server *server)
{
    double due_s = 0;
    double radio_s = pluto_now_s(server->pluto);
    bool streaming = pluto_is_streaming(server->pluto);
    if (!server->listener.has_had_client) {
        iiod_listener_receive(&server->listener, IDLE_WAIT_S);
        server->origin_s = thread_clock_s();
        return;
    }
    double lag_s = thread_clock_s() - server->origin_s - radio_s;
    server->origin_s += streaming ? fmax(0, lag_s - MOST_LAG_S) : 0;
    double now_s = thread_clock_s() - server->origin_s;
    struct connection *connection = accept_requests(server, now_s, &due_s);
    double next_s = fmin(due_s, radio_s + (streaming ? STEP_S : IDLE_WAIT_S));
    if (iiod_listener_receive(&server->listener, next_s - now_s) ||
        thread_clock_s() - server->origin_s < next_s)
        return;
    if (reach(server, next_s) && next_s == due_s)
        iiod_listener_step(&server->listener, connection);
}

void iiod_server_poll(struct iiod_server *server)
{
    if (thread_clock_s() < server->stalled_until_s)
        thread_sleep_until(fmin(server->stalled_until_s, thread_clock_s() + IDLE_WAIT_S));
    else if (server->setup.real_time)
        poll_in_real_time(server);
    else
        poll_simulated(server);
}
