#include "radio/recording_mat_check.h"

#include <stdbool.h>
#include <unistd.h>
#include <zlib.h>

#include "base/numeric.h"

enum { V5_HEADER_BYTES = 128, TAG_BYTES = 8, LONGEST_NAME = 4096, CHUNK = 1 << 14 };
enum { TYPE_INT32 = 5, TYPE_UINT32 = 6, TYPE_MATRIX = 14, TYPE_COMPRESSED = 15 };
enum { CLASS_CELL = 1, CLASS_OBJECT = 3, CLASS_FUNCTION = 16 };

/* Of a file's inflated bytes, about a second's worth are looked through. */
enum { MOST_INFLATED = 1 << 28 };

/* One variable's bytes. */
struct stream {
    int descriptor;
    bool swapped, compressed, damaged;
    int64_t at, end, inflated;
    z_stream zlib;
    unsigned char input[CHUNK];
};

static bool inflate_into(struct stream *stream, void *bytes, size_t count)
{
    z_stream *zlib = &stream->zlib;
    zlib->next_out = bytes;
    zlib->avail_out = (unsigned)count;
    for (int result = Z_OK; zlib->avail_out > 0 && result == Z_OK;) {
        if (zlib->avail_in == 0) {
            ssize_t got = pread(stream->descriptor, stream->input,
                                (size_t)min_i64(CHUNK, stream->end - stream->at), stream->at);
            zlib->next_in = stream->input;
            zlib->avail_in = got > 0 ? (unsigned)got : 0;
            stream->at += zlib->avail_in;
        }
        result = inflate(zlib, Z_NO_FLUSH);
        stream->damaged |= result == Z_DATA_ERROR;
    }
    stream->inflated += (int64_t)count;
    return zlib->avail_out == 0 && stream->inflated < MOST_INFLATED;
}

/* These two return false at the end. */
static bool take_words(struct stream *stream, uint32_t *words, size_t count)
{
    size_t size = count * sizeof *words;
    if (stream->compressed
            ? !inflate_into(stream, words, size)
            : stream->at + (int64_t)size > stream->end ||
                  pread(stream->descriptor, words, size, stream->at) != (ssize_t)size)
        return false;
    stream->at += stream->compressed ? 0 : (int64_t)size;
    for (size_t i = 0; stream->swapped && i < count; i++)
        words[i] = __builtin_bswap32(words[i]);
    return true;
}

static bool skip(struct stream *stream, int64_t count)
{
    unsigned char unused[CHUNK];
    for (; stream->compressed && count > 0; count -= CHUNK)
        if (!inflate_into(stream, unused, (size_t)min_i64(count, CHUNK)))
            return false;
    stream->at += stream->compressed ? 0 : count;
    return true;
}

/* An array starts with its flags. Each cell or record that it claims takes room in the file. */
static bool array_fits(struct stream *stream, uint32_t length)
{
    uint32_t flags[4] = {0};
    uint32_t tag[2] = {0};
    if (!take_words(stream, flags, 4))
        return true;
    uint32_t kind = flags[2] & 0xFF;
    if (flags[0] != TYPE_UINT32 || flags[1] != TAG_BYTES)
        return false;
    if ((kind < CLASS_CELL || kind > CLASS_OBJECT) && kind != CLASS_FUNCTION)
        return true;
    if (!take_words(stream, tag, 2))
        return true;
    if (tag[0] != TYPE_INT32 || tag[1] > length)
        return false;
    double parts = 1;
    uint32_t dimension = 1;
    for (uint32_t i = 0; i < tag[1] / 4 && take_words(stream, &dimension, 1); i++)
        parts *= dimension;
    skip(stream, tag[1] % TAG_BYTES);
    return parts <= length;
}

/* Elements nest, but need no stack: an array's own follow its tag. A short one is within its tag.
 */
