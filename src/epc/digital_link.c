#include "epc/digital_link.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

/* Early versions of the standard allowed these names, and printed codes outlive standards. */
static const struct {
    const char *name, *ai;
} aliases[] = {
    {"gtin", "01"},   {"ser", "21"},    {"sscc", "00"},  {"gln", "414"},   {"glnx", "254"},
    {"grai", "8003"}, {"giai", "8004"}, {"gdti", "253"}, {"gsrn", "8018"}, {"gsrnp", "8017"},
};

static bool skip_protocol(struct span *text)
{
    return span_skip(text, "https://") || span_skip(text, "http://");
}

bool gs1_is_digital_link(struct span text)
{
    return skip_protocol(&text);
}

static const char *ai_named(struct span name)
{
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (span_is(name, aliases[i].name) || span_is(name, aliases[i].ai))
            return gs1_key_ai(aliases[i].ai, strlen(aliases[i].ai));
    return NULL;
}

static struct span take_last_segment(struct span *path)
{
    size_t start = path->length;
    while (start > 0 && path->text[start - 1] != '/')
        start--;
    struct span segment = {path->text + start, path->length - start};
    path->length = start > 0 ? start - 1 : 0;
    return segment;
}

/* The pairs are read from the end, since the path before the key can be anything. */
enum status gs1_digital_link_parse(struct span text, struct gs1_key *key, struct error *error)
{
    skip_protocol(&text);
    struct span path = span_take(&text, "?#");
    span_take(&path, "/");
    if (path.length > 0 && path.text[path.length - 1] == '/')
        path.length--;
    while (path.length > 0 && !key->scheme) {
        char part[GS1_PART_SIZE];
        struct span value = take_last_segment(&path);
        struct span name = take_last_segment(&path);
        const char *ai = ai_named(name);
        if (ai) {
            TRY(span_unescape(value, part, error));
            TRY(gs1_key_add(key, ai, part, error));
        } else if (!span_is(name, "10") && !span_is(name, "lot") && !span_is(name, "22") &&
                   !span_is(name, "cpv") && !span_is(name, "8019")) {
            break;
        }
    }
    if (!key->scheme)
        return FAIL(error, STATUS_INPUT,
                    "a Digital Link ends with a key that makes an EPC, as in "
                    "/01/80614141123458/21/6789; a / in a serial is written %%2F");
    return STATUS_OK;
}

/* Dots alone would be a step in the path. */
static void append_pair(char uri[GS1_URI_SIZE], const char *ai, const char *value)
{
    bool is_step = strcmp(value, ".") == 0 || strcmp(value, "..") == 0;
    text_append(uri, GS1_URI_SIZE, "/%s/", ai);
    gs1_append_escaped(uri, value, is_step ? "" : "-._");
}

void gs1_digital_link(const struct gs1_key *key, char uri[GS1_URI_SIZE])
{
    snprintf(uri, GS1_URI_SIZE, "https://id.gs1.org");
    append_pair(uri, key->scheme->ai, key->value);
    if (key->serial_ai)
        append_pair(uri, key->serial_ai, key->serial);
}
