/* Where and how strongly a carrier may be sent. A summary of the rules, not legal advice:
 * docs/radio.md marks which figures are unverified. */
#ifndef SDRFID_RADIO_REGION_H
#define SDRFID_RADIO_REGION_H

#include <stdbool.h>
#include <stddef.h>

#include "base/rng.h"
#include "base/status.h"

enum region_id { REGION_FCC, REGION_ETSI, REGION_ETSI_UPPER, REGION_LAB };

extern const char *const region_names[];

enum { REGION_MAX_CHANNELS = 50 };

struct region {
    double first_hz, spacing_hz;
    size_t channel_count; /* 0: any frequency */
    bool must_hop;
    double dwell_s;      /* the longest stay on a channel */
    double hop_period_s; /* the least time from the start of one stay to that of the next */
    double pause_s;      /* before the same channel is used again */
    double conducted_dbm, eirp_dbm;
    double width_hz;
    double least_tari_us; /* shorter symbols would not fit the channel */
};

const struct region *region_of(enum region_id id);

/* The most that the transmit port may give to this cable and antenna. */
double region_power_limit_dbm(enum region_id id, double cable_loss_db, double antenna_gain_dbi);

/* The channels of one run, in the order in which they are used over and over. */
struct channel_plan {
    size_t count;
    double frequency_hz[REGION_MAX_CHANNELS];
};

/* `frequency_hz` pins one channel; 0 leaves the choice to the region. */
enum status region_plan(enum region_id id, double frequency_hz, struct rng *rng,
                        struct channel_plan *plan, struct error *error);

#endif
