/* Follows every reader in a band: finds the carriers, and gives each a lane with a follower. Frames
 * come out in the order of their starts, a few milliseconds after their samples went in. */
#ifndef SDRFID_FOLLOW_BAND_H
#define SDRFID_FOLLOW_BAND_H

#include "follow/follower.h"

enum { BAND_STEP = HISTORY_STEP };

struct band;

/* The observer hears of no silent slots. Of a reply that is cut off, it gets only the times. An
 * envelope has one lane. Memory does not grow with the stream. */
struct band *band_create(double rate_hz, bool is_envelope, struct vocabulary vocabulary,
                         struct traffic_observer observer);
void band_destroy(struct band *band);

/* Up to BAND_STEP samples are put at band_space(), and then band_take() gets their number. It
 * returns false if there was no memory for a lane. */
iq *band_space(struct band *band);
bool band_take(struct band *band, size_t count);
bool band_finish(struct band *band);

const struct traffic_counts *band_counts(const struct band *band);

/* Whether any line has stood out of the spectrum; true for an envelope. */
bool band_had_carrier(const struct band *band);

#endif
