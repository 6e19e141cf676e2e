#include "epc/element.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

/* FNC1, as a scanner sends it and as people type it. */
#define SEPARATORS "\x1D^"

/* What a scanner puts before GS1-128, DataBar, DataMatrix, QR Code and DotCode. */
static const char *const symbologies[] = {"]C1", "]e0", "]d2", "]Q3", "]J1", "\x1D", "^"};

/* Elements that need no separator after them, by their identifier's first two digits. The length
 * includes the identifier. */
static const struct {
    unsigned first, last, length;
} predefined[] = {
    {0, 0, 20}, {1, 3, 16}, {4, 4, 18}, {11, 19, 8}, {20, 20, 4}, {31, 36, 10}, {41, 41, 16},
};

/* 0 for one of variable length. */
static size_t predefined_length(const char *ai)
{
    unsigned start = (unsigned)(10 * (ai[0] - '0') + ai[1] - '0');
    for (size_t i = 0; i < COUNT_OF(predefined); i++)
        if (start >= predefined[i].first && start <= predefined[i].last)
            return predefined[i].length;
    return 0;
}

static bool skip_symbology(struct span *text)
{
    for (size_t i = 0; i < COUNT_OF(symbologies); i++)
        if (span_skip(text, symbologies[i]))
            return true;
    return false;
}

bool gs1_is_element_string(struct span text)
{
    return span_skip(&text, "(") || skip_symbology(&text);
}

static bool starts_element(struct span text)
{
    if (!span_skip(&text, "("))
        return false;
    size_t digits = span_leading_digits(text);
    return digits >= 2 && digits <= 4 && digits < text.length && text.text[digits] == ')';
}

static struct span take_value(struct span *text)
{
    struct span value = {text->text, 0};
    while (text->length > 0 && !starts_element(*text))
        if (!span_skip(text, "\\("))
            *text = (struct span){text->text + 1, text->length - 1};
    value.length = (size_t)(text->text - value.text);
    return span_trimmed(value);
}

/* Labels print blanks between a key's digits. */
static enum status copy_value(struct span value, bool is_numeric, char part[GS1_PART_SIZE],
                              struct error *error)
{
    size_t length = 0;
    TRY(span_copy(value, part, error));
    for (const char *at = part; *at; at++)
        if (!(at[0] == '\\' && at[1] == '(') && !(at[0] == ' ' && is_numeric))
            part[length++] = *at;
    part[length] = '\0';
    return STATUS_OK;
}

/* An element that makes no sense may be a piece of the serial, which must not be lost unseen. */
static enum status check_other(struct span ai, struct span value, struct error *error)
{
    size_t length = predefined_length(ai.text);
    if (value.length > 0 && (length == 0 || (ai.length + value.length == length &&
                                             span_leading_digits(value) == value.length)))
        return STATUS_OK;
    return FAIL(error, STATUS_INPUT,
                "(%.*s) is not a valid element; if the bracket is part of a serial, write it \\(",
                (int)ai.length, ai.text);
}

static enum status parse_bracketed(struct span text, struct gs1_key *key, struct error *error)
{
    if (!starts_element(text))
        return FAIL(error, STATUS_INPUT, "an element string is written (01)80614141123458(21)6789");
    while (span_skip(&text, "(")) {
        char part[GS1_PART_SIZE];
        struct span ai = span_take(&text, ")");
        struct span value = take_value(&text);
        const char *wanted = gs1_key_ai(ai.text, ai.length);
        if (!wanted) {
            TRY(check_other(ai, value, error));
            continue;
        }
        if (!span_is(ai, wanted))
            return FAIL(error, STATUS_INPUT, "(%.*s) is not an application identifier",
                        (int)ai.length, ai.text);
        TRY(copy_value(value, predefined_length(wanted) > 0, part, error));
        TRY(gs1_key_add(key, wanted, part, error));
    }
    return STATUS_OK;
}

static enum status parse_scanned(struct span text, struct gs1_key *key, struct error *error)
{
    while (text.length > 0) {
        char part[GS1_PART_SIZE];
        if (span_skip(&text, "\x1D") || span_skip(&text, "^"))
            continue;
        if (span_leading_digits(text) < 2)
            return FAIL(error, STATUS_INPUT, "an element starts with an application identifier");
        struct span element = {text.text, predefined_length(text.text)};
        if (span_leading_digits(text) < element.length)
            return FAIL(error, STATUS_INPUT, "the element that starts with %.2s needs %zu digits",
                        text.text, element.length);
        if (element.length > 0)
            text = (struct span){text.text + element.length, text.length - element.length};
        else
            element = span_take(&text, SEPARATORS);
        const char *wanted = gs1_key_ai(element.text, element.length);
        if (wanted && span_skip(&element, wanted)) {
            TRY(span_copy(element, part, error));
            TRY(gs1_key_add(key, wanted, part, error));
        }
    }
    return STATUS_OK;
}

enum status gs1_element_parse(struct span text, struct gs1_key *key, struct error *error)
{
    return skip_symbology(&text) ? parse_scanned(text, key, error)
                                 : parse_bracketed(text, key, error);
}

static void append_element(char text[GS1_URI_SIZE], const char *ai, const char *value)
{
    text_append(text, GS1_URI_SIZE, "(%s)", ai);
    for (; *value; value++)
        text_append(text, GS1_URI_SIZE, "%s%c",
                    starts_element((struct span){value, strlen(value)}) ? "\\" : "", *value);
}

void gs1_element_string(const struct gs1_key *key, char text[GS1_URI_SIZE])
{
    text[0] = '\0';
    append_element(text, key->scheme->ai, key->value);
    if (key->serial_ai)
        append_element(text, key->serial_ai, key->serial);
}
