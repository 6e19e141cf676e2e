/* What a singulation does about a tag that its link can hardly hear, or not at all. None of it
 * acts without `listens_further`. */
#ifndef SDRFID_READER_HEARING_H
#define SDRFID_READER_HEARING_H

#include "reader/singulation.h"

/* Goes to the sensitive link, unless it is there already; returns whether it went. */
bool hearing_sharpen(struct singulation *singulation);

/* Takes the next measure, and returns false if none is left: the sensitive link, other channels,
 * and the same with a link on which handles take longer. `channels` starts at 0 for each thing
 * that is tried. Tags may lose power. */
bool hearing_try_further(struct singulation *singulation, unsigned *channels);

/* Whether a tag in SL, with this session's flag at A, answers on the most sensitive link of all,
 * which need not allow an ACK. */
bool hearing_finds_another(struct singulation *singulation, unsigned session);

/* Goes back to the link and the gain that the station had. */
void hearing_restore(struct singulation *singulation);

#endif
