#include "epc/span.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"

static void drop(struct span *span, size_t count)
{
    span->text += count;
    span->length -= count;
}

struct span span_trimmed(struct span span)
{
    while (span.length > 0 && isspace((unsigned char)span.text[0]))
        drop(&span, 1);
    while (span.length > 0 && isspace((unsigned char)span.text[span.length - 1]))
        span.length--;
    return span;
}

bool span_skip(struct span *span, const char *start)
{
    size_t length = strlen(start);
    bool found = span->length >= length && strncasecmp(span->text, start, length) == 0;
    drop(span, found ? length : 0);
    return found;
}

bool span_is(struct span span, const char *word)
{
    return span_skip(&span, word) && span.length == 0;
}

struct span span_take(struct span *span, const char *ends)
{
    struct span taken = {span->text, 0};
    while (taken.length < span->length && !strchr(ends, span->text[taken.length]))
        taken.length++;
    drop(span, min_size(taken.length + 1, span->length));
    return taken;
}

bool span_has(struct span span, char letter)
{
    return memchr(span.text, letter, span.length);
}

size_t span_leading_digits(struct span span)
{
    size_t count = 0;
    while (count < span.length && isdigit((unsigned char)span.text[count]))
        count++;
    return count;
}

static enum status too_long(struct error *error)
{
    return FAIL(error, STATUS_INPUT, "a part of it is longer than GS1's longest, 30 characters");
}

enum status span_copy(struct span span, char part[GS1_PART_SIZE], struct error *error)
{
    if (span.length >= GS1_PART_SIZE)
        return too_long(error);
    memcpy(part, span.text, span.length);
    part[span.length] = '\0';
    return STATUS_OK;
}

enum status span_unescape(struct span span, char part[GS1_PART_SIZE], struct error *error)
{
    size_t length = 0;
    for (; span.length > 0; drop(&span, 1)) {
        char letter = span.text[0];
        if (letter == '%') {
            if (span.length < 3 || !isxdigit((unsigned char)span.text[1]) ||
                !isxdigit((unsigned char)span.text[2]))
                return FAIL(error, STATUS_INPUT,
                            "a %% is not followed by two hex digits; the sign itself is %%25");
            letter = (char)strtoul((char[]){span.text[1], span.text[2], '\0'}, NULL, 16);
            drop(&span, 2);
        }
        if (letter == '\0')
            return FAIL(error, STATUS_INPUT, "%%00 is not one of GS1's characters");
        if (length == GS1_PART_SIZE - 1)
            return too_long(error);
        part[length++] = letter;
    }
    part[length] = '\0';
    return STATUS_OK;
}

void gs1_append_escaped(char text[GS1_URI_SIZE], const char *part, const char *plain)
{
    size_t length = strlen(text);
    for (; *part && length + 3 < GS1_URI_SIZE; part++) {
        if (isalnum((unsigned char)*part) || strchr(plain, *part))
            text[length++] = *part;
        else
            length += (size_t)snprintf(text + length, 4, "%%%02X", (unsigned char)*part);
    }
    text[length] = '\0';
}
