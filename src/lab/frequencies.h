/* Where a tag is measured. Each function adds to a curve whose points have only a frequency. */
#ifndef SDRFID_LAB_FREQUENCIES_H
#define SDRFID_LAB_FREQUENCIES_H

#include "lab/curve.h"
#include "station/station.h"

struct frequency_range {
    double from_hz, to_hz, step_hz;
};

/* The steps, or where the region has channels, those within the range. Refuses a range that goes
 * beyond the region's band. */
enum status frequencies_add_range(struct curve *frequencies, enum region_id region,
                                  const struct frequency_range *range, struct error *error);

/* Refuses one that is no channel of the region. */
enum status frequencies_add(struct curve *frequencies, enum region_id region, double frequency_hz,
                            struct error *error);

/* The rows of `limits` within the range, as far as the region allows them. */
enum status frequencies_add_limits(struct curve *frequencies, enum region_id region,
                                   const struct curve *limits, const struct frequency_range *range,
                                   struct error *error);

/* The index of the frequency to measure at this turn: by the region's hops after `first_channel`
 * where it must hop, and else simply upwards. */
size_t frequencies_in_turn(const struct curve *frequencies, const struct station *station,
                           size_t first_channel, size_t turn);

#endif
