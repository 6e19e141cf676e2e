/* Finds the carriers in a band, from the spectrum of about 130 us of it. */
#ifndef SDRFID_DSP_SURVEY_H
#define SDRFID_DSP_SURVEY_H

#include "dsp/dft.h"

/* Lines that are closer than this belong to one channel. */
#define SURVEY_CHANNEL_HZ 150e3

enum { SURVEY_MOST_LINES = 8 };

struct spectral_line {
    double offset_hz, power;
    bool pure; /* nothing else is near it: a carrier, or the sideband of a run of like symbols */
    bool mirrored; /* about a stronger one, as a sideband is */
};

struct survey {
    double rate_hz;
    double least_offset_hz; /* nearer to 0 Hz, a carrier cannot be told from the receiver's DC */
    struct dft dft;         /* its size is that of a look */

    /* From the last look. */
    size_t line_count;
    struct spectral_line lines[SURVEY_MOST_LINES]; /* the strongest first, but for a DC */
    iq dc;                                         /* 0 unless a line stands out there */

    /* Private. */
    size_t reach;
    float *window, *padded, *power;
};

/* survey_release() is safe after a failure, and on a zeroed structure. */
bool survey_init(struct survey *survey, double rate_hz);
void survey_release(struct survey *survey);

/* The samples are `first_count` at `first`, and then those at `rest`. */
void survey_look(struct survey *survey, const iq *first, size_t first_count, const iq *rest);

/* How far apart two offsets are, in a band that wraps around. */
static inline double survey_distance_hz(const struct survey *survey, double a_hz, double b_hz)
{
    double distance_hz = fabs(a_hz - b_hz);
    return distance_hz < survey->rate_hz / 2 ? distance_hz
                                             : fabs(remainder(distance_hz, survey->rate_hz));
}

#endif
