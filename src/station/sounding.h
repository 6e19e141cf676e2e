/* What the reader's own leakage tells: the carrier, tones and noise, and the delay between the two
 * streams. */
#ifndef SDRFID_STATION_SOUNDING_H
#define SDRFID_STATION_SOUNDING_H

#include "station/phy.h"

#define SOUNDING_US 1000.0

struct sounder;

/* NULL when out of memory. */
struct sounder *sounder_create(struct phy *phy);
void sounder_destroy(struct sounder *sounder);

/* Teaches the PHY the carrier and the noise, from the plain carrier before `end`. Returns whether
 * that was clipped. */
bool sounder_take(struct sounder *sounder, double end);

/* The noise around another BLF than the link's, in the latest sounding: the power that white noise
 * of that density would have per sample. The PHY must be taught its own again afterwards. */
double sounder_noise_at(struct sounder *sounder, double blf_hz);

/* Sends a NAK, which tags that have just woken ignore, and sets the PHY's delay by finding it in
 * the leakage after `first_sample`. False if it is not heard. */
bool sounder_align(struct sounder *sounder, int64_t first_sample);

/* The greatest amplitude that a carrier shows from now until `end`, less the DC of the silence that
 * was last received. Lost samples can only lower a reading, so none counts but the greatest. It
 * returns early once that has clearly settled. */
double sounder_greatest_level(struct sounder *sounder, double end);

#endif
