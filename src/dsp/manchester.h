/* UCODE EPC 1.19's forward link (data sheet 6.1): Manchester at 40 kbit/s, as levels of 12.5 us in
 * which 1 is the full field.
 *
 *   400 us of carrier | 01 x 9 | delimiter | 01 for a 0, 10 for a 1 ...
 *
 * The delimiter says whether the tag is to answer at 40 or at 160 kbit/s. */
#ifndef SDRFID_DSP_MANCHESTER_H
#define SDRFID_DSP_MANCHESTER_H

#include "base/bits.h"

#define MANCHESTER_LEVEL_US 12.5
#define MANCHESTER_DETECT_US 400.0

enum { MANCHESTER_PREAMBLE_BITS = 9, MANCHESTER_RESYNC_BITS = 10, MANCHESTER_MOST_BITS = 256 };

void manchester_frame(const struct bits *bits, bool fast_reply, struct bits *levels);

/* What a tag needs after a gap in the carrier, or it misses the next command. */
void manchester_resync(struct bits *levels);

/* From the levels up to the last that is low. Bits are
 * taken up to the first that is not Manchester. Returns the frame's length in levels, or 0 if they
 * do not start as a frame does. */
size_t manchester_parse(const struct bits *levels, bool *fast_reply, struct bits *bits);

#endif
