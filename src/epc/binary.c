/*   header 8 | filter 3 | partition 3 | company prefix | reference | serial, or zeros
 *   header 8 | manager 28 | class 24 | serial 36                                        (GID)
 *
 * The partition moves the end of the company prefix. */
#include "epc/binary.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

enum { HEADER_BITS = 8, FIELD_BITS = 3, MANAGER_BITS = 28, CHARACTER_BITS = 7 };

/* By partition, which is 12 less the prefix's digits. */
static const unsigned company_bits[] = {40, 37, 34, 30, 27, 24, 20};

struct layout {
    unsigned start, company, reference, serial;
};

static struct layout lay_out(const struct gs1_coding *coding, size_t partition)
{
    struct layout layout = {HEADER_BITS, MANAGER_BITS, 0, 0};
    if (coding->scheme->key)
        layout = (struct layout){HEADER_BITS + 2 * FIELD_BITS, company_bits[partition], 0, 0};
    layout.reference = coding->pair_bits ? coding->pair_bits - layout.company : 0;
    layout.serial = coding->bits - layout.start - layout.company - layout.reference;
    return layout;
}

static size_t partition_of(const struct gs1_id *id)
{
    return id->scheme->key ? GS1_MOST_PREFIX - strlen(id->company) : 0;
}

size_t gs1_serial_start(const struct gs1_id *id)
{
    return id->coding->bits - lay_out(id->coding, partition_of(id)).serial;
}

size_t gs1_stored_bits(const struct gs1_coding *coding)
{
    return ((size_t)coding->bits + 15) / 16 * 16;
}

const struct gs1_coding *gs1_coding_of(const struct bits *epc)
{
    if (epc->count < HEADER_BITS)
        return NULL;
    uint64_t header = bits_number(epc, 0, HEADER_BITS);
    for (const struct gs1_coding *coding = gs1_codings; coding->name; coding++)
        if (coding->header == header)
            return coding;
    return NULL;
}

struct cursor {
    const struct bits *epc;
    size_t at;
};

static uint64_t take(struct cursor *cursor, unsigned width)
{
    cursor->at += width;
    return bits_number(cursor->epc, cursor->at - width, width);
}

static void take_integer(struct cursor *cursor, unsigned width, char part[GS1_PART_SIZE])
{
    snprintf(part, GS1_PART_SIZE, "%" PRIu64, take(cursor, width));
}

static enum status take_digits(struct cursor *cursor, unsigned width, unsigned digits,
                               const char *name, char part[GS1_PART_SIZE], struct error *error)
{
    uint64_t value = take(cursor, width);
    part[digits] = '\0';
    for (unsigned i = digits; i-- > 0; value /= 10)
        part[i] = (char)('0' + value % 10);
    return value == 0 ? STATUS_OK
                      : FAIL(error, STATUS_INPUT, "its %s has more than %u digits", name, digits);
}

static enum status take_serial(struct cursor *cursor, unsigned width, struct gs1_id *id,
                               struct error *error)
{
    switch (id->coding->serial) {
    case GS1_SERIAL_INTEGER:
        take_integer(cursor, width, id->serial);
        break;
    case GS1_SERIAL_TEXT:
        for (size_t i = 0; i < width / CHARACTER_BITS && (i == 0 || id->serial[i - 1]); i++)
            id->serial[i] = (char)take(cursor, CHARACTER_BITS);
        break;
    case GS1_SERIAL_DIGITS:
        take_integer(cursor, width, id->serial);
        if (id->serial[0] != '1')
            return FAIL(error, STATUS_INPUT, "its serial number lacks the 1 that leads it");
        memmove(id->serial, id->serial + 1, strlen(id->serial));
        break;
    case GS1_SERIAL_NONE:
        break;
    }
    return STATUS_OK;
}

static enum status take_parts(const struct bits *epc, struct gs1_id *id, struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    struct cursor cursor = {epc, HEADER_BITS};
    unsigned partition = 0;
    if (scheme->key) {
        id->filter = (unsigned)take(&cursor, FIELD_BITS);
        partition = (unsigned)take(&cursor, FIELD_BITS);
    }
    if (partition >= COUNT_OF(company_bits))
        return FAIL(error, STATUS_INPUT, "its partition is 7, which is not defined");

    struct layout layout = lay_out(id->coding, partition);
    unsigned digits = GS1_MOST_PREFIX - partition;
    if (scheme->key) {
        TRY(take_digits(&cursor, layout.company, digits, scheme->company, id->company, error));
        if (scheme->reference)
            TRY(take_digits(&cursor, layout.reference, scheme->digits - digits, scheme->reference,
                            id->reference, error));
    } else {
        take_integer(&cursor, layout.company, id->company);
        take_integer(&cursor, layout.reference, id->reference);
    }
    TRY(take_serial(&cursor, layout.serial, id, error));
    while (cursor.at < epc->count)
        if (take(&cursor, (unsigned)min_size(64, epc->count - cursor.at)))
            return FAIL(error, STATUS_INPUT, "the bits after its %s are not all zero",
                        scheme->serial ? scheme->serial : scheme->reference);
    return gs1_check(id, error);
}

