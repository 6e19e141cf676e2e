#include "epc/gs1.h"

#include <string.h>

#include "epc/binary.h"
#include "epc/digital_link.h"
#include "epc/element.h"
#include "epc/urn.h"

bool gs1_uri(const struct bits *epc, char uri[GS1_URI_SIZE])
{
    struct gs1_id id;
    struct error unused;
    if (!gs1_coding_of(epc) || gs1_decode(epc, &id, &unused) != STATUS_OK)
        return false;
    gs1_identity_uri(&id, uri);
    return true;
}

static struct span whole(const char *text)
{
    return span_trimmed((struct span){text, strlen(text)});
}

static bool is_number(struct span text)
{
    return text.length > 0 && span_leading_digits(text) == text.length;
}

/* Digits that could be either are hex, unless the hints show that GS1 keys are being given. */
bool gs1_is_hex(const char *text, const struct gs1_hints *hints)
{
    struct span value = whole(text);
    bool may_be_gtin = is_number(value) && gs1_is_gtin_length(value.length);
    return !span_has(value, ':') && !gs1_is_element_string(value) && !hints->serial &&
           !(may_be_gtin && hints->prefix_length);
}

void gs1_fill_words(struct bits *epc)
{
    const struct gs1_coding *coding = gs1_coding_of(epc);
    char uri[GS1_URI_SIZE];
    if (!coding || epc->count < coding->bits || epc->count >= gs1_stored_bits(coding))
        return;
    struct bits filled = *epc;
    bits_append(&filled, 0, (unsigned)(gs1_stored_bits(coding) - epc->count));
    if (gs1_uri(&filled, uri))
        *epc = filled;
}

static enum status parse_hex(const char *text, struct bits *epc, struct error *error)
{
    struct span value = whole(text);
    TRY(bits_from_hex(epc, text, error));
    gs1_fill_words(epc);
    if (epc->count % 16 == 0 && epc->count > 0 && epc->count <= GS1_MOST_BITS)
        return STATUS_OK;
    return FAIL_FOR(
        error, STATUS_INPUT,
        is_number(value) && gs1_is_gtin_length(value.length) ? CAUSE_MAY_BE_GTIN : CAUSE_NONE,
        "has %zu hex digits, and an EPC has whole words of 4, up to 124", epc->count / 4);
}

/* GTIN, or GTIN.SERIAL with the serial as it is. */
static enum status parse_gtin(struct span text, struct gs1_key *key, struct error *error)
{
    key->scheme = GS1_SGTIN;
    TRY(span_copy(span_take(&text, "."), key->value, error));
    key->serial_ai = text.length > 0 ? GS1_SGTIN->serial_ai : NULL;
    return span_copy(text, key->serial, error);
}

static enum status parse_parts(struct span text, const struct gs1_hints *hints, bool is_class,
                               struct gs1_id *id, struct error *error)
{
    struct gs1_key key = {0};
    *id = (struct gs1_id){0};
    if (gs1_is_element_string(text)) {
        TRY(gs1_element_parse(text, &key, error));
    } else if (gs1_is_digital_link(text)) {
        TRY(gs1_digital_link_parse(text, &key, error));
    } else if (span_skip(&text, "gtin:") || is_number(text)) {
        TRY(parse_gtin(text, &key, error));
    } else if (span_has(text, ':')) {
        return gs1_urn_parse(text, is_class, id, error);
    } else if (hints->serial) {
        return FAIL(error, STATUS_INPUT, "is not a GTIN, and so takes no serial number");
    } else {
        id->scheme = GS1_SGTIN;
        return gs1_urn_parse_parts(text, is_class, id, error);
    }
    return gs1_key_to_id(&key, hints->prefix_length, id, error);
}

static enum status complete_serial(struct gs1_id *id, const char *serial, bool was_bare,
                                   struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    if (serial && (id->serial[0] || !scheme->serial))
        return FAIL(error, STATUS_INPUT, "is a whole %s, and so takes no further serial number",
                    scheme->title);
    if (serial)
        return span_copy((struct span){serial, strlen(serial)}, id->serial, error);
    if (scheme->serial && !id->serial[0])
        return FAIL_FOR(error, STATUS_INPUT, was_bare ? CAUSE_GTIN_OR_HEX : CAUSE_SERIAL_NEEDED,
                        "the %s lacks the %s that makes it an EPC",
                        scheme->key ? scheme->key : scheme->title, scheme->serial);
    return STATUS_OK;
}

static enum status encode(struct gs1_id *id, const struct gs1_hints *hints, struct bits *epc,
                          struct error *error)
{
    if (!id->coding)
        id->filter = hints->has_filter ? hints->filter : id->scheme->filter;
    if (id->filter > GS1_MOST_FILTER)
        return FAIL(error, STATUS_INPUT, "a filter value is 0 to 7");
    return gs1_encode(id, epc, error);
}

enum status gs1_parse_epc(const char *text, const struct gs1_hints *hints, struct bits *epc,
                          struct error *error)
{
    struct span value = whole(text);
    struct gs1_id id;
    if (gs1_is_hex(text, hints))
        return parse_hex(text, epc, error);
    enum status status = parse_parts(value, hints, false, &id, error);
    if (status != STATUS_OK) {
        if (is_number(value) && !hints->serial)
            error->cause = CAUSE_GTIN_OR_HEX;
        return status;
    }
    bool is_key = gs1_is_element_string(value) || gs1_is_digital_link(value);
    if (is_key && id.scheme->serial_optional && !id.serial[0] && !hints->serial)
        id.serial[0] = '0';
    TRY(complete_serial(&id, hints->serial, is_number(value), error));
    return encode(&id, hints, epc, error);
}

enum status gs1_parse_class(const char *text, const struct gs1_hints *hints, struct bits *start,
                            struct error *error)
{
    struct gs1_id id;
    TRY(parse_parts(whole(text), hints, true, &id, error));
    if (!id.scheme->serial)
        return FAIL(error, STATUS_INPUT, "the %s has no serial number apart from its %s",
                    id.scheme->title, id.scheme->reference);
    if (id.serial[0])
        return FAIL(error, STATUS_INPUT, "names one thing; leave out the %s", id.scheme->serial);
    id.serial[0] = '0';
    TRY(encode(&id, hints, start, error));
    if (id.coding->serial != GS1_SERIAL_INTEGER)
        return FAIL(error, STATUS_INPUT, "%s is not of 96 bits", id.coding->name);
    start->count = gs1_serial_start(&id);
    return STATUS_OK;
}
