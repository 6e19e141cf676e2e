/* Reads what decoding needs from a .sigmf-meta file. */
#ifndef SDRFID_RADIO_SIGMF_META_H
#define SDRFID_RADIO_SIGMF_META_H

#include <stdint.h>

#include "base/status.h"
#include "radio/sample_format.h"

#define SIGMF_META_SUFFIX ".sigmf-meta"
#define SIGMF_DATA_SUFFIX ".sigmf-data"

struct capture {
    int64_t first_sample;
    double frequency_hz; /* 0 if not given */
};

struct sigmf_meta {
    struct sample_format format;
    double rate_hz; /* 0 if not given */
    bool simulated;
    size_t channel_count;
    int64_t header_bytes;
    char dataset[256]; /* the data file's name, if it is not the usual one */
    size_t capture_count;
    struct capture *captures; /* to free() */
};

/* The annotations are passed over unparsed, so that memory does not grow with them. */
enum status sigmf_meta_read(const char *path, struct sigmf_meta *meta, struct error *error);

/* The same for `size` bytes within a file. Errors speak of them as `name`. */
enum status sigmf_meta_read_part(const char *path, int64_t offset, int64_t size, const char *name,
                                 struct sigmf_meta *meta, struct error *error);

/* Of the samples that the metadata at `meta_path` describes. */
void sigmf_data_path(const char *meta_path, const struct sigmf_meta *meta, char *path, size_t size);

#endif
