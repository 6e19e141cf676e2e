/* A floor under which tags are taken to be outside the station. */
#ifndef SDRFID_CLI_RSSI_OPTIONS_H
#define SDRFID_CLI_RSSI_OPTIONS_H

#include "cli/option_group.h"

struct rssi_options {
    double least_db; /* dBm where the radio is calibrated, else dBFS; -INFINITY if not given */
};

extern const struct option_group rssi_option_group;

#endif
