#include "epc/key.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

enum { GTIN_DIGITS = 14, GTIN_8_DIGITS = 8, GTIN_8_PREFIX = 8 };

char gs1_check_digit(const char *digits, size_t count)
{
    unsigned sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (unsigned)(digits[i] - '0') * ((count - i) % 2 ? 3 : 1);
    return (char)('0' + (10 - sum % 10) % 10);
}

bool gs1_is_gtin_length(size_t digits)
{
    return digits == GTIN_8_DIGITS || (digits >= 12 && digits <= GTIN_DIGITS);
}

bool gs1_key_from_id(const struct gs1_id *id, struct gs1_key *key)
{
    const struct gs1_scheme *scheme = id->scheme;
    int lead = scheme->reference_leads;
    if (!scheme->key)
        return false;
    *key = (struct gs1_key){.scheme = scheme};
    text_append(key->value, GS1_PART_SIZE, "%s%.*s%s%s", scheme->zero_leads ? "0" : "", lead,
                id->reference, id->company, id->reference + lead);
    if (scheme->digits)
        text_append(key->value, GS1_PART_SIZE, "%c",
                    gs1_check_digit(key->value, strlen(key->value)));
    if (!scheme->serial_ai) {
        text_append(key->value, GS1_PART_SIZE, "%s", id->serial);
    } else if (!scheme->serial_optional || strcmp(id->serial, "0") != 0) {
        key->serial_ai = scheme->serial_ai;
        memcpy(key->serial, id->serial, GS1_PART_SIZE);
    }
    return true;
}

/* Gives the digits up to the check digit, a GTIN's as 14, and then whatever follows them. */
static enum status check_digits(const struct gs1_key *key, char value[GS1_PART_SIZE],
                                struct error *error)
{
    const struct gs1_scheme *scheme = key->scheme;
    size_t found = strspn(key->value, GS1_DIGITS);
    size_t needed = scheme->zero_leads + scheme->digits + 1;
    bool goes_on = scheme->serial && !scheme->serial_ai;
    int zeros = 0;
    if (!goes_on && key->value[found])
        return FAIL(error, STATUS_INPUT, "character %zu of the %s is not a digit", found + 1,
                    scheme->key);
    if (scheme == GS1_SGTIN) {
        if (!gs1_is_gtin_length(found))
            return FAIL(error, STATUS_INPUT, "a GTIN has 8, 12, 13 or 14 digits, and this has %zu",
                        found);
        zeros = (int)(GTIN_DIGITS - found);
    } else if (found < needed || (found > needed && !goes_on)) {
        return FAIL(error, STATUS_INPUT, "(%s) %s %zu digits, and this has %zu", scheme->ai,
                    goes_on ? "starts with" : "has", needed, found);
    }
    if (scheme->zero_leads && key->value[0] != '0')
        return FAIL(error, STATUS_INPUT, "(%s) has a 0 before the %s", scheme->ai, scheme->key);

    value[0] = '\0';
    text_append(value, GS1_PART_SIZE, "%.*s%s", zeros, "000000", key->value + scheme->zero_leads);
    char right = gs1_check_digit(value, scheme->digits);
    if (value[scheme->digits] != right)
        return FAIL(error, STATUS_INPUT,
                    "the %s's check digit is %c, and its other digits give %c: one is mistyped",
                    scheme->key, value[scheme->digits], right);
    return STATUS_OK;
}

/* A GTIN-8 has no company prefix. The standard takes five zeros and its first three digits. */
static enum status settle_prefix(const struct gs1_scheme *scheme, const char *value,
                                 unsigned *length, struct error *error)
{
    if (*length == 0 && scheme == GS1_SGTIN && strspn(value, "0") >= GTIN_DIGITS - GTIN_8_DIGITS)
        *length = GTIN_8_PREFIX;
    if (*length == 0)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_PREFIX_LENGTH_NEEDED,
                        "the %s does not show how many digits its company prefix has", scheme->key);
    if (*length < GS1_LEAST_PREFIX || *length > GS1_MOST_PREFIX)
        return FAIL(error, STATUS_INPUT, "a company prefix has 6 to 12 digits, not %u", *length);
    return STATUS_OK;
}

static enum status check_elements(const struct gs1_key *key, struct error *error)
{
    const struct gs1_scheme *scheme = key->scheme;
    if (!scheme) {
        error_set(error, "has none of the keys that make an EPC:");
        for (scheme = gs1_schemes; scheme->name; scheme++)
            if (scheme->key)
                text_append(error->text, sizeof error->text, " (%s)", scheme->ai);
        return STATUS_INPUT;
    }
    if (key->serial_ai && !(scheme->serial_ai && strcmp(key->serial_ai, scheme->serial_ai) == 0))
        return FAIL(error, STATUS_INPUT, "(%s) does not go with (%s)", key->serial_ai, scheme->ai);
    return STATUS_OK;
}

enum status gs1_key_to_id(const struct gs1_key *key, unsigned prefix_length, struct gs1_id *id,
                          struct error *error)
{
    const struct gs1_scheme *scheme = key->scheme;
    char value[GS1_PART_SIZE];
    TRY(check_elements(key, error));
    memcpy(value, key->value, GS1_PART_SIZE);
    if (scheme->digits)
        TRY(check_digits(key, value, error));
    TRY(settle_prefix(scheme, value, &prefix_length, error));
    if (strspn(value, GS1_DIGITS) < prefix_length)
        return FAIL(error, STATUS_INPUT, "the %s does not start with a company prefix of %u digits",
                    scheme->key, prefix_length);

    int lead = scheme->reference_leads;
    const char *rest = value + lead + prefix_length;
    *id = (struct gs1_id){.scheme = scheme};
    memcpy(id->company, value + lead, prefix_length);
    if (scheme->digits) {
        const char *check = value + scheme->digits;
        text_append(id->reference, GS1_PART_SIZE, "%.*s%.*s", lead, value, (int)(check - rest),
                    rest);
        rest = check + 1;
    }
    text_append(id->serial, GS1_PART_SIZE, "%s", key->serial_ai ? key->serial : rest);
    return STATUS_OK;
}

static bool starts_with(const char *text, size_t length, const char *ai)
{
    return ai && length >= strlen(ai) && memcmp(text, ai, strlen(ai)) == 0;
}

const char *gs1_key_ai(const char *text, size_t length)
{
    for (const struct gs1_scheme *scheme = gs1_schemes; scheme->name; scheme++) {
        if (starts_with(text, length, scheme->ai))
            return scheme->ai;
        if (starts_with(text, length, scheme->serial_ai))
            return scheme->serial_ai;
    }
    return NULL;
}

enum status gs1_key_add(struct gs1_key *key, const char *ai, const char value[GS1_PART_SIZE],
                        struct error *error)
{
    const struct gs1_scheme *scheme = gs1_schemes;
    while (scheme->name && scheme->ai != ai)
        scheme++;
    const char *earlier = !scheme->name ? key->serial_ai : key->scheme ? key->scheme->ai : NULL;
    if (!value[0])
        return FAIL(error, STATUS_INPUT, "(%s) is empty", ai);
    if (earlier)
        return FAIL(error, STATUS_INPUT, "has both (%s) and (%s), and an EPC names one thing",
                    earlier, ai);
    if (scheme->name)
        key->scheme = scheme;
    else
        key->serial_ai = ai;
    snprintf(scheme->name ? key->value : key->serial, GS1_PART_SIZE, "%s", value);
    return STATUS_OK;
}
