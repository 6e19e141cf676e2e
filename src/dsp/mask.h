/* Gen2's transmit masks (6.3.1.2.11): the power in each neighbouring band, against our own. */
#ifndef SDRFID_DSP_MASK_H
#define SDRFID_DSP_MASK_H

#include "dsp/spectrum.h"

/* A band is a regulatory channel for the first, and 2.5/Tari for the second. */
enum mask_kind { MASK_MULTIPLE, MASK_DENSE };

enum { MASK_REACH = 8 };

struct mask_band {
    int offset; /* in bands */
    double level_db, limit_db;
};

/* Only bands that lie wholly within the sampled spectrum are measured. The multiple-reader mask's
 * allowance for two stray channels is not claimed. */
struct mask_result {
    size_t band_count;
    struct mask_band bands[2 * MASK_REACH];
    double margin_db; /* the least; negative if the mask is broken, NAN without a band */
};

void mask_measure(const struct spectrum *spectrum, enum mask_kind kind, double band_hz,
                  double centre_hz, struct mask_result *result);

#endif
