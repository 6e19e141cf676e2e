#include "support/mosquitto.h"

#include <arpa/inet.h>
#include <signal.h>
#include <unistd.h>

int mosquitto_choose_port(void)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(bind(descriptor, (struct sockaddr *)&address, size) == 0 &&
            getsockname(descriptor, (struct sockaddr *)&address, &size) == 0);
    setenv("PORT", text_of("%d", ntohs(address.sin_port)), 1);
    return descriptor;
}

pid_t mosquitto_start(void)
{
    pid_t broker = start("broker", "env PATH=$PATH:/usr/sbin mosquitto -c broker.conf");
    await_text("broker.err", " running");
    return broker;
}

pid_t mosquitto_fresh(const char *settings)
{
    close(mosquitto_choose_port());
    unlink("mosquitto.db");
    write_file(
        "broker.conf",
        text_of("user root\npersistence true\nmax_queued_messages 0\nlistener %s 127.0.0.1\n%s\n",
                getenv("PORT"), settings));
    return mosquitto_start();
}

const char *mosquitto_retained(const char *topic)
{
    return expect(0, MOSQUITTO_SUB "-C 1 -t %s", topic)->out;
}

void mosquitto_collect_events(void)
{
    pid_t watcher = start("watcher", MOSQUITTO_WATCHER);
    await_text("watcher.out", "\"summary\"");
    finish("watcher", watcher, SIGTERM);
}
