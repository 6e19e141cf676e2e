#include "report/record.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/numeric.h"

void record_begin(struct record *record, const char *type)
{
    record->type = type;
    record->count = record->used = 0;
}

static void add_span(struct record *record, const char *key, enum value_kind kind, const char *text,
                     size_t length)
{
    assert(record->count < RECORD_MAX_VALUES && record->used < RECORD_TEXT_SIZE);
    /* A long text is cut short rather than leave no room for the values after it. */
    length = min_size(length, (RECORD_TEXT_SIZE - record->used) * 3 / 4);
    char *copy = record->text + record->used;
    for (size_t i = 0; i < length; i++)
        copy[i] = text[i];
    copy[length] = '\0';
    record->used += length + 1;
    record->values[record->count++] = (struct value){key, kind, copy};
}

static void add(struct record *record, const char *key, enum value_kind kind, const char *text)
{
    add_span(record, key, kind, text, strlen(text));
}

void record_text(struct record *record, const char *key, const char *text)
{
    if (text)
        add(record, key, VALUE_TEXT, text);
}

void record_list(struct record *record, const char *key, const char *words)
{
    add(record, key, VALUE_LIST, words);
}

/* In fixed point: printf's floating point would take a third of the time of decoding. */
static void add_scaled(struct record *record, const char *key, int64_t scaled, int decimals)
{
    char digits[32];
    char *at = digits + sizeof digits;
    *--at = '\0';
    uint64_t rest = scaled < 0 ? -(uint64_t)scaled : (uint64_t)scaled;
    for (int place = 0; rest > 0 || place <= decimals; place++, rest /= 10) {
        if (place == decimals && place > 0)
            *--at = '.';
        *--at = (char)('0' + rest % 10);
    }
    if (scaled < 0)
        *--at = '-';
    add_span(record, key, VALUE_LITERAL, at, (size_t)(digits + sizeof digits - 1 - at));
}

void record_number(struct record *record, const char *key, double value, int decimals)
{
    for (int i = 0; i < decimals; i++)
        value *= 10;
    if (fabs(value) < 9e18)
        add_scaled(record, key, llround(value), decimals);
}

void record_integer(struct record *record, const char *key, int64_t value)
{
    add_scaled(record, key, value, 0);
}

void record_flag(struct record *record, const char *key, bool value)
{
    add(record, key, VALUE_LITERAL, value ? "true" : "false");
}

void record_bits(struct record *record, const char *key, const struct bits *bits)
{
    char text[BITS_HEX_SIZE];
    bits_to_hex(bits, text);
    record_text(record, key, text);
}

void record_hex(struct record *record, const char *key, uint64_t value, unsigned width)
{
    struct bits bits = {0};
    bits_append(&bits, value, width);
    record_bits(record, key, &bits);
}

void record_words(struct record *record, const char *key, const uint16_t *words, size_t count)
{
    char text[4 * RECORD_MAX_WORDS + 1];
    assert(count <= RECORD_MAX_WORDS);
    for (size_t i = 0; i < 4 * count; i++)
        text[i] = "0123456789ABCDEF"[words[i / 4] >> (12 - 4 * (i % 4)) & 0xF];
    text[4 * count] = '\0';
    record_text(record, key, text);
}

void record_time(struct record *record, const char *key, double utc_s)
{
    time_t seconds = (time_t)utc_s;
    struct tm parts;
    char text[48];
    size_t length = strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));
    snprintf(text + length, sizeof text - length, ".%03dZ", (int)(1e3 * (utc_s - floor(utc_s))));
    record_text(record, key, text);
}

void record_append(struct record *record, const struct record *more)
{
    for (size_t i = 0; i < more->count; i++)
        add(record, more->values[i].key, more->values[i].kind, more->values[i].text);
}

const struct value *record_find(const struct record *record, const char *key)
{
    for (size_t i = 0; i < record->count; i++)
        if (strcmp(record->values[i].key, key) == 0)
            return &record->values[i];
    return NULL;
}
