/* Against Debian's mosquitto on loopback. */
#include <arpa/inet.h>
#include <signal.h>
#include <unistd.h>

#include "support/program.h"

#define SUB "mosquitto_sub -h 127.0.0.1 -p $PORT -q 1 -W 100 "
#define WATCHER SUB "-c -i watcher -t 'sdrfid/+/+/event' "
#define GATE                                                                                       \
    "sdrfid gate --radio sim:scene.cfg --rate 1M --format json --name north --clear-after 0.1 "    \
    "--mqtt mqtt://127.0.0.1:$PORT "

/* Returns the socket, which holds the port. */
static int choose_port(void)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(bind(descriptor, (struct sockaddr *)&address, size) == 0 &&
            getsockname(descriptor, (struct sockaddr *)&address, &size) == 0);
    setenv("PORT", text_of("%d", ntohs(address.sin_port)), 1);
    return descriptor;
}

static pid_t start_broker(void)
{
    pid_t broker = start("broker", "env PATH=$PATH:/usr/sbin mosquitto -c broker.conf");
    await_text("broker.err", " running");
    return broker;
}

static pid_t new_broker(const char *settings)
{
    close(choose_port());
    unlink("mosquitto.db");
    write_file(
        "broker.conf",
        text_of("user root\npersistence true\nmax_queued_messages 0\nlistener %s 127.0.0.1\n%s\n",
                getenv("PORT"), settings));
    write_file("scene.cfg", "tags = ({ chip = \"g2il\"; epc = \"AAAA\"; eas = true; enter_s = 0.1; "
                            "leave_s = 0.2; every_s = 0.5; });");
    return start_broker();
}

static const char *retained(const char *topic)
{
    return expect(0, SUB "-C 1 -t %s", topic)->out;
}

/* All that the broker has kept for the watcher, up to the summary. */
static void collect_events(void)
{
    pid_t watcher = start("watcher", WATCHER);
    await_text("watcher.out", "\"summary\"");
    finish("watcher", watcher, SIGTERM);
}

/* QoS 1 may repeat an event, but never leaves one out. */
static void assert_every_passage(const char *type, double count)
{
    double passage = 0;
    for (size_t i = 0; i < count_of(type); i++) {
        double next = number_at(line_of(type, (int)i), "passage");
        assert_between(next, 1, passage + 1);
        passage = fmax(passage, next);
    }
    assert_true(passage == count);
}

TEST(events_outlast_a_broker_that_restarts)
{
    pid_t broker = new_broker("allow_anonymous true");
    expect(0, WATCHER "-E");
    pid_t gate = start("gate", GATE "--realtime");
    await_text("gate.out", "\"connected\":true");
    assert_string_equal(retained("sdrfid/gate/north/availability"), "online\n");
    assert_contains(retained("sdrfid/gate/north/state"), "\"gate\":\"north\"");

    finish("broker", broker, SIGTERM);
    await_text("gate.out", "\"connected\":false");
    long passage = strtol(expect(0, "grep -c '\"alarm\",\"time' gate.out; true")->out, NULL, 10);
    await_text("gate.out", text_of("\"passage\":%ld,", passage + 3));
    broker = start_broker();
    assert_int_equal(finish("gate", gate, SIGTERM)->status, 0);
    double alarms = SUMMARY("alarms");
    assert_true(SUMMARY("mqtt_lost") == 0);
    collect_events();
    assert_every_passage("alarm", alarms);
    assert_string_equal(retained("sdrfid/gate/north/availability"), "offline\n");
    assert_contains(retained("sdrfid/gate/north/state"), "stopped");
    finish("broker", broker, SIGTERM);
}

TEST(a_killed_gate_goes_offline_by_its_last_will)
{
    pid_t broker = new_broker("allow_anonymous true");
    pid_t watcher = start("watcher", SUB "-t sdrfid/gate/north/availability");
    pid_t gate = start("gate", GATE "--realtime");
    await_text("watcher.out", "online");
    finish("gate", gate, SIGKILL);
    await_text("watcher.out", "offline");
    finish("watcher", watcher, SIGTERM);
    finish("broker", broker, SIGTERM);
}

