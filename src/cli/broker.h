/* The MQTT sink, from the options. */
#ifndef SDRFID_CLI_BROKER_H
#define SDRFID_CLI_BROKER_H

#include "cli/options.h"
#include "report/mqtt.h"

/* --name, or else the host's. `spare` holds the second. */
const char *broker_name(const struct options *options, char spare[MQTT_TEXT_SIZE]);

/* Leaves `mqtt` NULL without --mqtt. `role` is the subcommand. */
enum status broker_open(struct mqtt **mqtt, const struct options *options, const char *role,
                        struct error *error);

/* Sends the summary as the last event and closes the sink. Adds the counts to the summary, and
 * says if events were not delivered. */
void broker_close(struct mqtt *mqtt, struct record *summary, struct output *output);

#endif
