#include "base/text.h"

#include <ctype.h>
#include <jansson.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"

/* Nothing here is measured in millihertz, so a lower-case m means mega too. */
static double multiplier(char letter)
{
    switch (tolower((unsigned char)letter)) {
    case 'k':
        return 1e3;
    case 'm':
        return 1e6;
    case 'g':
        return 1e9;
    default:
        return 1;
    }
}

enum status text_to_number(const char *text, const char *unit, double *value, struct error *error)
{
    char *end = NULL;
    double number = strtod(text, &end);
    if (end == text)
        return FAIL(error, STATUS_INPUT, "'%s' is not a number", text);
    if (*end == ',')
        return FAIL(error, STATUS_INPUT,
                    "'%s' has a comma; write a decimal point, and no thousands separator", text);
    end += strspn(end, " ");
    if (unit && strcmp(unit, "Hz") == 0 && multiplier(*end) > 1)
        number *= multiplier(*end++);
    if (unit && strncasecmp(end, unit, strlen(unit)) == 0)
        end += strlen(unit);
    if (end[strspn(end, " ")] != '\0' || !isfinite(number))
        return FAIL(error, STATUS_INPUT, "'%s' is not a number%s%s", text, unit ? " of " : "",
                    unit ? unit : "");
    *value = number;
    return STATUS_OK;
}

enum status text_to_choice(const char *text, const char *const *names, int *index,
                           struct error *error)
{
    for (int i = 0; names[i]; i++) {
        if (strcasecmp(text, names[i]) == 0) {
            *index = i;
            return STATUS_OK;
        }
    }
    error_set(error, "'%s' is not one of", text);
    for (int i = 0; names[i]; i++)
        text_append(error->text, sizeof error->text, "%s %s", i ? "," : "", names[i]);
    return STATUS_INPUT;
}

void text_append(char *text, size_t size, const char *format, ...)
{
    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

/* A byte that starts no UTF-8 sequence stands for itself, as it does in Latin-1. */
static size_t next_character(const unsigned char *text, unsigned *code)
{
    size_t length = *text >= 0xF0 ? 4 : *text >= 0xE0 ? 3 : *text >= 0xC2 ? 2 : 1;
    unsigned whole = *text & 0xFFU >> (length + 1);
    *code = *text;
    for (size_t i = 1; i < length; i++) {
        if (text[i] >> 6 != 2)
            return 1;
        whole = whole << 6 | (text[i] & 0x3FU);
    }
    *code = length > 1 ? whole : *code;
    return length;
}

void text_plain_blanks(char *text)
{
    char *out = text;
    while (*text) {
        unsigned code = 0;
        size_t length = next_character((const unsigned char *)text, &code);
        if (code == 0xA0 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F ||
            code == 0x205F || code == 0x3000)
            *out++ = ' ';
        else if (code != 0x200B && code != 0x2060 && code != 0xFEFF)
            out = (char *)memmove(out, text, length) + length;
        text += length;
    }
    *out = '\0';
}

bool text_ends_with(const char *text, const char *ending)
{
    size_t length = strlen(text);
    return length >= strlen(ending) && strcasecmp(text + length - strlen(ending), ending) == 0;
}

enum status text_next_pair(const char **list, char name[TEXT_WORD_SIZE], char value[TEXT_WORD_SIZE],
                           struct error *error)
{
    const char *at = *list + strspn(*list, " ,;");
    size_t name_length = strcspn(at, " ,;=");
    const char *equals = at + name_length + strspn(at + name_length, " ");
    snprintf(name, TEXT_WORD_SIZE, "%.*s", (int)name_length, at);
    if (*at && (name_length == 0 || *equals != '='))
        return FAIL(error, STATUS_INPUT, "'%s' is not NAME=VALUE", name);
    at = *at ? equals + 1 + strspn(equals + 1, " ") : at;
    snprintf(value, TEXT_WORD_SIZE, "%.*s", (int)strcspn(at, " ,;"), at);
    *list = at + strcspn(at, " ,;");
    for (char *letter = name; *letter; letter++)
        *letter = (char)(*letter == '-' ? '_' : tolower((unsigned char)*letter));
    return STATUS_OK;
}

enum status text_to_flag(const char *text, bool *value, struct error *error)
{
    static const char *const names[] = {"off", "on", "false", "true", "no", "yes", "0", "1", NULL};
    int index = 0;
    TRY(text_to_choice(text, names, &index, error));
    *value = index % 2;
    return STATUS_OK;
}

enum { LONGEST_WORD = 47 };

static size_t edit_distance(const char *a, const char *b)
{
    size_t length = min_size(strlen(b), LONGEST_WORD);
    size_t row[LONGEST_WORD + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t swap = diagonal + (tolower((unsigned char)*a) != b[j - 1]);
            diagonal = row[j];
            row[j] = min_size(swap, min_size(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t length = strlen(suggestion->typed);
    size_t distance = edit_distance(suggestion->typed, candidate);
    /* "tari" for "tari_us": the unit is what people leave out. */
    if (length >= 3 && strncasecmp(suggestion->typed, candidate, length) == 0)
        distance = min_size(distance, 1);
    if (distance <= 1 + length / 4 && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

void suggestion_append(const struct suggestion *suggestion, const char *prefix, struct error *error)
{
    if (suggestion->best)
        text_append(error->text, sizeof error->text, "; did you mean %s%s?", prefix,
                    suggestion->best);
}

char *text_to_utf8(const char *text, bool *recoded)
{
    /* 0x80 to 0x9F; the rest are their own code points. A Pluto has no tables for iconv(). */
    static const uint16_t windows[] = {
        0x20AC, '?',    0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, '?',    0x017D, '?',    '?',    0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, '?',    0x017E, 0x0178};
    json_t *checked = json_string(text);
    *recoded = !checked;
    json_decref(checked);
    if (!*recoded)
        return strdup(text);
    unsigned char *copy = calloc(3 * strlen(text) + 1, 1);
    for (unsigned char *to = copy; copy && *text; text++) {
        unsigned point = (unsigned char)*text;
        point = point >= 0x80 && point < 0xA0 ? windows[point - 0x80] : point;
        if (point >= 0x800)
            *to++ = (unsigned char)(0xE0 | point >> 12);
        if (point >= 0x80)
            *to++ = (unsigned char)((point >= 0x800 ? 0x80 : 0xC0) | (point >> 6 & 0x3F));
        *to++ = (unsigned char)(point >= 0x80 ? 0x80 | (point & 0x3F) : point);
    }
    return (char *)copy;
}
