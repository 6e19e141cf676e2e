#include "epc/scheme.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"

enum { SGTIN, SSCC, SGLN, GRAI, GIAI, GDTI, GSRN, GSRNP, GID };

#define PREFIX "company prefix"

/* Filter value 1 is a point-of-sale item, and 0 is "all others". */
const struct gs1_scheme gs1_schemes[] = {
    [SGTIN] = {"sgtin", "SGTIN", "0614141.812345.6789", PREFIX, "item reference", "serial number",
               .digits = 13, .most_serial = 20, .filter = 1, .key = "GTIN", .ai = "01",
               .serial_ai = "21", .reference_leads = true},
    [SSCC] = {"sscc", "SSCC", "0614141.1234567890", PREFIX, "serial reference", NULL, .digits = 17,
              .key = "SSCC", .ai = "00", .reference_leads = true},
    [SGLN] = {"sgln", "SGLN", "0614141.12345.5678", PREFIX, "location reference", "extension",
              .digits = 12, .most_serial = 20, .key = "GLN", .ai = "414", .serial_ai = "254",
              .serial_optional = true},
    [GRAI] = {"grai", "GRAI", "0614141.12345.5678", PREFIX, "asset type", "serial number",
              .digits = 12, .most_serial = 16, .key = "GRAI", .ai = "8003", .zero_leads = true},
    [GIAI] = {"giai", "GIAI", "0614141.5678", PREFIX, NULL, "asset reference", .most_serial = 30,
              .key = "GIAI", .ai = "8004"},
    [GDTI] = {"gdti", "GDTI", "0614141.12345.5678", PREFIX, "document type", "serial number",
              .digits = 12, .most_serial = 17, .key = "GDTI", .ai = "253"},
    [GSRN] = {"gsrn", "GSRN", "0614141.1234567890", PREFIX, "service reference", NULL, .digits = 17,
              .key = "GSRN", .ai = "8018"},
    [GSRNP] = {"gsrnp", "GSRNP", "0614141.1234567890", PREFIX, "service reference", NULL,
               .digits = 17, .key = "GSRN", .ai = "8017"},
    [GID] = {"gid", "GID", "31415.271828.1414", "manager number", "object class", "serial number",
             .most_serial = 20},
    {0},
};

const struct gs1_coding gs1_codings[] = {
    {"sgtin-96", &gs1_schemes[SGTIN], 0x30, 96, 44, GS1_SERIAL_INTEGER},
    {"sgtin-198", &gs1_schemes[SGTIN], 0x36, 198, 44, GS1_SERIAL_TEXT},
    {"sscc-96", &gs1_schemes[SSCC], 0x31, 96, 58, GS1_SERIAL_NONE},
    {"sgln-96", &gs1_schemes[SGLN], 0x32, 96, 41, GS1_SERIAL_INTEGER},
    {"sgln-195", &gs1_schemes[SGLN], 0x39, 195, 41, GS1_SERIAL_TEXT},
    {"grai-96", &gs1_schemes[GRAI], 0x33, 96, 44, GS1_SERIAL_INTEGER},
    {"grai-170", &gs1_schemes[GRAI], 0x37, 170, 44, GS1_SERIAL_TEXT},
    {"giai-96", &gs1_schemes[GIAI], 0x34, 96, 0, GS1_SERIAL_INTEGER},
    {"giai-202", &gs1_schemes[GIAI], 0x38, 202, 0, GS1_SERIAL_TEXT},
    {"gdti-96", &gs1_schemes[GDTI], 0x2C, 96, 41, GS1_SERIAL_INTEGER},
    {"gdti-174", &gs1_schemes[GDTI], 0x3E, 174, 41, GS1_SERIAL_TEXT},
    /* Deprecated, and so after the one that holds every GDTI: it is written only by name. */
    {"gdti-113", &gs1_schemes[GDTI], 0x3A, 113, 41, GS1_SERIAL_DIGITS},
    {"gsrn-96", &gs1_schemes[GSRN], 0x2D, 96, 58, GS1_SERIAL_NONE},
    {"gsrnp-96", &gs1_schemes[GSRNP], 0x2E, 96, 58, GS1_SERIAL_NONE},
    {"gid-96", &gs1_schemes[GID], 0x35, 96, 52, GS1_SERIAL_INTEGER},
    {0},
};

/* With the letters and digits, GS1's set of 82. */
static const char punctuation[] = "!\"%&'()*+,-./:;<=>?_";

bool gs1_is_digits(const char *text)
{
    return text[strspn(text, GS1_DIGITS)] == '\0';
}

void gs1_list_schemes(struct error *error)
{
    for (const struct gs1_scheme *scheme = gs1_schemes; scheme->name; scheme++)
        text_append(error->text, sizeof error->text, " %s", scheme->name);
}

static enum status check_serial(const struct gs1_id *id, struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    size_t length = strlen(id->serial);
    size_t most = scheme->most_serial - (scheme->reference ? 0 : strlen(id->company));
    for (size_t i = 0; i < length; i++) {
        unsigned char letter = (unsigned char)id->serial[i];
        if (letter > '~' || !(isalnum(letter) || strchr(punctuation, letter)))
            return FAIL(error, STATUS_INPUT,
                        "character %zu of the %s is not one of GS1's: A-Z a-z 0-9 %s", i + 1,
                        scheme->serial, punctuation);
    }
    if (length == 0 || length > most)
        return FAIL(error, STATUS_INPUT, "the %s's %s has 1 to %zu characters, and this has %zu",
                    scheme->title, scheme->serial, most, length);
    return STATUS_OK;
}

enum status gs1_check(const struct gs1_id *id, struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    size_t company = strlen(id->company);
    size_t reference = strlen(id->reference);
    bool prefix_fits = company >= GS1_LEAST_PREFIX && company <= GS1_MOST_PREFIX;
    if (!gs1_is_digits(id->company) || !gs1_is_digits(id->reference))
        return FAIL(error, STATUS_INPUT, "the %s's %s has only digits", scheme->title,
                    gs1_is_digits(id->company) ? scheme->reference : scheme->company);
    if (scheme->digits && (!prefix_fits || company + reference != scheme->digits))
        return FAIL(error, STATUS_INPUT,
                    "%s %s's company prefix has 6 to 12 digits, and %u with the %s; these have %zu "
                    "and %zu",
                    scheme->title[0] == 'S' ? "an" : "a", scheme->title, scheme->digits,
                    scheme->reference, company, reference);
    if (scheme->key && !prefix_fits)
        return FAIL(error, STATUS_INPUT, "a company prefix has 6 to 12 digits, and this has %zu",
                    company);
    return scheme->serial ? check_serial(id, error) : STATUS_OK;
}
