/* Where MQTT messages go: a broker, and the topic that all of ours start with. */
#ifndef SDRFID_REPORT_MQTT_ADDRESS_H
#define SDRFID_REPORT_MQTT_ADDRESS_H

#include <stdbool.h>

#include "base/status.h"

enum { MQTT_TEXT_SIZE = 256, MQTT_MOST_NAME_BYTES = 64 };

struct mqtt_address {
    char host[MQTT_TEXT_SIZE];
    int port;
    bool tls;
    const char *role; /* borrowed */
    char name[MQTT_MOST_NAME_BYTES + 1];
    char topic[2 * MQTT_TEXT_SIZE]; /* PREFIX/ROLE/NAME */
};

/* Takes mqtt://HOST[:PORT][/PREFIX] or mqtts://. The error never quotes the URL, which may hold a
 * password. */
enum status mqtt_address_parse(struct mqtt_address *address, const char *url, const char *role,
                               const char *name, struct error *error);

#endif
