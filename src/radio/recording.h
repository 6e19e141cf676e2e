/* Reads a recording, SigMF or raw, from a file or a pipe. */
#ifndef SDRFID_RADIO_RECORDING_H
#define SDRFID_RADIO_RECORDING_H

#include <limits.h>

#include "radio/sigmf_meta.h"

enum { RECORDING_BLOCK = 1 << 13 };

#define RECORDING_LEAST_RATE_HZ 1e5
#define RECORDING_MOST_RATE_HZ 1e9

struct recording {
    char path[PATH_MAX];
    struct sigmf_meta meta; /* for a raw file, what its name and the options say */
    int64_t samples_read;
    /* The power of two by which the last block was multiplied. It is 1 unless the values are so
     * large or small that their squares would not fit a float. */
    float scale;

    /* Private. */
    int descriptor;
    size_t held_bytes;
    int64_t bad_count, first_bad;
    iq last_good;
    _Alignas(double) unsigned char raw[RECORDING_BLOCK * SAMPLE_FORMAT_MAX_BYTES];
};

/* "-" is standard input. `rate_hz` and `format_name`, unless 0 and NULL, override what the
 * metadata or the file's name says. */
enum status recording_open(struct recording **opened, const char *path, double rate_hz,
                           const char *format_name, struct error *error);
void recording_close(struct recording *recording);

/* Blocks for the next samples. There are none at the end, or when a signal interrupts. A sample
 * that is not a number is replaced by the one before it. */
enum status recording_read(struct recording *recording, iq samples[RECORDING_BLOCK], size_t *count,
                           struct error *error);

/* After the end: an error if the recording was empty, cut off within a sample, or held NaNs. */
enum status recording_check(const struct recording *recording, struct error *error);

/* The carrier's frequency at a sample, or 0. */
double recording_frequency_hz(const struct recording *recording, int64_t sample);

#endif