enum status gs1_decode(const struct bits *epc, struct gs1_id *id, struct error *error)
{
    const struct gs1_coding *coding = gs1_coding_of(epc);
    if (epc->count < HEADER_BITS)
        return FAIL(error, STATUS_INPUT, "is too short for an EPC");
    if (!coding) {
        error_set(error, "its header, %02X, is that of none of the schemes",
                  (unsigned)bits_number(epc, 0, HEADER_BITS));
        gs1_list_schemes(error);
        return STATUS_INPUT;
    }
    if (epc->count != gs1_stored_bits(coding))
        return FAIL(error, STATUS_INPUT, "has the header of %s and %zu hex digits, instead of %zu",
                    coding->name, epc->count / 4, gs1_stored_bits(coding) / 4);
    *id = (struct gs1_id){.scheme = coding->scheme, .coding = coding};
    enum status status = take_parts(epc, id, error);
    if (status != STATUS_OK)
        error_prefix(error, "not a valid %s", coding->name);
    return status;
}

/* A number too large for strtoull() comes back as its largest, which is more than any field's. */
static enum status put_integer(struct bits *epc, unsigned width, const struct gs1_coding *coding,
                               const char *name, const char *part, struct error *error)
{
    uint64_t most = ((uint64_t)1 << width) - 1;
    uint64_t value = strtoull(part, NULL, 10);
    if (!part[0] || !gs1_is_digits(part) || (part[0] == '0' && part[1]) || value > most)
        return FAIL(error, STATUS_INPUT,
                    "in %s, the %s is a number of at most %" PRIu64 ", without leading zeros",
                    coding->name, name, most);
    bits_append(epc, value, width);
    return STATUS_OK;
}

static enum status put_serial(struct bits *epc, unsigned width, const struct gs1_coding *coding,
                              const char *serial, struct error *error)
{
    uint64_t value = 1;
    switch (coding->serial) {
    case GS1_SERIAL_INTEGER:
        return put_integer(epc, width, coding, coding->scheme->serial, serial, error);
    case GS1_SERIAL_TEXT:
        for (; *serial; serial++)
            bits_append(epc, (unsigned char)*serial, CHARACTER_BITS);
        break;
    case GS1_SERIAL_DIGITS:
        if (!gs1_is_digits(serial))
            return FAIL(error, STATUS_INPUT, "in %s, the serial number has only digits",
                        coding->name);
        for (; *serial; serial++)
            value = 10 * value + (uint64_t)(*serial - '0');
        bits_append(epc, value, width);
        break;
    case GS1_SERIAL_NONE:
        break;
    }
    return STATUS_OK;
}

static enum status put_parts(const struct gs1_id *id, const struct gs1_coding *coding,
                             struct bits *epc, struct error *error)
{
    const struct gs1_scheme *scheme = id->scheme;
    struct layout layout = lay_out(coding, partition_of(id));
    epc->count = 0;
    bits_append(epc, coding->header, HEADER_BITS);
    if (scheme->key) {
        bits_append(epc, id->filter, FIELD_BITS);
        bits_append(epc, partition_of(id), FIELD_BITS);
        bits_append(epc, strtoull(id->company, NULL, 10), layout.company);
        bits_append(epc, strtoull(id->reference, NULL, 10), layout.reference);
    } else {
        TRY(put_integer(epc, layout.company, coding, scheme->company, id->company, error));
        TRY(put_integer(epc, layout.reference, coding, scheme->reference, id->reference, error));
    }
    TRY(put_serial(epc, layout.serial, coding, id->serial, error));
    while (epc->count < gs1_stored_bits(coding))
        bits_append(epc, 0, 1);
    return STATUS_OK;
}

enum status gs1_encode(struct gs1_id *id, struct bits *epc, struct error *error)
{
    TRY(gs1_check(id, error));
    if (id->coding)
        return put_parts(id, id->coding, epc, error);
    struct error refusal = {0};
    for (const struct gs1_coding *coding = gs1_codings; coding->name; coding++) {
        if (coding->scheme == id->scheme && put_parts(id, coding, epc, &refusal) == STATUS_OK) {
            id->coding = coding;
            return STATUS_OK;
        }
    }
    *error = refusal;
    return STATUS_INPUT;
}
