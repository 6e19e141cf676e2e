#include "epc/urn.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

static enum status misshapen(const struct gs1_id *id, bool is_class, struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    size_t length = strlen(scheme->example);
    if (is_class && scheme->serial)
        length = (size_t)(strrchr(scheme->example, '.') - scheme->example);
    return FAIL(error, STATUS_INPUT, "%s %s is written urn:epc:%s:%s:%s%.*s",
                scheme->title[0] == 'S' ? "an" : "a", scheme->title, id->coding ? "tag" : "id",
                id->coding ? id->coding->name : scheme->name, id->coding && scheme->key ? "1." : "",
                (int)length, scheme->example);
}

static size_t count_dots(struct span text)
{
    size_t dots = 0;
    for (size_t i = 0; i < text.length; i++)
        dots += text.text[i] == '.';
    return dots;
}

/* A serial may have dots of its own. */
enum status gs1_urn_parse_parts(struct span text, bool is_class, struct gs1_id *id,
                                struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    bool has_filter = id->coding && scheme->key;
    bool has_serial = scheme->serial && !is_class;
    if (is_class && text.length >= 2 && memcmp(text.text + text.length - 2, ".*", 2) == 0)
        text.length -= 2;
    size_t dots = (size_t)has_filter + (scheme->reference != NULL) + has_serial;
    if (count_dots(text) < dots || (count_dots(text) > dots && !has_serial))
        return misshapen(id, is_class, error);

    if (has_filter) {
        struct span filter = span_take(&text, ".");
        if (filter.length != 1 || filter.text[0] < '0' || filter.text[0] > '0' + GS1_MOST_FILTER)
            return FAIL(error, STATUS_INPUT,
                        "a filter value, 0 to 7, comes first after %s:", id->coding->name);
        id->filter = (unsigned)(filter.text[0] - '0');
    }
    TRY(span_copy(span_take(&text, "."), id->company, error));
    if (scheme->reference)
        TRY(span_copy(span_take(&text, "."), id->reference, error));
    return span_unescape(text, id->serial, error);
}

static enum status find_coding(struct span name, struct gs1_id *id, struct error *error)
{
    for (id->coding = gs1_codings; id->coding->name; id->coding++) {
        id->scheme = id->coding->scheme;
        if (span_is(name, id->coding->name))
            return STATUS_OK;
    }
    error_set(error, "after urn:epc:tag: comes one of");
    for (const struct gs1_coding *coding = gs1_codings; coding->name; coding++)
        text_append(error->text, sizeof error->text, " %s", coding->name);
    return STATUS_INPUT;
}

static enum status find_scheme(struct span name, struct gs1_id *id, struct error *error)
{
    for (id->scheme = gs1_schemes; id->scheme->name; id->scheme++)
        if (span_is(name, id->scheme->name))
            return STATUS_OK;
    error_set(error, "an EPC's URI is written urn:epc:id:sgtin:%s, with one of the schemes",
              GS1_SGTIN->example);
    gs1_list_schemes(error);
    return STATUS_INPUT;
}

enum status gs1_urn_parse(struct span text, bool is_class, struct gs1_id *id, struct error *error)
{
    bool is_tag_pattern = span_skip(&text, "urn:epc:pat:");
    bool is_pattern = is_tag_pattern || span_skip(&text, "urn:epc:idpat:");
    if (is_pattern && !is_class)
        return FAIL(error, STATUS_INPUT, "a pattern stands for many EPCs, and one is needed");
    if (is_tag_pattern || span_skip(&text, "urn:epc:tag:")) {
        TRY(find_coding(span_take(&text, ":"), id, error));
    } else {
        span_skip(&text, "urn:epc:id:");
        TRY(find_scheme(span_take(&text, ":"), id, error));
    }
    return gs1_urn_parse_parts(text, is_class, id, error);
}

static void append_parts(const struct gs1_id *id, char uri[GS1_URI_SIZE])
{
    text_append(uri, GS1_URI_SIZE, "%s%s%s%s", id->company, id->scheme->reference ? "." : "",
                id->reference, id->scheme->serial ? "." : "");
    gs1_append_escaped(uri, id->serial, "!'()*+,-.:;=_");
}

void gs1_identity_uri(const struct gs1_id *id, char uri[GS1_URI_SIZE])
{
    snprintf(uri, GS1_URI_SIZE, "urn:epc:id:%s:", id->scheme->name);
    append_parts(id, uri);
}

void gs1_tag_uri(const struct gs1_id *id, char uri[GS1_URI_SIZE])
{
    snprintf(uri, GS1_URI_SIZE, "urn:epc:tag:%s:", id->coding->name);
    if (id->scheme->key)
        text_append(uri, GS1_URI_SIZE, "%u.", id->filter);
    append_parts(id, uri);
}
