#include "support/llrp_client.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <inttypes.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/thread.h"

/* It only ends a hang. */
enum { PATIENCE_S = 120 };

struct llrp_device *device_for_tests(size_t queue_entries, bool allows_writes)
{
    struct link link = {.tari_us = 25, .data1_tari = 2, .blf_hz = 40e3};
    struct llrp_device_setup setup = {
        .profile = {.firmware = "test",
                    .region = REGION_ETSI,
                    .plan = {.count = 2, .frequency_hz = {865.7e6, 866.3e6}},
                    .power_count = 3,
                    .powers_dbm = {4, 5, 6},
                    .mode_count = 2,
                    .modes = {{.link = link}, {.link = link}}},
        .queue_entries = queue_entries,
        .write_ban = allows_writes ? NULL : "it is not allowed",
    };
    struct llrp_device *device = llrp_device_create(&setup, 1e9);
    REQUIRE(device);
    llrp_device_tick(device, 0, 1e9);
    return device;
}

struct served serve_llrp(const char *options)
{
    pid_t pid = start("llrp", "sdrfid llrp --listen 127.0.0.1:0 --format json %s", options);
    const char *line = await_text("llrp.out", "{\"type\":\"listening\"");
    return (struct served){pid, (unsigned)number_after(line, "\"uri\":\"llrp://127.0.0.1:")};
}

struct served serve_scene(const char *radio, const char *tags, const char *options)
{
    write_file("scene.cfg", text_of("radio = {%s}; tags = (%s);", radio, tags));
    return serve_llrp(text_of("--radio sim:scene.cfg %s", options));
}