TEST(what_the_queue_cannot_hold_is_counted_and_reported)
{
    pid_t broker = new_broker("allow_anonymous true");
    expect(0, WATCHER "-E");
    finish("broker", broker, SIGTERM);
    pid_t gate = start("gate", GATE "--realtime --mqtt-queue 4");
    await_text("gate.out", "\"passage\":4,");
    broker = start_broker();
    await_text("gate.out", "\"connected\":true");
    pid_t watcher = start("watcher", WATCHER);
    await_text("watcher.out", "\"loss\"");
    finish("gate", gate, SIGTERM);
    assert_between(SUMMARY("mqtt_lost"), 6, 1000);
    finish("watcher", watcher, SIGTERM);
    assert_text(line_of("alarm", 0), "sequence", "1");
    assert_string_equal(text_at(line_of("loss", 0), "gate"), text_at(line_of("alarm", 0), "gate"));
    assert_true(number_at(line_of("loss", 0), "sequence") ==
                5 + number_at(line_of("loss", 0), "events"));
    finish("broker", broker, SIGTERM);
}

TEST(a_broker_that_never_answers_holds_nothing_up)
{
    int silent = choose_port();
    REQUIRE(listen(silent, 1) == 0);
    assert_contains(expect(0, GATE "--duration 1")->err,
                    "did not reach the MQTT broker: it does not answer");
    assert_true(SUMMARY("alarms") == 2 && SUMMARY("mqtt_delivered") == 0);
    close(silent);
}

TEST(inventory_publishes_over_tls_with_credentials)
{
    expect(0, "for name in ca other; do openssl req -x509 -newkey ec -pkeyopt "
              "ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=127.0.0.1 "
              "-addext subjectAltName=IP:127.0.0.1 -keyout $name.key -out $name.pem; done; rm -f "
              "users; touch users; chmod 600 users; mosquitto_passwd -b users shop 'p:ss word'");
    pid_t broker =
        new_broker("cafile ca.pem\ncertfile ca.pem\nkeyfile ca.key\npassword_file users");
    const char *inventory =
        "sdrfid inventory --format json --name dock --mqtt mqtts://127.0.0.1:$PORT/site/7/";
    write_file("login", "\xEF\xBB\xBFshop:p:ss word\r\n");
    expect(0, "%s --mqtt-ca ca.pem --mqtt-credentials login", inventory);
    assert_true(SUMMARY("mqtt_delivered") == 17 && SUMMARY("mqtt_lost") == 0);
    assert_contains(retained("site/7/inventory/dock/state --cafile ca.pem -u shop -P 'p:ss word'"),
                    "\"tags\":8");
    expect(0, "SDRFID_MQTT_USER=shop SDRFID_MQTT_PASSWORD='p:ss word' %s --mqtt-ca ca.pem",
           inventory);
    assert_true(SUMMARY("mqtt_delivered") == 17);

    const struct result *result = expect(
        0, "SDRFID_MQTT_USER=shop SDRFID_MQTT_PASSWORD=wrong1 %s --mqtt-ca ca.pem", inventory);
    assert_contains(result->err, "not authorised");
    assert_null(strstr(result->err, "wrong1"));
    assert_contains(expect(0, "%s --mqtt-ca other.pem --mqtt-credentials login", inventory)->err,
                    "certificate");
    assert_true(SUMMARY("mqtt_delivered") == 0);
    finish("broker", broker, SIGTERM);
}

TEST(bad_addresses_are_refused)
{
    static const char *const cases[][2] = {
        {"mqtt://me:secret@127.0.0.1", "--mqtt-credentials"},
        {"http://127.0.0.1", "mqtts://"},
        {"mqtt://127.0.0.1:70000", "port"},
        {"mqtt://", "needs a host"},
        {"mqtt://127.0.0.1/a/#", "prefix"},
        {"127.0.0.1 --name a/b", "--name"},
        {"127.0.0.1 --name +", "--name"},
        {"127.0.0.1 --mqtt-ca /dev/null", "mqtts://"},
        {"mqtts://127.0.0.1 --mqtt-ca none", "none: No such"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct result *result =
            expect(2, "sdrfid gate --duration 0.1 --mqtt %s", cases[i][0]);
        assert_contains(result->err, cases[i][1]);
        assert_null(strstr(result->err, "secret"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_outlast_a_broker_that_restarts),
        cmocka_unit_test(a_killed_gate_goes_offline_by_its_last_will),
        cmocka_unit_test(what_the_queue_cannot_hold_is_counted_and_reported),
        cmocka_unit_test(a_broker_that_never_answers_holds_nothing_up),
        cmocka_unit_test(inventory_publishes_over_tls_with_credentials),
        cmocka_unit_test(bad_addresses_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
