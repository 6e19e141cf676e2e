/* Every release's subcommands, options, exit codes, JSON keys, CSV columns and MQTT topics. */
#include <arpa/inet.h>
#include <signal.h>
#include <unistd.h>

#include "release/release.h"

#define SUBSCRIBE                                                                                  \
    "mosquitto_sub -h 127.0.0.1 -p $PORT -q 1 -W 100 --cafile broker.pem --cert broker.pem "       \
    "--key broker.key -u shop -P secret "

/* Every value is parsed before --help is looked at, and then nothing runs. */
static void check_options(char *line)
{
    const char *help = expect(0, "sdrfid %s", line)->out;
    assert_contains(help, text_of("Usage: sdrfid %s ", strsep(&line, " ")));
    for (const char *word; (word = strsep(&line, " "));)
        if (strncmp(word, "--", 2) == 0)
            assert_contains(help, text_of("\n  %s ", word));
}

static void check_subcommands(void)
{
    for_each_line("options.txt", "", check_options);
}

TEST(subcommands_take_their_options_and_values)
{
    for_each_release(check_subcommands);
}

static void assert_header(const char *csv, const char *header)
{
    size_t length = strlen(header);
    if (strncmp(csv, header, length) != 0 || !csv[length] || !strchr(",\r\n", csv[length]))
        FAIL_TEST("the header\n%.*s\ndoes not start with\n%s", (int)strcspn(csv, "\n"), csv,
                  header);
}

static void check_header(char *line)
{
    const char *header = strsep(&line, " ");
    assert_header(run("sdrfid %s --format csv", line)->out, header);
}

static void check_emulator_header(char *header)
{
    assert_header(finish("emulator", start_emulator("--format csv"), SIGTERM)->out, header);
}

static void check_headers(void)
{
    for_each_line("csv-headers.txt", "", check_header);
    for_each_line("services.txt", "emulate-csv ", check_emulator_header);
}

TEST(csv_columns_keep_their_places)
{
    for_each_release(check_headers);
}

/* As jq names them. */
static const char *kind_of(const json_t *value)
{
    return json_is_string(value)    ? "string"
           : json_is_number(value)  ? "number"
           : json_is_boolean(value) ? "boolean"
           : json_is_array(value)   ? "array"
                                    : "other";
}

/* From TYPE KEY:KIND ...: each key must be in some record of that type in the last result. */
static void check_keys(char *line)
{
    const char *type = strsep(&line, " ");
    int count = (int)count_of(type);
    REQUIRE(line);
    for (char *kind; (kind = strsep(&line, " "));) {
        const char *key = strsep(&kind, ":");
        REQUIRE(kind);
        int i = 0;
        while (i < count && strcmp(kind_of(json_object_get(line_of(type, i), key)), kind) != 0)
            i++;
        if (i == count)
            FAIL_TEST("after `%s`, none of %d \"%s\" records has the %s \"%s\"",
                      read_file("source"), count, type, kind, key);
    }
}

/* A run, as $ STATUS WORDS, or keys that the last one must have given. */
static void check_run_or_keys(char *line)
{
    if (line[0] != '$') {
        check_keys(line);
        return;
    }
    int status = (int)strtol(line + 1, &line, 10);
    write_file("source", line + 1);
    expect(status, "sdrfid %s --format json", line);
}

static void check_records(void)
{
    for_each_line("records.txt", "", check_run_or_keys);
}

TEST(runs_give_their_exit_codes_and_json_keys)
{
    for_each_release(check_records);
}

/* The last result came from `source`. */
static void check_service(const char *source)
{
    char prefix[128];
    snprintf(prefix, sizeof prefix, "%s ", source);
    write_file("source", source);
    for_each_line("services.txt", prefix, check_keys);
}

static void check_emulator(void)
{
    pid_t emulator =
        start_emulator("--radio sim:inputs/empty.cfg --fault disconnect@0.3 --format json");
    pid_t gate = start("gate", "sdrfid gate --radio $URI --region lab --format json");
    await_text("gate.out", "\"recovered\"");
    finish("gate", gate, SIGTERM);
    check_service("reconnecting");
    finish("emulator", emulator, SIGTERM);
    check_service("emulate");
}

