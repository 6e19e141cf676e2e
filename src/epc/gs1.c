#include "epc/gs1.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"

/*   header 8 | filter 3 | partition 3 | company prefix | reference | serial, or zeros
 *
 * The partition moves the boundary between company prefix and reference. */
static const struct scheme {
    const char *name;
    unsigned header;
    unsigned pair_bits, pair_digits; /* of company prefix and reference together */
    bool has_serial;
} schemes[] = {
    {"sgtin", 0x30, 44, 13, true},
    {"sscc", 0x31, 58, 17, false},
};

static const unsigned company_bits[] = {40, 37, 34, 30, 27, 24, 20};

enum { EPC_BITS = 96, PAIR_START = 14, MOST_COMPANY_DIGITS = 12 };

static bool fits(uint64_t value, unsigned digits)
{
    while (digits-- > 0)
        value /= 10;
    return value == 0;
}

static bool format(const struct scheme *scheme, const struct bits *epc, char uri[GS1_URI_SIZE])
{
    unsigned partition = (unsigned)bits_number(epc, 11, 3);
    if (partition >= COUNT_OF(company_bits))
        return false;
    unsigned split = company_bits[partition];
    unsigned company_digits = MOST_COMPANY_DIGITS - partition;
    unsigned reference_digits = scheme->pair_digits - company_digits;
    unsigned tail = PAIR_START + scheme->pair_bits;
    uint64_t company = bits_number(epc, PAIR_START, split);
    uint64_t reference = bits_number(epc, PAIR_START + split, scheme->pair_bits - split);
    uint64_t serial = bits_number(epc, tail, EPC_BITS - tail);
    if (!fits(company, company_digits) || !fits(reference, reference_digits) ||
        (serial && !scheme->has_serial))
        return false;

    int length = snprintf(uri, GS1_URI_SIZE, "urn:epc:id:%s:%0*" PRIu64 ".%0*" PRIu64, scheme->name,
                          (int)company_digits, company, (int)reference_digits, reference);
    if (scheme->has_serial)
        snprintf(uri + length, (size_t)(GS1_URI_SIZE - length), ".%" PRIu64, serial);
    return true;
}

bool gs1_uri(const struct bits *epc, char uri[GS1_URI_SIZE])
{

    if (epc->count != EPC_BITS)
        return false;
    for (size_t i = 0; i < COUNT_OF(schemes); i++)
        if (bits_number(epc, 0, 8) == schemes[i].header)
            return format(&schemes[i], epc, uri);
    return false;
}

static bool take_prefix(const char **text, const char *prefix)
{
    bool found = strncasecmp(*text, prefix, strlen(prefix)) == 0;
    *text += found ? strlen(prefix) : 0;
    return found;
}

/* Returns the number of digits, or 0 if they do not end in `end`. */
static size_t take_number(const char **text, char end, uint64_t *value)
{
    size_t digits = strspn(*text, "0123456789");
    if (digits > 13 || (*text)[digits] != end)
        return 0;
    *value = strtoull(*text, NULL, 10);
    *text += digits + (end != '\0');
    return digits;
}

enum status gs1_parse_sgtin(const char *text, bool has_serial, struct bits *epc,
                            struct error *error)
{
    const struct scheme *scheme = schemes;
    uint64_t filter = 1;
    uint64_t company = 0;
    uint64_t item = 0;
    uint64_t serial = 0;
    bool has_filter = take_prefix(&text, "urn:epc:tag:sgtin-96:");
    if (!has_filter && !take_prefix(&text, "urn:epc:id:sgtin:"))
        take_prefix(&text, "sgtin:");
    bool filter_ok = !has_filter || (take_number(&text, '.', &filter) == 1 && filter < 8);
    size_t company_digits = take_number(&text, '.', &company);
    size_t item_digits = take_number(&text, has_serial ? '.' : '\0', &item);
    bool leading_zero = text[0] == '0' && text[1];
    if (!filter_ok || !company_digits || !item_digits ||
        (has_serial && !take_number(&text, '\0', &serial)))
        return FAIL(error, STATUS_INPUT, "an SGTIN is written urn:epc:id:sgtin:0614141.812345%s",
                    has_serial ? ".6789" : "");
    if (company_digits < 6 || company_digits + item_digits != scheme->pair_digits)
        return FAIL(error, STATUS_INPUT,
                    "an SGTIN's company prefix has 6 to 12 digits, and 13 with the item reference; "
                    "these have %zu and %zu",
                    company_digits, item_digits);
    unsigned serial_bits = EPC_BITS - PAIR_START - scheme->pair_bits;
    if (serial >> serial_bits || leading_zero)
        return FAIL(error, STATUS_INPUT,
                    "an SGTIN-96's serial number is at most 274877906943, without leading zeros");

    size_t partition = MOST_COMPANY_DIGITS - company_digits;
    epc->count = 0;
    bits_append(epc, scheme->header << 6 | filter << 3 | partition, PAIR_START);
    bits_append(epc, company, company_bits[partition]);
    bits_append(epc, item, scheme->pair_bits - company_bits[partition]);
    bits_append(epc, serial, serial_bits);
    return STATUS_OK;
}

enum status gs1_parse_epc(const char *text, struct bits *epc, struct error *error)
{
    if (strchr(text, ':'))
        return gs1_parse_sgtin(text, true, epc, error);
    TRY(bits_from_hex(epc, text, error));
    if (epc->count % 16 != 0 || epc->count == 0 || epc->count > GS1_MOST_BITS)
        return FAIL(error, STATUS_INPUT,
                    "has %zu hex digits, and an EPC has whole words of 4, up to 124",
                    epc->count / 4);
    return STATUS_OK;
}
