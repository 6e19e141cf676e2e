#include "radio/text_fields.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/numeric.h"

enum { TAIL_BYTES = 4096 };

/* Keeps what has not been used, which is less than a character. */
static void refill(struct text_fields *fields)
{
    fields->filled -= fields->position;
    memmove(fields->bytes, fields->bytes + fields->position, fields->filled);
    fields->position = 0;
    while (!fields->ended && fields->filled < TEXT_HEAD_BYTES) {
        ssize_t got = read(fields->descriptor, fields->bytes + fields->filled,
                           TEXT_HEAD_BYTES - fields->filled);
        fields->cause = got < 0 && errno != EINTR ? errno : 0;
        fields->ended = got <= 0;
        fields->filled += got > 0 ? (size_t)got : 0;
    }
}

static int peek(struct text_fields *fields)
{
    if (fields->position + fields->unit > fields->filled && !fields->head_only)
        refill(fields);
    if (fields->position + fields->unit > fields->filled)
        return EOF;
    const unsigned char *at = fields->bytes + fields->position;
    return fields->unit == 1 || !at[!fields->low_byte] ? at[fields->low_byte] : 0xB5;
}

static int take(struct text_fields *fields)
{
    int c = peek(fields);
    fields->position += c == EOF ? 0 : fields->unit;
    return c;
}

/* Commas are decimal ones if there are semicolons or tabs, or if nothing else parts the digits of a
 * number that has a blank after it or a line of its own. */
static char choose_separator(struct text_fields *fields)
{
    size_t counts[256] = {0};
    size_t parting_blanks = 0;
    size_t lone_signs = 0;
    size_t from = fields->filled - min_size(fields->filled / 2, TAIL_BYTES);
    fields->position = from - from % fields->unit;
    int before = '\n';
    for (int c = 0; (c = take(fields)) != EOF; before = c) {
        counts[c]++;
        parting_blanks +=
            c == ' ' && isdigit(before) && (isdigit(peek(fields)) || peek(fields) == '-');
        lone_signs += (c == '+' || c == '-') && before == ' ' && peek(fields) == ' ';
    }
    fields->spaced = lone_signs > 8 && counts['i'] + counts['j'] + 2 >= lone_signs;
    /* Octave's complex numbers are (re,im). */
    fields->pairs = counts['('] > 8 && counts[','] + 2 >= counts['('] &&
                    counts[','] <= counts['('] + 2 && !counts['j'] && !counts['i'];
    if (fields->pairs)
        return ' ';
    if (counts[';'])
        return ';';
    if (counts['\t'])
        return counts[' '] > counts['\t'] && !counts[','] ? ' ' : '\t';
    return counts[','] && (counts['.'] || !parting_blanks) ? ',' : ' ';
}

bool text_fields_open(struct text_fields *fields, int descriptor)
{
    memset(fields, 0, offsetof(struct text_fields, bytes));
    fields->descriptor = descriptor;
    refill(fields);
    const unsigned char *bytes = fields->bytes;
    bool wide = fields->filled >= 2 && bytes[0] + bytes[1] == 0xFF + 0xFE;
    fields->unit = wide ? 2 : 1;
    fields->low_byte = wide && bytes[0] == 0xFE;
    fields->start = wide ? 2 : fields->filled >= 3 && memcmp(bytes, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    fields->head_only = true;
    fields->separator = choose_separator(fields);
    text_fields_rewind(fields, true);
    for (int c = 0; (c = take(fields)) != EOF;)
        if (c == 0)
            return false;
    return true;
}

void text_fields_rewind(struct text_fields *fields, bool head_only)
{
    fields->position = fields->start;
    fields->head_only = head_only;
    fields->line = 0;
    fields->ends_line = true;
}

static bool is_blank(const struct text_fields *fields, int c)
{
    return (c == ' ' || c == '\t') && (c != fields->separator || c == ' ');
}

static void skip_blanks(struct text_fields *fields)
{
    while (is_blank(fields, peek(fields)))
        take(fields);
}

static void begin_line(struct text_fields *fields)
{
    fields->line++;
    skip_blanks(fields);
    fields->in_comment = peek(fields) == '#' || peek(fields) == '%';
    if (fields->in_comment)
        take(fields);
}

/* MATLAB shows a complex number as 1 - 2i. */
static bool ends_field(const struct text_fields *fields, int c, size_t length)
{
    if (fields->separator != ' ')
        return c == fields->separator;
    return c == '\t' || (c == ' ' && !(fields->spaced && length > 0 &&
                                       strchr("0123456789.+- ", fields->text[length - 1])));
}

bool text_fields_next(struct text_fields *fields)
{
    if (fields->ends_line && peek(fields) == EOF)
        return false;
    if (fields->ends_line)
        begin_line(fields);
    skip_blanks(fields);
    size_t length = 0;
    bool quoted = false;
    int c = 0;
    while ((c = take(fields)) != EOF && c != '\n' && c != '\r' &&
           (quoted || !ends_field(fields, c, length))) {
        quoted ^= c == '"';
        if (c != '"' && length + 1 < TEXT_FIELD_SIZE)
            fields->text[length++] = (char)(c ? c : '?');
    }
    while (length > 0 && isblank((unsigned char)fields->text[length - 1]))
        length--;
    fields->text[length] = '\0';
    if (c == '\r' && peek(fields) == '\n')
        take(fields);
    fields->ends_line = c == EOF || c == '\n' || c == '\r';
    return c != EOF || fields->ended || !fields->head_only;
}

bool text_fields_number(const struct text_fields *fields, double complex *value, bool *is_complex)
{
    char text[TEXT_FIELD_SIZE];
    size_t length = 0;
    for (const char *at = fields->text; *at; at++) {
        bool beside_sign =
            *at == ' ' && (strchr("+- ", at[1]) || (length && strchr("+-", text[length - 1])));
        if (!beside_sign && !strchr("()[]", *at))
            text[length++] = (char)(*at == ',' && !fields->pairs ? '.' : *at);
    }
    text[length] = '\0';
    char *end = NULL;
    double first = strtod(text, &end);
    *value = first;
    *is_complex = *end != '\0';
    if (end == text || !*end)
        return end != text;
    if (*end == ',') {
        *value = CMPLX(first, strtod(end + 1, &end));
        return !*end;
    }
    /* NumPy has written "1+-2j". */
    const char *rest = end + (end[0] == '+' && end[1] == '-');
    bool has_both = *rest == '+' || *rest == '-';
    *value = has_both ? CMPLX(first, strtod(rest, &end)) : CMPLX(0, first);
    return *end && strchr("ijIJ", *end) && !end[1];
}