static struct sockaddr_in loopback(unsigned port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static int new_socket(void)
{
    int made = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct timeval patience = {.tv_sec = PATIENCE_S};
    REQUIRE(made >= 0 &&
            setsockopt(made, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0);
    return made;
}

int listen_on_loopback(unsigned *port)
{
    int listener = new_socket();
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    REQUIRE(bind(listener, (struct sockaddr *)&address, size) == 0 && listen(listener, 1) == 0 &&
            getsockname(listener, (struct sockaddr *)&address, &size) == 0);
    *port = ntohs(address.sin_port);
    return listener;
}

static struct client *create(int socket, struct llrp_device *device)
{
    struct client *client = calloc(1, sizeof *client);
    const char *folder = getenv("LLRP_CAPTURE");
    REQUIRE(client && (socket >= 0 || device));
    client->socket = socket;
    client->device = device;
    client->heard = "";
    if (folder) {
        char path[4096];
        snprintf(path, sizeof path, "%s/XXXXXX", folder);
        client->capture = fdopen(mkstemp(path), "wb");
        REQUIRE(client->capture);
    }
    return client;
}

struct client *client_attach(struct llrp_device *device)
{
    llrp_device_connect(device);
    return create(-1, device);
}

struct client *client_dial(unsigned port)
{
    int socket = new_socket();
    struct sockaddr_in address = loopback(port);
    REQUIRE(connect(socket, (struct sockaddr *)&address, sizeof address) == 0);
    return create(socket, NULL);
}

struct client *client_accept(int listener)
{
    return create(accept(listener, NULL, NULL), NULL);
}

void client_close(struct client *client)
{
    if (client->device)
        llrp_device_disconnect(client->device);
    else
        close(client->socket);
    if (client->capture)
        fclose(client->capture);
    free(client->log);
    free(client);
}

static void store(uint8_t *at, uint64_t value, size_t size)
{
    for (; size-- > 0; value >>= 8)
        at[size] = (uint8_t)value;
}

size_t llrp_spell(uint8_t *bytes, size_t capacity, const char *text)
{
    size_t opened[32];
    size_t depth = 0;
    size_t size = 0;
    while (*(text += strspn(text, " "))) {
        char *end = NULL;
        REQUIRE(size + 4 <= capacity && depth < COUNT_OF(opened));
        if (*text == '(') {
            opened[depth++] = size;
            store(bytes + size, strtoul(text + 1, &end, 10), 2);
            size += 4;
            text = end;
        } else if (*text == ')') {
            REQUIRE(depth-- > 0);
            store(bytes + opened[depth] + 2, size - opened[depth], 2);
            text++;
        } else {
            REQUIRE(isxdigit(text[0]) && isxdigit(text[1]));
            bytes[size++] = (uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
            text += 2;
        }
    }
    REQUIRE(depth == 0);
    return size;
}

size_t llrp_spell_message(uint8_t *bytes, size_t capacity, struct llrp_header header,
                          const char *body)
{
    size_t size = 10 + llrp_spell(bytes + 10, capacity - 10, body);
    store(bytes, header.version << 10 | header.type, 2);
    store(bytes + 2, header.size ? header.size : size, 4);
    store(bytes + 6, header.id, 4);
    return size;
}

void client_send_bytes(struct client *client, const uint8_t *bytes, size_t size)
{
    if (client->device)
        REQUIRE(llrp_device_receive(client->device, bytes, size, &(struct llrp_verdict){0}) ==
                size);
    else
        REQUIRE(send(client->socket, bytes, size, MSG_NOSIGNAL) == (ssize_t)size);
}

void client_send(struct client *client, unsigned type, const char *body)
{
    uint8_t bytes[2 * LLRP_MOST_BYTES];
    struct llrp_header header = {.version = 1, .type = type, .id = ++client->id};
    client_send_bytes(client, bytes, llrp_spell_message(bytes, sizeof bytes, header, body));
}

__attribute__((format(printf, 2, 3))) static void say(struct client *client, const char *format,
                                                      ...)
{
    va_list arguments;
    if (client->log_capacity < client->log_size + 256) {
        client->log_capacity = 2 * client->log_capacity + 4096;
        char *log = realloc(client->log, client->log_capacity);
        REQUIRE(log);
        client->heard = client->log = log;
    }
    va_start(arguments, format);
    client->log_size += (size_t)vsnprintf(client->log + client->log_size, 256, format, arguments);
    va_end(arguments);
}

static void say_field(struct client *client, const struct llrp_node *node,
                      const struct llrp_field *field)
{
    bool is_text = strstr("ErrorDescription Message ReaderFirmwareVersion", field->name);
    struct bits bits;
    if (field->kind == LLRP_NUMBER) {
        say(client, "%" PRIu64, llrp_wide_number(node, field->name));
    } else if (field->kind == LLRP_BYTES || field->bits == 1) {
        llrp_bits(node, field->name, &bits);
        say(client, "%.255s", hex_of(&bits));
    } else {
        say(client, "%s", is_text ? "\"" : "");
        for (size_t i = 0; i < llrp_number(node, field->name); i++)
            say(client,
                is_text             ? "%c"
                : field->bits == 32 ? "%u,"
                : field->bits == 16 ? "%04X"
                                    : "%02X",
                llrp_item(node, field->name, i));
        say(client, "%s", is_text ? "\"" : "");
    }
}

/* A parameter of one field is shown as its value. */
static void say_parameters(struct client *client, const struct llrp_node *parent, const char *gap)
{
    for (const struct llrp_node *node = parent->first; node; node = node->next, gap = " ") {
        const struct llrp_field *field = node->row->fields;
        bool plain = field[0].kind && !field[1].kind && !node->row->places[0].type;
        const char *inner_gap = "";
        say(client, "%s%s%s", gap, node->row->name, plain ? "=" : "(");
        for (; field->kind; field++) {
            if (field->kind == LLRP_PADDING)
                continue;
            if (!plain)
                say(client, "%s%s=", inner_gap, field->name);
            say_field(client, node, field);
            inner_gap = " ";
        }
        say_parameters(client, node, inner_gap);
        say(client, "%s", plain ? "" : ")");
    }
}

static bool receive(struct client *client)
{
    struct llrp_writer writer = {.bytes = client->bytes, .capacity = sizeof client->bytes};
    if (client->device)
        return llrp_outbox_pull(&client->device->outbox, &writer);
    ssize_t count = recv(client->socket, client->bytes, 10, MSG_WAITALL);
    if (count == 0)
        return false;
    if (count != 10)
        FAIL_TEST("no message came after:\n%.1500s", client->heard);
    size_t rest = llrp_header_of(client->bytes).size - 10;
    REQUIRE(rest <= sizeof client->bytes - 10);
    REQUIRE(rest == 0 ||
            recv(client->socket, client->bytes + 10, rest, MSG_WAITALL) == (ssize_t)rest);
    return true;
}

const char *client_next(struct client *client)
{
    struct llrp_fault fault;
    size_t start = client->log_size;
    if (!receive(client))
        return NULL;
    struct llrp_header header = llrp_header_of(client->bytes);
    if (client->capture)
        fwrite(client->bytes, 1, header.size, client->capture);
    REQUIRE(llrp_message_row(header.type));
    if (!llrp_parse(&client->tree, client->bytes, &fault))
        FAIL_TEST("%s", fault.text);
    say(client, "%s#%u", client->tree.nodes->row->name, header.id);
    if (header.version != 1)
        say(client, " version %u", header.version);
    say_parameters(client, client->tree.nodes, " ");
    say(client, " \n");
    return client->log + start;
}

const char *client_await(struct client *client, const char *part)
{
    char wanted[512];
    double end_s = thread_clock_s() + PATIENCE_S;
    snprintf(wanted, sizeof wanted, "%s", part);
    for (const char *line = NULL; thread_clock_s() < end_s && (line = client_next(client));)
        if (strstr(line, wanted))
            return line;
    FAIL_TEST("no message had \"%s\":\n%s", wanted,
              client->heard + client->log_size - min_size(client->log_size, 1500));
}

const char *client_drain(struct client *client)
{
    while (client_next(client))
        continue;
    return client->heard;
}

void client_forget(struct client *client)
{
    client->log_size = 0;
    say(client, "%s", "");
}

const char *client_ask(struct client *client, unsigned type, const char *body)
{
    client_send(client, type, body);
    return client_await(client, text_of("#%u ", client->id));
}

const char *client_order(struct client *client, unsigned type, const char *body)
{
    const char *response = client_ask(client, type, body);
    assert_contains(response, "_RESPONSE#");
    assert_contains(response, "LLRPStatus(StatusCode=0 ");
    return response;
}

void client_run_rospec(struct client *client, const char *rospec)
{
    client_order(client, LLRP_ADD_ROSPEC, rospec);
    client_order(client, LLRP_ENABLE_ROSPEC, ID_1);
}

void client_run_accessspec(struct client *client, const char *accessspec)
{
    client_order(client, LLRP_ADD_ACCESSSPEC, accessspec);
    client_order(client, LLRP_ENABLE_ACCESSSPEC, ID_1);
}

size_t occurrences(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)); text += strlen(part))
        count++;
    return count;
}

double number_after(const char *text, const char *part)
{
    assert_contains(text, part);
    return strtod(strstr(text, part) + strlen(part), NULL);
}
