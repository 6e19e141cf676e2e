/* Says, from the counters, why nothing was read. Without a cause, there is nothing to say. */
#ifndef SDRFID_DOCTOR_DIAGNOSE_H
#define SDRFID_DOCTOR_DIAGNOSE_H

#include "reader/inventory.h"

/* `tag_count` tags were read. With some, it speaks only if others may be unread. */
void diagnose_inventory(const struct station *station, const struct inventory_setup *setup,
                        const struct inventory_counts *counts, size_t tag_count,
                        struct error *diagnosis);

/* The strongest tone of the latest sounding that is not our own carrier. False if there is none. */
bool diagnose_tone(const struct phy *phy, double *offset_hz, double *level_dbfs);

/* Why this link cannot acknowledge a tag on this radio, and whether another could. */
void diagnose_latency(const struct phy *phy, struct error *diagnosis);

#endif
