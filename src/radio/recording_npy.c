/* NumPy's .npy: a magic word, a version, the header's length, and a Python dictionary such as
 *
 *   {'descr': '<c8', 'fortran_order': False, 'shape': (24674,), }
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "radio/recording_source.h"

enum { MAGIC_BYTES = 6, MOST_HEADER_BYTES = 16384 };

/* The text of a key's value, or an empty one. */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    if (!at)
        return "";
    at += strlen(key);
    return at + strspn(at, "'\" ") + (at[strspn(at, "'\" ")] == ':');
}

static enum status parse_type(const char *text, struct sample_format *format, struct error *error)
{
    text += strspn(text, " ");
    if (*text != '\'' && *text != '"')
        return FAIL(error, STATUS_INPUT, "it holds %s, not an array of numbers",
                    *text == '[' ? "records" : "a damaged header");
    text++;
    bool big_endian = *text == '>';
    const char *kind = text + (*text && strchr("<>|=", *text));
    size_t bytes = *kind ? strtoul(kind + 1, NULL, 10) / (*kind == 'c' ? 2 : 1) : 0;
    bool is_float = *kind == 'c' || *kind == 'f';
    if (is_float ? bytes != 4 && bytes != 8
                 : (*kind != 'i' && *kind != 'u') ||
                       (bytes != 1 && bytes != 2 && bytes != 4 && bytes != 8))
        return FAIL(
            error, STATUS_INPUT,
            "its type is %.*s; floats of 32 or 64 bits, complex or not, and integers can be read",
            (int)strspn(text, "<>|=0123456789bcfimuMOSUV"), text);
    *format = (struct sample_format){bytes,
                                     (char)(is_float     ? 'f'
                                            : bytes == 8 ? 'i'
                                                         : *kind),
                                     *kind == 'c', big_endian};
    return STATUS_OK;
}

/* Axes of length 1 do not count. */
static enum status parse_shape(const char *text, int64_t axes[2], struct error *error)
{
    size_t count = 0;
    axes[0] = axes[1] = 1;
    text += strspn(text, " ");
    if (*text++ != '(')
        return FAIL(error, STATUS_INPUT, "its header has no shape");
    while (isdigit((unsigned char)*(text += strspn(text, " ,L")))) {
        char *end = NULL;
        int64_t length = strtoll(text, &end, 10);
        text = end;
        if (length != 1 && count == 2)
            return FAIL(error, STATUS_INPUT, "its array has more than two axes");
        if (length != 1)
            axes[count++] = length;
    }
    return *text == ')' ? STATUS_OK : FAIL(error, STATUS_INPUT, "its header has no shape");
}

enum status recording_open_npy(struct opening *opening, struct error *error)
{
    unsigned char start[MAGIC_BYTES + 6] = {0};
    char header[MOST_HEADER_BYTES + 1] = "";
    if (pread(opening->descriptor, start, sizeof start, 0) != sizeof start ||
        memcmp(start, "\x93NUMPY", MAGIC_BYTES) != 0)
        return FAIL(error, STATUS_INPUT, "not a NumPy file");
    size_t width = start[MAGIC_BYTES] == 1 ? 2 : 4;
    uint32_t length = 0;
    memcpy(&length, start + MAGIC_BYTES + 2, width);
    off_t offset = (off_t)(MAGIC_BYTES + 2 + width);
    if (length > MOST_HEADER_BYTES ||
        pread(opening->descriptor, header, length, offset) != (ssize_t)length)
        return FAIL(error, STATUS_INPUT, "its header is damaged or cut off");

    int64_t axes[2];
    struct sample_format *format = &opening->meta->format;
    TRY(parse_type(value_of(header, "descr"), format, error));
    TRY(parse_shape(value_of(header, "shape"), axes, error));
    const char *order = value_of(header, "fortran_order");
    bool time_first = axes[0] >= axes[1];
    int64_t channels = axes[time_first];
    double bytes = (double)axes[0] * (double)axes[1] * (double)sample_format_size(format);
    if (bytes == 0)
        return FAIL(error, STATUS_INPUT, "the recording is empty");
    bool planar = channels > 1 && time_first == (order[strspn(order, " ")] == 'T');
    /* A file that was merely cut short is decoded as far as it goes. */
    if (channels > MOST_CHANNELS || bytes > (planar ? 1 : 1e3) * (double)opening->size)
        return FAIL(error, STATUS_INPUT, "its array of %" PRId64 " by %" PRId64 " %s", axes[0],
                    axes[1],
                    bytes > (double)opening->size ? "is larger than the file, which is damaged"
                                                  : "is no series of samples");
    return recording_open_raw(
        opening,
        (struct raw_layout){offset + length, (int64_t)bytes, (size_t)channels, planar, true},
        error);
}
