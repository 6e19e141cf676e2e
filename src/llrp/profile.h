/* What this reader can do with its radio, in its region: the capabilities of section 9. */
#ifndef SDRFID_LLRP_PROFILE_H
#define SDRFID_LLRP_PROFILE_H

#include "llrp/writer.h"
#include "station/station.h"

enum {
    LLRP_MOST_ROSPECS = 16,
    LLRP_MOST_AISPECS = 8,
    LLRP_MOST_INVENTORIES = 4, /* in an AISpec */
    LLRP_MOST_FILTERS = 8,
    LLRP_MOST_ACCESSSPECS = 64,
    LLRP_MOST_OPS = 8,
    LLRP_MOST_SPEC_BYTES = 8000,
    LLRP_MOST_POWERS = 41,
    LLRP_ID_BYTES = 8,
};

/* A client counts powers and channels from 1, and modes from 0. */
struct llrp_profile {
    char firmware[64];
    uint8_t id[LLRP_ID_BYTES];
    enum region_id region;
    struct channel_plan plan;
    double antenna_gain_dbi; /* less the cable's loss */
    size_t power_count, mode_count;
    double powers_dbm[LLRP_MOST_POWERS]; /* rising, up to the station's full power */
    struct llrp_mode {
        struct link_request request;
        struct link link;
    } modes[ENCODING_COUNT]; /* the first is the station's own */
};

/* From a station that has chosen its link by `request`. The reader's id comes from `name`. */
void llrp_profile_measure(struct llrp_profile *profile, const struct station *station,
                          const struct link_request *request, const char *name,
                          const char *version);

static inline bool llrp_profile_hops(const struct llrp_profile *profile)
{
    return region_of(profile->region)->must_hop;
}

/* From 1; 0 if the plan lacks it. */
uint16_t llrp_profile_channel(const struct llrp_profile *profile, double frequency_hz);

/* `wanted` is GET_READER_CAPABILITIES's RequestedData. */
void llrp_put_capabilities(struct llrp_writer *writer, const struct llrp_profile *profile,
                           unsigned wanted);

#endif
