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

/* The same, for a tag whose phase puts it on the quieter axis. */
double sounder_least_noise_at(struct sounder *sounder, double blf_hz);

/* Sends a marker: a NAK, which tags that have just woken ignore. */
void sounder_mark(struct sounder *sounder);

/* Sets the PHY's delay by finding the marker in the leakage. False if it is not heard. */
bool sounder_align(struct sounder *sounder);

/* Whether this stream's delay has been found to change, on a radio that may not report that. */
bool sounder_found_slip(const struct sounder *sounder);

/* Amplitudes, less the DC of the silence. */
struct trial_levels {
    double lit, dark;                /* of the carrier, and the same reading in the silence */
    double dark_rms, dark_offset_hz; /* of all that the silence holds */
};

/* Takes what was last received as the silence, and watches a carrier from now until `end`. Lost
 * samples can only lower a reading, so none counts but the greatest. It returns early once that has
 * clearly settled. `selective` leaves other frequencies out of a reading, and takes much work. */
struct trial_levels sounder_watch_trial(struct sounder *sounder, double end, bool selective);

#endif
