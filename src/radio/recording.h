/* Reads a recording of any kind, from a file or a pipe. */
#ifndef SDRFID_RADIO_RECORDING_H
#define SDRFID_RADIO_RECORDING_H

#include <limits.h>

#include "radio/sigmf_meta.h"

enum { RECORDING_BLOCK = 1 << 13, RECORDING_RAW_FORMATS = 5 };

#define RECORDING_LEAST_RATE_HZ 1e5
#define RECORDING_MOST_RATE_HZ 1e9

/* The names of the formats that a request can have, the raw ones first, ending with NULL. */
extern const char *const recording_format_names[];

/* Zeros and NULLs leave things to the file, its metadata and its name. */
struct recording_request {
    double rate_hz;
    const char *format;
    size_t channel_count; /* that are interleaved in a raw file */
    const char *channel;  /* a name or a number from 1; or two, as I,Q */
    const char *variable; /* of a MATLAB file; or a recording in an archive */
};

struct recording {
    char path[PATH_MAX];
    struct sigmf_meta meta; /* for another file, what it and the request say */
    bool is_raw;            /* only a name or the request gave the format */
    bool is_file;           /* and so it can be read again */
    int64_t samples_read;
    /* The power of two by which the last block was multiplied. It is 1 unless the values are so
     * large or small that their squares would not fit a float. */
    float scale;

    /* Private. */
    int descriptor;
    struct source *source;
    int64_t bad_count, first_bad;
    iq last_good;
};

/* "-" is standard input. */
enum status recording_open(struct recording **opened, const char *path,
                           const struct recording_request *request, struct error *error);
void recording_close(struct recording *recording);

/* Blocks for the next samples. There are none at the end, or when a signal interrupts. A sample
 * that is not a number is replaced by the one before it. */
enum status recording_read(struct recording *recording, iq samples[RECORDING_BLOCK], size_t *count,
                           struct error *error);

/* After the end: an error if the recording was empty, cut off or damaged, or held NaNs. */
enum status recording_check(const struct recording *recording, struct error *error);

/* For all of the recording, in place of what it says. */
enum status recording_set_frequency(struct recording *recording, double frequency_hz,
                                    struct error *error);

/* The frequency of the band's centre at a sample, or 0. */
double recording_frequency_hz(const struct recording *recording, int64_t sample);

#endif
