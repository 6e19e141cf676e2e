/* The demodulator of an EPC 1.19 tag, for one of its two depths of modulation. It drops what breaks
 * a limit of the data sheet's 6.1, and shares no code with the reader. Times are in seconds. */
#ifndef SDRFID_SIM_EPC119_SLICER_H
#define SDRFID_SIM_EPC119_SLICER_H

#include "base/bits.h"

enum epc119_burst {
    BURST_STRAY, /* dips that are neither of the following */
    BURST_RESYNC,
    BURST_BROKEN, /* a good preamble, and then a coding error */
    BURST_FRAME,
};

struct epc119_frame {
    enum epc119_burst kind;
    double start, end;
    bool fast_reply;
    struct bits bits;
};

enum { EPC119_MOST_LEVELS = 400 };

/* Starts zeroed, but for `shallow`. */
struct epc119_slicer {
    bool shallow;
    struct epc119_frame frame;

    /* Private. */
    bool low, busy, flawed, other_depth;
    float previous, bottom;
    double last_edge, plain_before;
    size_t count;
    char levels[EPC119_MOST_LEVELS + 2];
};

/* Takes one sample of the envelope, as a fraction of the carrier's. True when a burst has ended. */
bool epc119_slicer_step(struct epc119_slicer *slicer, float envelope, double time, double period);

#endif
