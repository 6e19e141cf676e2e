#include "radio/sample_format.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are read and written in place");

static const char *const aliases[][2] = {
    {"fc32", "cf32"}, {"cfile", "cf32"}, {"cs16", "ci16"}, {"sc16", "ci16"},
    {"cs8", "ci8"},   {"sc8", "ci8"},    {"f32", "rf32"},
};

bool sample_format_parse(const char *name, struct sample_format *format)
{
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        name = strcasecmp(name, aliases[i][0]) == 0 ? aliases[i][1] : name;
    if (strlen(name) < 3 || !strchr("crCR", name[0]) || !strchr("fiuFIU", name[1]))
        return false;
    char kind = (char)(name[1] | 0x20);
    char *order = NULL;
    unsigned long width = strtoul(name + 2, &order, 10);
    bool big_endian = strcasecmp(order, "_be") == 0;
    bool known_width = width == 32 || (kind == 'f' ? width == 64 : width == 8 || width == 16);
    if (!known_width || (*order && !big_endian && strcasecmp(order, "_le") != 0))
        return false;
    *format = (struct sample_format){width / 8, kind, (name[0] | 0x20) == 'c', big_endian};
    return true;
}

bool sample_format_is_native(const struct sample_format *format)
{
    return format->kind == 'f' && format->bytes == 4 && format->is_complex && !format->big_endian;
}

static void reverse_each(uint8_t *raw, size_t bytes, size_t count)
{
    for (uint8_t *value = raw; value < raw + bytes * count; value += bytes) {
        for (size_t i = 0; i < bytes / 2; i++) {
            uint8_t kept = value[i];
            value[i] = value[bytes - 1 - i];
            value[bytes - 1 - i] = kept;
        }
    }
}

static void convert_integers(const struct sample_format *format, void *raw, float *out,
                             size_t count)
{
    /* Offset binary is signed with the top bit inverted, and centred half a step higher. */
    float offset = format->kind == 'u' ? 0.5F : 0;
    for (size_t i = 0; format->kind == 'u' && i < count; i++)
        ((uint8_t *)raw)[(i + 1) * format->bytes - 1] ^= 0x80;
    if (format->bytes == 1)
        for (size_t i = 0; i < count; i++)
            out[i] = ((float)((const int8_t *)raw)[i] + offset) * 0x1p-7F;
    else if (format->bytes == 2)
        for (size_t i = 0; i < count; i++)
            out[i] = ((float)((const int16_t *)raw)[i] + offset) * 0x1p-15F;
    else if (format->bytes == 4)
        for (size_t i = 0; i < count; i++)
            out[i] = (float)((const int32_t *)raw)[i] * 0x1p-31F;
    else /* No converter has 64 bits: these are smaller numbers in NumPy's usual type. */
        for (size_t i = 0; i < count; i++)
            out[i] = (float)((const int64_t *)raw)[i] * 0x1p-31F;
}

void sample_format_convert(const struct sample_format *format, void *raw, iq *out, size_t count)
{
    size_t components = format->is_complex ? 2 * count : count;
    float *values = (float *)out;
    if (format->big_endian)
        reverse_each(raw, format->bytes, components);
    if (format->kind != 'f')
        convert_integers(format, raw, values, components);
    else if (format->bytes == 4)
        memcpy(values, raw, components * sizeof *values);
    else
        for (size_t i = 0; i < components; i++)
            values[i] = fabs(((double *)raw)[i]) < 1e38 ? (float)((double *)raw)[i] : NAN;
    for (size_t i = count; !format->is_complex && i-- > 0;)
        out[i] = values[i];
}

void sample_format_gather(const struct sample_format *format, const void *i, const void *q,
                          size_t stride, iq *out, size_t count)
{
    enum { CHUNK = 256 };
    double packed[SAMPLE_FORMAT_MAX_BYTES / sizeof(double) * CHUNK] = {0};
    size_t size = sample_format_size(format);
    struct sample_format pair = *format;
    pair.is_complex |= q != NULL;
    for (size_t done = 0; done < count; done += CHUNK) {
        size_t part = min_size(count - done, CHUNK);
        char *to = (char *)packed;
        for (size_t at = done * stride; at < (done + part) * stride; at += stride) {
            memcpy(to, (const char *)i + at, size);
            if (q)
                memcpy(to + size, (const char *)q + at, size);
            to += sample_format_size(&pair);
        }
        sample_format_convert(&pair, packed, out + done, part);
    }
}

double sample_format_float(const struct sample_format *format, const void *raw)
{
    const uint8_t *bytes = raw;
    uint64_t bits = 0;
    for (size_t i = 0; i < format->bytes; i++)
        bits = bits << 8 | bytes[format->big_endian ? i : format->bytes - 1 - i];
    union {
        uint32_t bits;
        float value;
    } single = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    return format->bytes == 4 ? single.value : wide.value;
}
