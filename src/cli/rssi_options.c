#include "cli/rssi_options.h"

#include <math.h>

#define OPTIONS_STRUCT struct rssi_options
static const struct option_row rows[] = {
    {"min-rssi", "DB", OPTION_NUMBER("min_rssi_db", least_db, -200, 30, "dB"),
     "ignore weaker tags; dBm if the radio is calibrated, else dBFS"},
    {0},
};

const struct option_group rssi_option_group = {
    .rows = rows,
    .size = sizeof(struct rssi_options),
    .defaults = &(const struct rssi_options){-INFINITY},
};