static bool elements_fit(struct stream *stream, int64_t most_bytes)
{
    for (uint32_t tag[2] = {0}; take_words(stream, tag, 2);) {
        if (tag[0] >> 16 != 0 || tag[1] == 0)
            continue;
        if (tag[1] > most_bytes || (tag[0] == TYPE_MATRIX && !array_fits(stream, tag[1])))
            return false;
        if (tag[0] != TYPE_MATRIX && !skip(stream, ((int64_t)tag[1] + 7) / 8 * 8))
            break;
    }
    return true;
}

static enum status check_version_5(struct stream *stream, int64_t size, struct error *error)
{
    int64_t next = V5_HEADER_BYTES;
    for (size_t i = 0; i < MAT_MOST_VARIABLES; i++) {
        uint32_t tag[2] = {0};
        int64_t start = stream->at = next;
        stream->end = size;
        stream->compressed = false;
        if (!take_words(stream, tag, 2))
            break;
        stream->end = next = stream->at + tag[1];
        if (next > size)
            return FAIL(error, STATUS_INPUT, "damaged: it ends within a variable, %lld bytes short",
                        (long long)(next - size));
        stream->compressed = tag[0] == TYPE_COMPRESSED;
        stream->at = stream->compressed ? stream->at : start;
        stream->zlib = (z_stream){0};
        if (stream->compressed && inflateInit(&stream->zlib) != Z_OK)
            return FAIL_MEMORY(error);
        bool fits =
            elements_fit(stream, (int64_t)tag[1] * (stream->compressed ? MAT_DEFLATE_RATIO : 1));
        if (stream->compressed)
            inflateEnd(&stream->zlib);
        if (!fits || stream->damaged)
            return FAIL(error, STATUS_INPUT, "damaged: variable %zu %s", i + 1,
                        stream->damaged ? "has bad compressed data"
                                        : "is larger than the file could hold, or malformed");
    }
    return STATUS_OK;
}

/* Each variable has its type as four decimal digits, its rows and columns, whether it is complex,
 * and the length of its name. */
static enum status check_version_4(struct stream *stream, int64_t size, struct error *error)
{
    static const double widths[10] = {8, 4, 4, 2, 2, 1};
    for (size_t i = 0; i < MAT_MOST_VARIABLES && stream->at < size; i++) {
        uint32_t header[5] = {0};
        bool whole = take_words(stream, header, COUNT_OF(header));
        for (size_t k = 0, swaps = header[4] > LONGEST_NAME; swaps && k < COUNT_OF(header); k++)
            header[k] = __builtin_bswap32(header[k]);
        double width = widths[header[0] / 10 % 10];
        if (!whole || header[0] > 1999 || width == 0 || header[3] > 1 || header[4] == 0 ||
            header[4] > LONGEST_NAME)
            return FAIL(error, STATUS_INPUT, "not a MATLAB file, or a damaged one");
        double bytes = header[4] + width * header[1] * header[2] * (1 + header[3]);
        if (bytes > (double)(size - stream->at))
            return FAIL(error, STATUS_INPUT,
                        "damaged: variable %zu is larger than the file could hold", i + 1);
        stream->at += (int64_t)bytes;
    }
    return STATUS_OK;
}

enum status mat_check(int descriptor, int64_t size, struct error *error)
{
    unsigned char mark[4] = {0}; /* the version, and "IM" in the file's byte order */
    bool marked =
        pread(descriptor, mark, sizeof mark, V5_HEADER_BYTES - sizeof mark) == sizeof mark &&
        ((mark[2] == 'I' && mark[3] == 'M') || (mark[2] == 'M' && mark[3] == 'I'));
    bool swapped = mark[2] == 'M';
    unsigned version = marked && mark[swapped] == 0 ? mark[!swapped] : 0;
    struct stream stream = {descriptor, .swapped = version == 1 && swapped, .end = size};
    if (version == 2) /* 7.3 is HDF5, which has checks of its own */
        return STATUS_OK;
    return (version == 1 ? check_version_5 : check_version_4)(&stream, size, error);
}
