/* Reads what decoding needs from a .sigmf-meta file. */
#ifndef SDRFID_RADIO_SIGMF_META_H
#define SDRFID_RADIO_SIGMF_META_H

#include <stdint.h>

#include "base/status.h"
#include "radio/sample_format.h"

struct capture {
    int64_t first_sample;
    double frequency_hz; /* 0 if not given */
};

struct sigmf_meta {
    struct sample_format format;
    double rate_hz; /* 0 if not given */
    bool simulated;
    size_t header_bytes;
    char dataset[256]; /* the data file's name, if it is not the usual one */
    size_t capture_count;
    struct capture *captures; /* to free() */
};

/* The annotations are passed over unparsed, so that memory does not grow with them. */
enum status sigmf_meta_read(const char *path, struct sigmf_meta *meta, struct error *error);

#endif
