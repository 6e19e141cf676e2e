/* The MQTT sink, and its options. */
#ifndef SDRFID_CLI_BROKER_H
#define SDRFID_CLI_BROKER_H

#include "cli/option_group.h"
#include "report/mqtt.h"
#include "report/output.h"

struct broker_options {
    char name[SETTING_TEXT_SIZE], mqtt[SETTING_TEXT_SIZE], mqtt_credentials[SETTING_TEXT_SIZE];
    char mqtt_ca[SETTING_TEXT_SIZE], mqtt_cert[SETTING_TEXT_SIZE], mqtt_key[SETTING_TEXT_SIZE];
    int64_t mqtt_queue;
};

extern const struct option_group broker_option_group;

/* --name, or else the host's. `spare` holds the second. */
const char *broker_name(const struct broker_options *options, char spare[MQTT_TEXT_SIZE]);

/* Leaves `mqtt` NULL without --mqtt. `role` is the subcommand. */
enum status broker_open(struct mqtt **mqtt, const struct broker_options *options, const char *role,
                        struct error *error);

/* Sends the summary as the last event and closes the sink. Adds the counts to the summary, and
 * says if events were not delivered. */
void broker_close(struct mqtt *mqtt, struct record *summary, struct output *output);

#endif
