#include "report/mqtt.h"

#include <errno.h>
#include <math.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/thread.h"
#include "report/outbox.h"
#include "report/render.h"

enum { QOS = 1, KEEPALIVE_S = 15, LOOP_MS = 10, MOST_IN_FLIGHT = 16 };

#define FIRST_RETRY_S 0.25
#define LONGEST_RETRY_S 4.0
#define CLOSING_PATIENCE_S 3.0

/* Belongs to the thread. Every connection has a new client, so that only the outbox resends. */
struct connection {
    struct mosquitto *client;
    bool accepted, leaving;
    size_t in_flight, retained_in_flight;
    int ids[MOST_IN_FLIGHT];
    struct error complaint;
    struct line message;
};

struct mqtt {
    struct mqtt_setup setup;
    struct connection connection;
    pthread_t thread;
    struct record event; /* the producer's */
    struct line rendered;

    pthread_mutex_t lock; /* for all that follows */
    pthread_cond_t changed;
    struct mqtt_status status;
    struct outbox outbox;
    uint64_t sequence, unreported;
    struct line state;
    bool state_is_new, closing, finished;
};

static void set_problem(struct mqtt *mqtt, const char *problem)
{
    struct mqtt_status *status = &mqtt->status;
    pthread_mutex_lock(&mqtt->lock);
    status->changes +=
        status->connected != !problem || (problem && strcmp(problem, status->problem.text) != 0);
    status->connected = !problem;
    error_set(&status->problem, "%s", problem ? problem : "");
    mqtt->state_is_new = mqtt->state.length > 0;
    pthread_mutex_unlock(&mqtt->lock);
}

static int publish(struct mqtt *mqtt, const char *leaf, const char *text, size_t size, bool retain)
{
    char topic[sizeof mqtt->setup.address.topic + 16];
    int id = 0;
    snprintf(topic, sizeof topic, "%s/%s", mqtt->setup.address.topic, leaf);
    mqtt->connection.retained_in_flight += retain;
    mosquitto_publish(mqtt->connection.client, &id, topic, (int)size, text, QOS, retain);
    return id;
}

static void on_connect(struct mosquitto *client, void *context, int code)
{
    struct mqtt *mqtt = context;
    (void)client;
    mqtt->connection.accepted = code == 0;
    if (code != 0) {
        error_set(&mqtt->connection.complaint, "%s", mosquitto_connack_string(code));
        return;
    }
    set_problem(mqtt, NULL);
    publish(mqtt, "availability", "online", strlen("online"), true);
}

static void report_loss(struct mqtt *mqtt)
{
    struct record record;
    struct line *line = &mqtt->connection.message;
    const struct mqtt_address *address = &mqtt->setup.address;
    record_begin(&record, "loss");
    record_integer(&record, "events", (int64_t)mqtt->unreported);
    record_time(&record, "time_utc", thread_utc_s());
    record_text(&record, strcmp(address->role, "gate") == 0 ? "gate" : "reader", address->name);
    record_integer(&record, "sequence", (int64_t)mqtt->sequence + 1);
    line->length = 0;
    render_json(line, &record);
    if (outbox_put(&mqtt->outbox, line->text, line->length - 1)) {
        mqtt->sequence++;
        mqtt->unreported = 0;
    }
}

/* A broker acknowledges in the order of publishing. */
static void on_publish(struct mosquitto *client, void *context, int id)
{
    struct mqtt *mqtt = context;
    struct connection *connection = &mqtt->connection;
    (void)client;
    if (connection->in_flight == 0 || id != connection->ids[0]) {
        connection->retained_in_flight -= connection->retained_in_flight > 0;
        return;
    }
    memmove(connection->ids, connection->ids + 1, --connection->in_flight * sizeof id);
    pthread_mutex_lock(&mqtt->lock);
    outbox_drop_oldest(&mqtt->outbox);
    mqtt->status.delivered++;
    if (mqtt->unreported > 0 && mqtt->outbox.count <= mqtt->outbox.limit / 2)
        report_loss(mqtt);
    pthread_mutex_unlock(&mqtt->lock);
}

/* Only the log tells why TLS failed. */
static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
    struct connection *connection = &((struct mqtt *)context)->connection;
    (void)client;
    if (level == MOSQ_LOG_ERR && !connection->complaint.text[0])
        error_set(&connection->complaint, "%s", text);
}

