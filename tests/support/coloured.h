/* Single EPC replies in the noise of a real carrier, read with no radio or protocol around the
 * receiver, and what an ideal receiver would make of them. */
#ifndef SDRFID_TESTS_COLOURED_H
#define SDRFID_TESTS_COLOURED_H

#include "gen2/link.h"

struct coloured_setup {
    double rate_hz, blf_hz;
    enum encoding encoding;
    float leakage_dbfs; /* which sets the converter's noise against it */
    double angle_deg;   /* between tag and leakage */
    double tilt_deg;    /* by which DC turns the leakage away from its noise's axes */
    bool white;         /* the converter's noise alone */
    bool rn16;          /* instead of an EPC */
    double edge_us;     /* how long the tag takes to change its state */
};

struct coloured_reads {
    double share;    /* read rightly */
    size_t wrong;    /* passed as good with other bits */
    size_t locked;   /* a preamble was found */
    double snr_db;   /* the mean of what the right ones reported */
    double level_db; /* likewise, against the truth */
};

/* Each reply is of a new tag, of any legal clock, drift and duty cycle, and follows one sounding
 * by a receiver that knew nothing. `level_dbc` is half the tag's step against the leakage. */
struct coloured_reads coloured_read(const struct coloured_setup *setup, double level_dbc,
                                    size_t count);

/* The level at which 90 % are read when timing, channel, the noise's spectrum and its axes are
 * told, calculated from the distance to the nearest wrong sequences. */
double coloured_ideal_dbc(const struct coloured_setup *setup);

#endif