TEST(the_emulator_and_a_gate_that_loses_it_give_their_keys)
{
    for_each_release(check_emulator);
}

/* It insists on all that inputs/broker.cfg sets: TLS, a client's certificate and a password. */
static pid_t start_broker(void)
{
    struct sockaddr_in free_port = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int holder = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(bind(holder, (struct sockaddr *)&free_port, sizeof free_port) == 0);
    REQUIRE(getsockname(holder, (struct sockaddr *)&free_port, &(socklen_t){sizeof free_port}) ==
            0);
    setenv("PORT", text_of("%d", ntohs(free_port.sin_port)), 1);
    expect(0, "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
              "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1 -keyout broker.key -out "
              "broker.pem && mosquitto_passwd -c -b users shop secret && echo shop:secret > login "
              "&& sed -i s/PORT/$PORT/ inputs/broker.cfg");
    write_file("broker.conf",
               text_of("user root\nlistener %s 127.0.0.1\ncafile broker.pem\ncertfile broker.pem\n"
                       "keyfile broker.key\nrequire_certificate true\npassword_file users\n",
                       getenv("PORT")));
    close(holder);
    pid_t broker = start("broker", "env PATH=$PATH:/usr/sbin mosquitto -c broker.conf");
    await_text("broker.err", " running");
    return broker;
}

/* From now on, the broker keeps the topic's messages for collect(). */
static void subscribe(const char *topic)
{
    expect(0, SUBSCRIBE "-c -i %s -t %s -E", topic, topic);
}

static void collect(const char *topic, const char *last)
{
    pid_t watcher = start("watcher", SUBSCRIBE "-c -i %s -t %s", topic, topic);
    await_text("watcher.out", last);
    finish("watcher", watcher, SIGTERM);
    check_service(topic);
}

static const char *retained(const char *topic)
{
    return expect(0, SUBSCRIBE "-C 1 -t %s", topic)->out;
}

static void check_inventory_topics(void)
{
    subscribe("sdrfid/inventory/north/event");
    expect(0, "sdrfid inventory --config inputs/broker.cfg --radio sim:inputs/one-tag.cfg");
    check_service("inventory");
    collect("sdrfid/inventory/north/event", "\"summary\"");
    retained("sdrfid/inventory/north/state");
    check_service("sdrfid/inventory/north/state");
    assert_string_equal(retained("sdrfid/inventory/north/availability"), "offline\n");
}

/* Ends the broker. */
static void check_gate_topics(pid_t broker)
{
    subscribe("sdrfid/gate/north/event");
    subscribe("sdrfid/gate/north/state");
    expect(0, "sdrfid gate --config inputs/broker.cfg --duration 1.5");
    assert_contains(retained("sdrfid/gate/north/state"), "\"state\":\"stopped\"");
    assert_string_equal(retained("sdrfid/gate/north/availability"), "offline\n");

    /* While the broker is held, a short queue overflows. */
    kill(broker, SIGSTOP);
    pid_t gate = start("gate", "sdrfid gate --config inputs/broker.cfg --realtime --mqtt-queue 2");
    await_text("gate.out", "\"passage\":3,");
    kill(broker, SIGCONT);
    collect("sdrfid/gate/north/event", "\"loss\"");
    collect("sdrfid/gate/north/state", "\"polls\"");
    assert_string_equal(retained("sdrfid/gate/north/availability"), "online\n");
    finish("broker", broker, SIGTERM);
    await_text("gate.out", "\"connected\":false");
    finish("gate", gate, SIGTERM);
    check_service("gate");
}

static void check_topics(void)
{
    pid_t broker = start_broker();
    check_inventory_topics();
    check_gate_topics(broker);
}

TEST(mqtt_topics_carry_their_records)
{
    for_each_release(check_topics);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(subcommands_take_their_options_and_values),
        cmocka_unit_test(csv_columns_keep_their_places),
        cmocka_unit_test(runs_give_their_exit_codes_and_json_keys),
        cmocka_unit_test(the_emulator_and_a_gate_that_loses_it_give_their_keys),
        cmocka_unit_test(mqtt_topics_carry_their_records),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
