/* Samples as they stand in a file or a pipe. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numeric.h"
#include "radio/recording_source.h"

enum { RAW_BYTES = RECORDING_BLOCK * SAMPLE_FORMAT_MAX_BYTES };

struct raw {
    struct source source;
    int descriptor;
    struct sample_format format; /* of one channel */
    struct raw_layout layout;
    struct channel_pick pick;
    int64_t length; /* in samples; -1 if it is not known */
    int64_t position;
    _Alignas(double) unsigned char bytes[RAW_BYTES];
};

static enum status read_planes(struct raw *raw, iq *samples, size_t *count, struct error *error)
{
    size_t size = sample_format_size(&raw->format);
    const size_t picked[] = {raw->pick.i, raw->pick.q};
    unsigned char *planes[] = {raw->bytes, raw->bytes + RAW_BYTES / 2};
    *count = min_size(*count, RAW_BYTES / 2 / size);
    for (size_t k = 0; k < 2; k++) {
        int64_t first = (int64_t)picked[k] * raw->length + raw->position;
        ssize_t got = pread(raw->descriptor, planes[k], *count * size,
                            raw->layout.offset + first * (off_t)size);
        if (got < 0)
            return FAIL(error, STATUS_INPUT, "%s", strerror(errno));
        *count = (size_t)got / size;
    }
    sample_format_gather(&raw->format, planes[0], picked[0] == picked[1] ? NULL : planes[1], size,
                         samples, *count);
    return STATUS_OK;
}

static enum status read_frames(struct raw *raw, iq *samples, size_t *count, struct error *error)
{
    size_t size = sample_format_size(&raw->format);
    size_t frame = size * raw->layout.channels;
    bool native = raw->layout.channels == 1 && sample_format_is_native(&raw->format);
    unsigned char *bytes = native ? (unsigned char *)samples : raw->bytes;
    size_t wanted = min_size(*count, RAW_BYTES / frame) * frame;
    size_t filled = 0;
    /* A pipe may deliver any number of bytes; what matters is to end on a whole sample. */
    while (filled == 0 || filled % frame != 0) {
        ssize_t got = read(raw->descriptor, bytes + filled, wanted - filled);
        if (got < 0 && errno != EINTR)
            return FAIL(error, STATUS_INPUT, "%s", strerror(errno));
        if (got <= 0)
            break;
        filled += (size_t)got;
    }
    *count = filled / frame;
    if (filled % frame != 0)
        error_set(&raw->source.damage,
                  "cut off in the middle of sample %" PRId64
                  " (%zu of its %zu bytes); all before it was decoded",
                  raw->position + (int64_t)*count, filled % frame, frame);
    if (raw->layout.channels > 1)
        sample_format_gather(&raw->format, bytes + raw->pick.i * size,
                             raw->pick.i == raw->pick.q ? NULL : bytes + raw->pick.q * size, frame,
                             samples, *count);
    else if (!native)
        sample_format_convert(&raw->format, bytes, samples, *count);
    return STATUS_OK;
}

static enum status read_raw(struct source *source, iq samples[RECORDING_BLOCK], size_t *count,
                            struct error *error)
{
    struct raw *raw = (struct raw *)source;
    *count = raw->length < 0 ? RECORDING_BLOCK
                             : (size_t)min_i64(RECORDING_BLOCK, raw->length - raw->position);
    if (*count == 0)
        return STATUS_OK;
    TRY((raw->layout.planar ? read_planes : read_frames)(raw, samples, count, error));
    raw->position += (int64_t)*count;
    if (*count == 0 && raw->length >= 0)
        error_set(&source->damage,
                  "cut off after %" PRId64 " of its %" PRId64 " samples, which were decoded",
                  raw->position, raw->length);
    return STATUS_OK;
}

static void close_raw(struct source *source)
{
    free(source);
}

static double find_time_axis(struct raw *raw)
{
    size_t size = sample_format_size(&raw->format);
    size_t stride = raw->layout.planar ? size : size * raw->layout.channels;
    if (!raw->layout.timed || raw->layout.channels == 1)
        return 0;
    ssize_t got = pread(raw->descriptor, raw->bytes, RAW_BYTES, raw->layout.offset);
    return time_axis_step_in(&raw->format, raw->bytes, stride,
                             (size_t)min_i64(raw->length, max_i64(got, 0) / (int64_t)stride));
}

enum status recording_open_raw(struct opening *opening, struct raw_layout layout,
                               struct error *error)
{
    struct sigmf_meta *meta = opening->meta;
    if (layout.channels > MOST_CHANNELS)
        return FAIL(error, STATUS_INPUT, "it has %zu channels; the limit is %d", layout.channels,
                    MOST_CHANNELS);
    struct raw *raw = calloc(1, sizeof *raw);
    if (!raw)
        return FAIL_MEMORY(error);
    opening->source = &raw->source;
    raw->source.read = read_raw;
    raw->source.close = close_raw;
    raw->descriptor = opening->descriptor;
    raw->format = meta->format;
    raw->layout = layout;
    raw->length =
        layout.bytes < 0
            ? -1
            : layout.bytes / (int64_t)(sample_format_size(&raw->format) * layout.channels);
    if (layout.offset > 0 && lseek(raw->descriptor, layout.offset, SEEK_SET) < 0)
        return FAIL(error, STATUS_INPUT, "%s", strerror(errno));

    double step_s = find_time_axis(raw);
    size_t skipped = step_s > 0;
    struct channels channels = {.count = layout.channels - skipped,
                                .is_complex = raw->format.is_complex};
    TRY(channels_pick(&channels, opening->request->channel, &raw->pick, error));
    raw->pick.i += skipped;
    raw->pick.q += skipped;
    meta->format.is_complex |= raw->pick.i != raw->pick.q;
    if (skipped)
        meta->rate_hz = time_axis_rate_hz(step_s);
    return STATUS_OK;
}
