/* Slices a stretch of the envelope again, with hindsight: against the levels of the carrier and of
 * a delimiter, and after a moving average that can be as long as a pulse. */
#ifndef SDRFID_DSP_RESLICE_H
#define SDRFID_DSP_RESLICE_H

#include "dsp/pie_frame.h"

/* A delimiter is looked for from this long before the dip that hints at it. */
#define RESLICE_LEAD_US 8.0

enum { RESLICE_WAYS = 15 };

/* What looks like the start of a frame. Times are in cells. */
struct onset {
    int64_t first, last; /* between which the delimiter falls */
    float high, low;
    float noise; /* after an average as long as the delimiter */
};

/* PIE_FOUND if a level carrier falls deeply, and for long enough, at about the time of `hint`. */
enum pie_verdict reslice_find_onset(const struct dips *dips, const struct dip *hint, bool ended,
                                    struct onset *onset);

/* Reads the frame there in one of the RESLICE_WAYS. `queue` is working space. */
enum pie_verdict reslice_frame(const struct dips *dips, const struct onset *onset, size_t way,
                               bool ended, struct dip_queue *queue, struct pie_frame *frame);

#endif
