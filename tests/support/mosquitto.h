/* Debian's MQTT broker on loopback, at $PORT, and its client. */
#ifndef SDRFID_TESTS_MOSQUITTO_H
#define SDRFID_TESTS_MOSQUITTO_H

#include "support/program.h"

#define MOSQUITTO_SUB "mosquitto_sub -h 127.0.0.1 -p $PORT -q 1 -W 100 "
#define MOSQUITTO_WATCHER MOSQUITTO_SUB "-c -i watcher -t 'sdrfid/+/+/event' "

/* Returns the socket, which holds the port. */
int mosquitto_choose_port(void);

/* A new one on a free port, and the same one again. finish() knows it as "broker". */
pid_t mosquitto_fresh(const char *settings);
pid_t mosquitto_start(void);

const char *mosquitto_retained(const char *topic);

/* All that the broker has kept for the watcher, up to the summary, as the last result. */
void mosquitto_collect_events(void);

#endif
