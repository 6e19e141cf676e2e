/* What recording.c needs of each kind of file, and what the kinds share. */
#ifndef SDRFID_RADIO_RECORDING_SOURCE_H
#define SDRFID_RADIO_RECORDING_SOURCE_H

#include "radio/recording.h"

struct source {
    /* As recording_read(). */
    enum status (*read)(struct source *source, iq samples[RECORDING_BLOCK], size_t *count,
                        struct error *error);
    void (*close)(struct source *source);
    struct error damage; /* found on the way, and told at the end; empty if there is none */
};

/* An opener fills in what the file says of the rate, the frequency and the format. It sets `source`
 * as soon as there is one to close, and leaves the descriptor open. */
struct opening {
    const char *path;
    int descriptor;
    int64_t size; /* -1 for a pipe */
    const struct recording_request *request;
    struct sigmf_meta *meta;
    double frequency_hz;
    struct source *source;
};

enum status recording_open_archive(struct opening *opening, struct error *error);
enum status recording_open_mat(struct opening *opening, struct error *error);
enum status recording_open_npy(struct opening *opening, struct error *error);
enum status recording_open_sound(struct opening *opening, struct error *error);
enum status recording_open_text(struct opening *opening, struct error *error);

/* Samples as they stand in the file, in the metadata's format. */
struct raw_layout {
    int64_t offset;
    int64_t bytes;   /* -1: to the file's end */
    size_t channels; /* interleaved, unless `planar` */
    bool planar;     /* one whole channel after the other */
    bool timed;      /* the first channel may be a time axis */
};

enum status recording_open_raw(struct opening *opening, struct raw_layout layout,
                               struct error *error);

enum { MOST_CHANNELS = 64, CHANNEL_NAME_SIZE = 32, TIME_AXIS_ROWS = 256 };

struct channels {
    size_t count;
    bool is_complex;                              /* each of them */
    char names[MOST_CHANNELS][CHANNEL_NAME_SIZE]; /* may be empty */
};

/* Two real channels as I and Q; or one of either kind, and then both are the same. */
struct channel_pick {
    size_t i, q;
};

/* `wanted` is NULL, or one or two names or numbers from 1. */
enum status channels_pick(const struct channels *channels, const char *wanted,
                          struct channel_pick *pick, struct error *error);

/* The step between values that rise evenly, as a time axis does; else 0. */
double time_axis_step(const double *values, size_t count);

/* The same for the first values of a channel, which lie `stride` bytes apart. */
double time_axis_step_in(const struct sample_format *format, const void *values, size_t stride,
                         size_t count);

/* The rate of such an axis; 0 if it only counts the samples. */
double time_axis_rate_hz(double step_s);

#endif
