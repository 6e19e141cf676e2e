#include "gen2/gs1.h"

#include <inttypes.h>
#include <stdio.h>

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

bool gs1_uri(const struct identity *identity, char uri[GS1_URI_SIZE])
{
    struct bits epc = {0};
    identity_epc(identity, &epc);
    if (epc.count != EPC_BITS || (identity->pc & PC_ISO))
        return false;
    for (size_t i = 0; i < COUNT_OF(schemes); i++)
        if (bits_number(&epc, 0, 8) == schemes[i].header)
            return format(&schemes[i], &epc, uri);
    return false;
}
