/* Says, from the counts of overheard traffic, why it held no EPC. Without a cause, there is nothing
 * to say. */
#ifndef SDRFID_FOLLOW_OVERHEARD_H
#define SDRFID_FOLLOW_OVERHEARD_H

#include "follow/traffic.h"

struct overheard {
    const struct traffic_counts *counts;
    double rate_hz;
    bool is_live, had_carrier;
    bool clipped;               /* a live receiver still is */
    double probed_rate_hz;      /* another at which there are commands, or 0 */
    const char *probed_format;  /* the same for a raw file's format, or NULL */
    bool format_may_be_another; /* it is raw, and others could not be tried */
};

/* Whether nothing has shown the rate and the format to be right. */
bool overheard_is_in_doubt(const struct traffic_counts *counts);

void overheard_diagnose(const struct overheard *overheard, struct error *diagnosis);

/* The rate that would make the reader's timing legal, if it is far from that; else 0. */
double overheard_fitting_rate_hz(const struct overheard *overheard);

#endif
