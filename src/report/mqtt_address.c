#include "report/mqtt_address.h"

#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define FORM "mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS"

static bool is_topic_text(const char *text, const char *forbidden)
{
    return !strpbrk(text, forbidden) &&
           mosquitto_validate_utf8(text, (int)strlen(text)) == MOSQ_ERR_SUCCESS;
}

/* Leaves `text` after the host and port. */
static enum status parse_broker(struct mqtt_address *address, const char **text,
                                struct error *error)
{
    bool bracketed = **text == '[';
    const char *host = *text + bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":/");
    if (length == 0 || length >= sizeof address->host || (bracketed && !host[length]))
        return FAIL(error, STATUS_INPUT, "--mqtt needs a host: " FORM);
    memcpy(address->host, host, length);
    *text = host + length + bracketed;
    address->port = address->tls ? 8883 : 1883;
    if (**text == ':') {
        char *end = NULL;
        long port = strtol(*text + 1, &end, 10);
        address->port = port > 0 && port <= 65535 ? (int)port : 0;
        *text = end;
    }
    return address->port && (!**text || **text == '/')
               ? STATUS_OK
               : FAIL(error, STATUS_INPUT, "--mqtt: the port is a number from 1 to 65535");
}

enum status mqtt_address_parse(struct mqtt_address *address, const char *url, const char *role,
                               const char *name, struct error *error)
{
    *address = (struct mqtt_address){.tls = strncasecmp(url, "mqtts://", 8) == 0};
    const char *rest = strstr(url, "://");
    if (strchr(url, '@'))
        return FAIL(error, STATUS_INPUT,
                    "--mqtt: other users could see a password in the URL; use --mqtt-credentials, "
                    "or $SDRFID_MQTT_USER and $SDRFID_MQTT_PASSWORD");
    if (rest && !address->tls && strncasecmp(url, "mqtt://", 7) != 0 &&
        strncasecmp(url, "tcp://", 6) != 0)
        return FAIL(error, STATUS_INPUT, "--mqtt takes " FORM);
    rest = rest ? rest + 3 : url;
    TRY(parse_broker(address, &rest, error));

    rest += strspn(rest, "/");
    size_t length = strlen(rest);
    while (length > 0 && rest[length - 1] == '/')
        length--;
    if (length >= MQTT_TEXT_SIZE || rest[0] == '$' || !is_topic_text(rest, "+#"))
        return FAIL(error, STATUS_INPUT,
                    "--mqtt: a topic prefix is under %d bytes of text, without +, # or a leading $",
                    MQTT_TEXT_SIZE);
    if (strlen(name) > MQTT_MOST_NAME_BYTES || !is_topic_text(name, "+#/"))
        return FAIL(error, STATUS_INPUT,
                    "--name goes into a topic, so it is at most %d bytes of text without /, + or #",
                    MQTT_MOST_NAME_BYTES);
    address->role = role;
    snprintf(address->name, sizeof address->name, "%s", name);
    snprintf(address->topic, sizeof address->topic, "%.*s/%s/%s", length ? (int)length : 6,
             length ? rest : "sdrfid", role, name);
    return STATUS_OK;
}
