/* How the antenna takes an inventory: AntennaConfiguration, as the reader's default or as a ROSpec
 * overrides it (sections 12.2.6 and 15.2.1.2). */
#ifndef SDRFID_LLRP_ANTENNA_H
#define SDRFID_LLRP_ANTENNA_H

#include "llrp/profile.h"

enum { LLRP_INHERITED = -1 };

/* It has no padding, so memcmp() compares two. */
struct llrp_antenna {
    int32_t power, channel, mode; /* as a client counts them in the profile */
    int32_t session, population;
    int32_t filter_count;
    struct llrp_filter {
        uint32_t bank, pointer, bit_count, action; /* the action is LLRP's state-unaware one */
        uint8_t mask[(SELECT_MAX_BITS + 7) / 8];
    } filters[LLRP_MOST_FILTERS];
};

struct llrp_antenna llrp_antenna_default(const struct llrp_profile *profile);
struct llrp_antenna llrp_antenna_inherited(void);

/* Takes what the AntennaConfigurations in `parent` set for our antenna. */
bool llrp_antenna_read(struct llrp_antenna *antenna, const struct llrp_node *parent,
                       const struct llrp_profile *profile, struct llrp_fault *fault);

/* Fills in all that is LLRP_INHERITED. */
void llrp_antenna_complete(struct llrp_antenna *antenna, const struct llrp_antenna *defaults);

bool llrp_antenna_same_filters(const struct llrp_antenna *a, const struct llrp_antenna *b);
void llrp_antenna_filters(const struct llrp_antenna *antenna, struct filters *filters);

void llrp_put_antenna(struct llrp_writer *writer, const struct llrp_antenna *antenna);

#endif