static int no_passphrase(char *text, int size, int writing, void *context)
{
    (void)text, (void)size, (void)writing, (void)context;
    return 0;
}

static const char *or_null(const char *text)
{
    return text && text[0] ? text : NULL;
}

static int connect_client(struct mqtt *mqtt, struct mosquitto *client)
{
    const struct mqtt_setup *setup = &mqtt->setup;
    char topic[sizeof setup->address.topic + 16];
    snprintf(topic, sizeof topic, "%s/availability", setup->address.topic);
    mosquitto_connect_callback_set(client, on_connect);
    mosquitto_publish_callback_set(client, on_publish);
    mosquitto_log_callback_set(client, on_log);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    int code = mosquitto_will_set(client, topic, strlen("offline"), "offline", QOS, true);
    if (code == MOSQ_ERR_SUCCESS && setup->user[0])
        code = mosquitto_username_pw_set(client, setup->user, or_null(setup->password));
    if (code == MOSQ_ERR_SUCCESS && setup->address.tls)
        code = mosquitto_tls_set(
            client, or_null(setup->ca_file), or_null(setup->ca_file) ? NULL : "/etc/ssl/certs",
            or_null(setup->certificate_file), or_null(setup->key_file), no_passphrase);
    return code == MOSQ_ERR_SUCCESS
               ? mosquitto_connect(client, setup->address.host, setup->address.port, KEEPALIVE_S)
               : code;
}

/* The state follows the events that led to it. False if nothing can be sent now. */
static bool send_next(struct mqtt *mqtt)
{
    struct connection *connection = &mqtt->connection;
    char *text = connection->message.text;
    size_t size = 0;
    pthread_mutex_lock(&mqtt->lock);
    bool backlog = connection->in_flight < mqtt->outbox.count;
    bool event = backlog && connection->in_flight < MOST_IN_FLIGHT;
    bool state = !backlog && mqtt->state_is_new;
    bool farewell = mqtt->closing && !mqtt->outbox.count && !state && !connection->leaving;
    if (event) {
        size = outbox_peek(&mqtt->outbox, connection->in_flight, text);
    } else if (state) {
        memcpy(text, mqtt->state.text, size = mqtt->state.length - 1);
        mqtt->state_is_new = false;
    }
    pthread_mutex_unlock(&mqtt->lock);

    if (event)
        connection->ids[connection->in_flight++] = publish(mqtt, "event", text, size, false);
    else if (state)
        publish(mqtt, "state", text, size, true);
    else if (farewell)
        publish(mqtt, "availability", "offline", strlen("offline"), true);
    connection->leaving |= farewell;
    return event || state;
}

/* Returns libmosquitto's code once the connection has ended; success only after a farewell. */
static int converse(struct mqtt *mqtt)
{
    struct connection *connection = &mqtt->connection;
    int code = connect_client(mqtt, connection->client);
    while (code == MOSQ_ERR_SUCCESS) {
        if (connection->leaving && connection->retained_in_flight == 0)
            return mosquitto_disconnect(connection->client);
        while (connection->accepted && send_next(mqtt))
            continue;
        code = mosquitto_loop(connection->client, LOOP_MS, 1);
    }
    if (!connection->complaint.text[0])
        error_set(&connection->complaint, "%s",
                  code == MOSQ_ERR_ERRNO ? strerror(errno) : mosquitto_strerror(code));
    return code;
}

/* The topic is the client's name, so that a new connection replaces a dead one at once. */
static void *serve(void *argument)
{
    struct mqtt *mqtt = argument;
    struct connection *connection = &mqtt->connection;
    double retry_s = FIRST_RETRY_S;
    for (bool last_try = false;;) {
        memset(connection, 0, offsetof(struct connection, message));
        connection->client = mosquitto_new(mqtt->setup.address.topic, true, mqtt);
        bool done = connection->client && converse(mqtt) == MOSQ_ERR_SUCCESS;
        mosquitto_destroy(connection->client);
        if (!done)
            set_problem(mqtt, connection->complaint.text);
        if (done || last_try)
            break;

        retry_s = connection->accepted ? FIRST_RETRY_S : fmin(2 * retry_s, LONGEST_RETRY_S);
        double deadline_s = thread_clock_s() + retry_s;
        pthread_mutex_lock(&mqtt->lock);
        while (!mqtt->closing && thread_wait(&mqtt->changed, &mqtt->lock, deadline_s))
            continue;
        last_try = mqtt->closing;
        pthread_mutex_unlock(&mqtt->lock);
    }
    pthread_mutex_lock(&mqtt->lock);
    mqtt->finished = true;
    pthread_cond_broadcast(&mqtt->changed);
    pthread_mutex_unlock(&mqtt->lock);
    return NULL;
}

