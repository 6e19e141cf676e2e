#include "gen2/reply.h"

#include "base/crc.h"
#include "base/numeric.h"

/* An error reply starts with a 1, and no error code is above 0Fh. */
enum { ERROR_REPLY_BITS = 41, ERROR_REPLY_START = 0x10, ERROR_REPLY_START_BITS = 5 };

/* During a security timeout an error reply comes in place of the handle (6.3.2.12.3.6). */
static bool may_be_refused(const struct reply_format *format)
{
    return format->kind == REPLY_NUMBER && format->short_bits > 0;
}

size_t reply_likely_length(const struct reply_format *format)
{
    switch (format->kind) {
    case REPLY_RN16:
        return 16;
    case REPLY_EPC:
        return 128;
    case REPLY_NUMBER:
        return 32;
    case REPLY_RESULT:
        return 33 + (format->open_ended ? 96 : format->data_bits);
    case REPLY_RAW:
        return format->data_bits;
    default:
        return format->data_bits + 16;
    }
}

size_t reply_longest_length(const struct reply_format *format)
{
    if (format->kind == REPLY_EPC)
        return REPLY_LONGEST_EPC_BITS;
    if (format->kind == REPLY_RESULT && (format->open_ended || format->data_bits == 0))
        return format->open_ended ? 33 + 16 * 255 : ERROR_REPLY_BITS;
    return may_be_refused(format) ? ERROR_REPLY_BITS : reply_likely_length(format);
}

size_t reply_length(const struct reply_format *format, const struct bits *header)
{
    if (format->kind == REPLY_EPC)
        return 32 + 16 * (size_t)bits_number(header, 0, 5);
    if (format->kind == REPLY_RESULT && bits_get(header, 0))
        return ERROR_REPLY_BITS;
    if (may_be_refused(format) &&
        bits_number(header, 0, ERROR_REPLY_START_BITS) == ERROR_REPLY_START)
        return ERROR_REPLY_BITS;
    return reply_likely_length(format);
}

bool reply_is_truncated(const struct reply_format *format, const struct truncation *truncation,
                        const struct bits *header)
{
    return format->kind == REPLY_EPC && truncation &&
           bits_number(header, 0, REPLY_TRUNCATED_HEADER_BITS) == 0;
}

/* Gen2 v2 tags send the CRC of the bits sent. Earlier ones send their StoredCRC, which covers a PC
 * that has to be guessed; only the two usual ones are tried, as each guess weakens the check. */
static bool open_truncated(const struct truncation *truncation, struct reply *reply)
{
    const struct bits *bits = &reply->bits;
    bits_append_range(&reply->data, bits, REPLY_TRUNCATED_HEADER_BITS,
                      bits->count - REPLY_TRUNCATED_HEADER_BITS - 16);
    size_t words = (truncation->mask.count + reply->data.count) / 16;
    bool crc_ok = crc16_ok(bits);
    reply->truncated = true;
    if (truncation->skipped_bits > 0 || words > EPC_MAX_WORDS)
        return crc_ok;

    for (unsigned umi = 0; umi <= PC_UMI && !reply->has_identity; umi += PC_UMI) {
        struct bits stored = {0};
        bits_append(&stored, words << PC_LENGTH_SHIFT | umi, 16);
        bits_append_range(&stored, &truncation->mask, 0, truncation->mask.count);
        bits_append_range(&stored, &reply->data, 0, reply->data.count);
        identity_from_stored(&reply->identity, &stored);
        reply->has_identity =
            crc_ok || crc16(&stored, stored.count) == bits_number(bits, bits->count - 16, 16);
    }
    return reply->has_identity;
}

static bool open_epc(struct reply *reply)
{
    const struct bits *bits = &reply->bits;
    size_t zeros_from = bits->count;
    while (zeros_from > 0 && !bits_get(bits, zeros_from - 1))
        zeros_from--;
    bool crc_ok = crc16_ok(bits);
    bool hidden = !crc_ok && zeros_from <= 16 && bits->count > 32 &&
                  reply->quality.clarity >= REPLY_SURE_CLARITY;
    reply->has_identity = (crc_ok || hidden) &&
                          bits->count == 32 + 16 * (size_t)bits_number(bits, 0, 5) &&
                          identity_from_packet(&reply->identity, bits);
    reply->identity.read_protected = hidden;
    return reply->has_identity;
}

static bool open_result(struct reply *reply)
{
    const struct bits *bits = &reply->bits;
    reply->refused = bits_get(bits, 0);
    reply->number = (uint16_t)bits_number(bits, bits->count - 32, 16);
    if (reply->refused)
        reply->error_code = (uint8_t)bits_number(bits, 1, 8);
    else
        bits_append_range(&reply->data, bits, 1, bits->count - 33);
    return crc16_ok(bits);
}

bool reply_open(const struct reply_format *format, const struct truncation *truncation,
                struct reply *reply)
{
    switch (format->kind) {
    case REPLY_EPC:
        return reply_is_truncated(format, truncation, &reply->bits)
                   ? open_truncated(truncation, reply)
                   : open_epc(reply);
    case REPLY_RESULT:
        return open_result(reply);
    case REPLY_DATA:
        bits_append_range(&reply->data, &reply->bits, 0, reply->bits.count - 16);
        if (!format->check(&reply->bits))
            return false;
        reply->has_identity = format->identify != NULL;
        if (reply->has_identity)
            format->identify(&reply->identity, &reply->data);
        return true;
    case REPLY_RAW:
        reply->data = reply->bits;
        return true;
    default:
        if (reply->bits.count == ERROR_REPLY_BITS)
            return open_result(reply);
        reply->number = (uint16_t)bits_number(&reply->bits, 0, 16);
        return format->kind == REPLY_RN16 || crc16_ok(&reply->bits);
    }
}

bool reply_has_crc(const struct reply *reply)
{
    return reply->kind != REPLY_RN16 && reply->kind != REPLY_RAW;
}

const char *reply_error_text(uint8_t code)
{
    static const char *const texts[] = {
        [0x00] = "an error that the tag does not specify",
        [0x01] = "the command is not supported",
        [0x02] = "insufficient privileges",
        [0x03] = "no such memory location",
        [0x04] = "the memory is locked",
        [0x05] = "a cryptographic error",
        [0x06] = "the command must be encapsulated",
        [0x07] = "the tag's buffer overflowed",
        [0x08] = "a security timeout is running",
        [0x0B] = "too little power to write",
        [0x0F] = "an error that the tag does not specify",
    };
    return code < COUNT_OF(texts) && texts[code] ? texts[code] : "an unknown error code";
}
