#include "base/textfile.h"

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t put_utf8(unsigned code, char *out)
{
    static const unsigned lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    out[0] = (char)(lead[tail] | code >> (6 * tail));
    for (size_t i = 1; i <= tail; i++)
        out[i] = (char)(0x80 | ((code >> (6 * (tail - i))) & 0x3F));
    return tail + 1;
}

/* By hand, because iconv loads its converters at run time and the Pluto bundle has none. */
static size_t from_utf16(const unsigned char *raw, size_t size, bool big_endian, char *out)
{
    size_t length = 0;
    unsigned high_surrogate = 0;
    for (size_t i = 0; i + 1 < size; i += 2) {
        unsigned unit = (unsigned)raw[i + !big_endian] << 8 | raw[i + big_endian];
        if (unit >> 10 == 0x36)
            high_surrogate = unit & 0x3FF;
        else if (unit >> 10 == 0x37)
            length += put_utf8(0x10000 + (high_surrogate << 10 | (unit & 0x3FF)), out + length);
        else
            length += put_utf8(unit, out + length);
    }
    return length;
}

/* `text` has room for 2 * size + 2 characters. False if the bytes are not text. */
static bool normalise(const unsigned char *raw, size_t size, char *text)
{
    bool little = size >= 2 && ((raw[0] == 0xFF && raw[1] == 0xFE) || (raw[0] && !raw[1]));
    bool big = size >= 2 && ((raw[0] == 0xFE && raw[1] == 0xFF) || (!raw[0] && raw[1]));
    if (little || big)
        size = from_utf16(raw, size, big, text);
    else
        memcpy(text, raw, size);
    if (memchr(text, '\0', size))
        return false;

    size_t length = 0;
    for (size_t i = size >= 3 && memcmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0; i < size; i++) {
        if (text[i] != '\r')
            text[length++] = text[i];
        else if (i + 1 == size || text[i + 1] != '\n')
            text[length++] = '\n';
    }
    if (length == 0 || text[length - 1] != '\n')
        text[length++] = '\n';
    text[length] = '\0';
    return true;
}

static enum status read_open_file(FILE *file, unsigned char *raw, char **text, struct error *error)
{
    size_t size = fread(raw, 1, TEXTFILE_MOST_BYTES + 1, file);
    if (ferror(file))
        return FAIL(error, STATUS_INPUT, "%s", strerror(errno));
    if (size > TEXTFILE_MOST_BYTES)
        return FAIL(error, STATUS_INPUT, "larger than the limit of %d MiB",
                    TEXTFILE_MOST_BYTES >> 20);
    char *converted = malloc(2 * size + 2);
    if (!converted)
        return FAIL_MEMORY(error);
    if (!normalise(raw, size, converted)) {
        free(converted);
        return FAIL(error, STATUS_INPUT, "not a text file");
    }
    *text = converted;
    return STATUS_OK;
}

enum status textfile_read(const char *path, char **text, struct error *error)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return FAIL(error, STATUS_INPUT, "%s: %s", path, strerror(errno));
    unsigned char *raw = malloc(TEXTFILE_MOST_BYTES + 1);
    enum status status = raw ? read_open_file(file, raw, text, error) : FAIL_MEMORY(error);
    if (status != STATUS_OK)
        error_prefix(error, "%s", path);
    free(raw);
    fclose(file);
    return status;
}