static void destroy(struct mqtt *mqtt)
{
    outbox_release(&mqtt->outbox);
    pthread_cond_destroy(&mqtt->changed);
    pthread_mutex_destroy(&mqtt->lock);
    mosquitto_lib_cleanup();
    free(mqtt);
}

enum status mqtt_open(struct mqtt **opened, const struct mqtt_setup *setup, struct error *error)
{
    struct mqtt *mqtt = calloc(1, sizeof *mqtt);
    if (!mqtt)
        return FAIL_MEMORY(error);
    mqtt->setup = *setup;
    mosquitto_lib_init();
    pthread_mutex_init(&mqtt->lock, NULL);
    thread_condition_init(&mqtt->changed);
    if (!outbox_init(&mqtt->outbox, setup->queue_limit) ||
        !thread_start(&mqtt->thread, serve, mqtt)) {
        destroy(mqtt);
        return FAIL_MEMORY(error);
    }
    *opened = mqtt;
    return STATUS_OK;
}

/* A thread that hangs on a dead network cannot be stopped, and ends with the program. */
void mqtt_close(struct mqtt *mqtt, struct mqtt_status *status)
{
    if (!mqtt) {
        *status = (struct mqtt_status){0};
        return;
    }
    pthread_mutex_lock(&mqtt->lock);
    mqtt->closing = true;
    pthread_cond_broadcast(&mqtt->changed);
    for (uint64_t delivered = UINT64_MAX; !mqtt->finished && delivered != mqtt->status.delivered;) {
        double deadline_s = thread_clock_s() + CLOSING_PATIENCE_S;
        delivered = mqtt->status.delivered;
        while (!mqtt->finished && thread_wait(&mqtt->changed, &mqtt->lock, deadline_s))
            continue;
    }
    bool finished = mqtt->finished;
    pthread_mutex_unlock(&mqtt->lock);
    mqtt_status(mqtt, status);
    if (!finished) {
        error_set(&status->problem, "it does not answer");
        pthread_detach(mqtt->thread);
        return;
    }
    pthread_join(mqtt->thread, NULL);
    destroy(mqtt);
}

void mqtt_event(struct mqtt *mqtt, const struct record *record)
{
    if (!mqtt)
        return;
    record_begin(&mqtt->event, record->type);
    record_append(&mqtt->event, record);
    if (!record_find(record, "time_utc"))
        record_time(&mqtt->event, "time_utc", thread_utc_s());
    mqtt->rendered.length = 0;

    pthread_mutex_lock(&mqtt->lock);
    record_integer(&mqtt->event, "sequence", (int64_t)++mqtt->sequence);
    render_json(&mqtt->rendered, &mqtt->event);
    if (mqtt->unreported > 0 ||
        !outbox_put(&mqtt->outbox, mqtt->rendered.text, mqtt->rendered.length - 1)) {
        mqtt->unreported++;
        mqtt->status.lost++;
    }
    pthread_mutex_unlock(&mqtt->lock);
}

void mqtt_state(struct mqtt *mqtt, const struct record *record)
{
    if (!mqtt)
        return;
    pthread_mutex_lock(&mqtt->lock);
    mqtt->state.length = 0;
    render_json(&mqtt->state, record);
    mqtt->state_is_new = true;
    pthread_mutex_unlock(&mqtt->lock);
}

void mqtt_status(struct mqtt *mqtt, struct mqtt_status *status)
{
    *status = (struct mqtt_status){0};
    if (!mqtt)
        return;
    pthread_mutex_lock(&mqtt->lock);
    *status = mqtt->status;
    status->waiting = mqtt->outbox.count;
    pthread_mutex_unlock(&mqtt->lock);
}
