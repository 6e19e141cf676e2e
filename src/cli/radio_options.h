/* The radio, and what is between it and the tags. */
#ifndef SDRFID_CLI_RADIO_OPTIONS_H
#define SDRFID_CLI_RADIO_OPTIONS_H

#include "cli/world_options.h"
#include "radio/region.h"

/* A number that was not given is NAN where 0 would mean something. */
struct radio_options {
    struct world_options world;
    int region; /* an enum region_id, or NOT_CHOSEN */
    double frequency_hz, power_dbm, gain_db, rate_hz;
    double antenna_gain_dbi, cable_loss_db;
    double radio_power_dbm, amplifier_gain_db, full_scale_dbm, block_us;
    int64_t queue;
};

extern const struct option_group radio_option_group;

/* The lab, unless one was chosen. */
enum region_id radio_options_region(const struct radio_options *options);

#endif
