/* Records as JSON on an MQTT broker, at QoS 1, sent by a thread of its own.
 *
 *   TOPIC/event         every event, in order, with a `sequence` number
 *   TOPIC/state         the latest state, retained
 *   TOPIC/availability  "online" or "offline", retained; the second is also the last will */
#ifndef SDRFID_REPORT_MQTT_H
#define SDRFID_REPORT_MQTT_H

#include "report/mqtt_address.h"
#include "report/record.h"

/* An empty text is left out. */
struct mqtt_setup {
    struct mqtt_address address;
    char user[MQTT_TEXT_SIZE], password[4 * MQTT_TEXT_SIZE];
    const char *ca_file, *certificate_file, *key_file; /* borrowed */
    size_t queue_limit;
};

struct mqtt_status {
    bool connected;
    unsigned changes; /* of `connected` or `problem` */
    struct error problem;
    uint64_t delivered, waiting, lost;
};

struct mqtt;

/* Does not wait for the broker. */
enum status mqtt_open(struct mqtt **opened, const struct mqtt_setup *setup, struct error *error);

/* Waits for the queue to empty while that is getting on, and gives the final counts. */
void mqtt_close(struct mqtt *mqtt, struct mqtt_status *status);

/* These never block, and do nothing with a NULL sink. Once the queue is full, events are dropped
 * until it is half empty, and a `loss` event then takes their place. */
void mqtt_event(struct mqtt *mqtt, const struct record *record);
void mqtt_state(struct mqtt *mqtt, const struct record *record);
void mqtt_status(struct mqtt *mqtt, struct mqtt_status *status);

#endif
