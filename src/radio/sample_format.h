/* How samples are laid out in a file. */
#ifndef SDRFID_RADIO_SAMPLE_FORMAT_H
#define SDRFID_RADIO_SAMPLE_FORMAT_H

#include <stdbool.h>
#include <stddef.h>

#include "dsp/iq.h"

struct sample_format {
    size_t bytes; /* of one component; 0 if the format is not known */
    char kind;    /* 'f' float, 'i' signed, 'u' offset binary */
    bool is_complex, big_endian;
};

enum { SAMPLE_FORMAT_MAX_BYTES = 16 };

/* From a name such as cf32, a usual file extension, or a SigMF datatype such as ci16_le. */
bool sample_format_parse(const char *name, struct sample_format *format);

static inline size_t sample_format_size(const struct sample_format *format)
{
    return format->is_complex ? 2 * format->bytes : format->bytes;
}

/* Whether the bytes are `iq` values as they stand. */
bool sample_format_is_native(const struct sample_format *format);

/* Integers are scaled to a full scale of 1. `raw` is aligned for any type, and is spoilt. */
void sample_format_convert(const struct sample_format *format, void *raw, iq *out, size_t count);

/* The same for values that lie `stride` bytes apart, at any alignment. Unless `q` is NULL, it has
 * the Q for each real value at `i`. */
void sample_format_gather(const struct sample_format *format, const void *i, const void *q,
                          size_t stride, iq *out, size_t count);

/* One component of a format of floats, with all its digits. */
double sample_format_float(const struct sample_format *format, const void *raw);

#endif
