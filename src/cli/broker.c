#include "cli/broker.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/textfile.h"

#define OPTIONS_STRUCT struct broker_options
static const struct option_row rows[] = {
    {"name", "NAME", OPTION_TEXT("name", name), "of this gate or reader, in topics (the host's)"},
    {"mqtt", "URL", OPTION_TEXT("mqtt", mqtt), "mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS"},
    {"mqtt-credentials", "FILE", OPTION_TEXT("mqtt_credentials", mqtt_credentials),
     "USER:PASSWORD ($SDRFID_MQTT_USER, $SDRFID_MQTT_PASSWORD)"},
    {"mqtt-ca", "FILE", OPTION_TEXT("mqtt_ca", mqtt_ca),
     "who signs the broker's certificate (the system's list)"},
    {"mqtt-cert", "FILE", OPTION_TEXT("mqtt_cert", mqtt_cert), "our own certificate"},
    {"mqtt-key", "FILE", OPTION_TEXT("mqtt_key", mqtt_key), "and its key"},
    {"mqtt-queue", "N", OPTION_INTEGER("mqtt_queue", mqtt_queue, 2, 1e6),
     "events kept while the broker is away (10000)"},
    {0},
};

const struct option_group broker_option_group = {
    .rows = rows,
    .size = sizeof(struct broker_options),
    .defaults = &(const struct broker_options){.mqtt_queue = 10000},
};

const char *broker_name(const struct broker_options *options, char spare[MQTT_TEXT_SIZE])
{
    if (options->name[0])
        return options->name;
    return gethostname(spare, MQTT_TEXT_SIZE) == 0 && spare[0] ? spare : "sdrfid";
}

static enum status set_credentials(struct mqtt_setup *setup, const char *user, const char *password,
                                   struct error *error)
{
    if (strlen(user) >= sizeof setup->user || strlen(password) >= sizeof setup->password)
        return FAIL(error, STATUS_INPUT, "the MQTT user name or password is too long");
    if (password[0] && !user[0])
        return FAIL(error, STATUS_INPUT, "there is an MQTT password, but no user name");
    snprintf(setup->user, sizeof setup->user, "%s", user);
    snprintf(setup->password, sizeof setup->password, "%s", password);
    return STATUS_OK;
}

/* USER:PASSWORD, or the two on a line each. */
static enum status read_credentials(struct mqtt_setup *setup, const char *path, struct error *error)
{
    char *text = NULL;
    TRY(textfile_read(path, &text, error));
    char *rest = text + strspn(text, "\n");
    char *user = strsep(&rest, "\n");
    char *password = rest ? strsep(&rest, "\n") : NULL;
    if (!password || !password[0]) {
        password = user;
        strsep(&password, ":");
    }
    enum status status = user[0] && password
                             ? set_credentials(setup, user, password, error)
                             : FAIL(error, STATUS_INPUT,
                                    "%s must hold USER:PASSWORD, or the two on a line each", path);
    free(text);
    return status;
}

static enum status check_tls(const struct mqtt_setup *setup, struct error *error)
{
    const char *paths[] = {setup->ca_file, setup->certificate_file, setup->key_file};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        if (paths[i][0] && !setup->address.tls)
            return FAIL(error, STATUS_INPUT,
                        "certificates are for TLS, which needs --mqtt mqtts://");
        if (paths[i][0] && access(paths[i], R_OK) != 0)
            return FAIL(error, STATUS_INPUT, "%s: %s", paths[i], strerror(errno));
    }
    return !setup->certificate_file[0] == !setup->key_file[0]
               ? STATUS_OK
               : FAIL(error, STATUS_INPUT, "--mqtt-cert and --mqtt-key go together");
}

enum status broker_open(struct mqtt **mqtt, const struct broker_options *options, const char *role,
                        struct error *error)
{
    char spare[MQTT_TEXT_SIZE];
    const char *user = getenv("SDRFID_MQTT_USER");
    const char *password = getenv("SDRFID_MQTT_PASSWORD");
    struct mqtt_setup setup = {.ca_file = options->mqtt_ca,
                               .certificate_file = options->mqtt_cert,
                               .key_file = options->mqtt_key,
                               .queue_limit = (size_t)options->mqtt_queue};
    *mqtt = NULL;
    if (!options->mqtt[0])
        return STATUS_OK;
    TRY(mqtt_address_parse(&setup.address, options->mqtt, role, broker_name(options, spare),
                           error));
    TRY(check_tls(&setup, error));
    TRY(options->mqtt_credentials[0]
            ? read_credentials(&setup, options->mqtt_credentials, error)
            : set_credentials(&setup, user ? user : "", password ? password : "", error));
    return mqtt_open(mqtt, &setup, error);
}

void broker_close(struct mqtt *mqtt, struct record *summary, struct output *output)
{
    struct mqtt_status status;
    if (!mqtt)
        return;
    if (summary)
        mqtt_event(mqtt, summary);
    mqtt_close(mqtt, &status);
    uint64_t lost = status.lost + status.waiting;
    if (summary) {
        record_integer(summary, "mqtt_delivered", (int64_t)status.delivered);
        record_integer(summary, "mqtt_lost", (int64_t)lost);
    }
    if (lost > 0)
        output_note(output, "%" PRIu64 " event%s did not reach the MQTT broker: %s", lost,
                    lost == 1 ? "" : "s",
                    status.waiting ? status.problem.text : "the queue was full; see --mqtt-queue");
}
