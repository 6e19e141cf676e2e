#include "gen2/reply.h"

#include "base/crc.h"
#include "base/numeric.h"

enum {
    TRUNCATED_HEADER_BITS = 5,
    ONE_BYTE_REPLY_BITS = 24,
    ERROR_REPLY_BITS = 41,
    LONGEST_EPC_REPLY_BITS = 32 + 16 * 31
};

/* CRC-16 passes one garbled frame in 65,536, so a frame must also look like one tag heard well.
 * This clarity is an Es/N0 of 5.4 dB, where most frames that fail have only one or two wrong
 * symbols, and the CRC catches all of those. Noise alone reaches about 3. */
#define LEAST_CLARITY 7.0
#define LEAST_WEAKEST 0.5

/* A read-protected tag's CRC is zero, so nothing but the signal vouches for its PC. */
#define LEAST_CLARITY_WITHOUT_CRC 16.0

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
        return LONGEST_EPC_REPLY_BITS;
    if (format->kind == REPLY_RESULT && (format->open_ended || format->data_bits == 0))
        return format->open_ended ? 33 + 16 * 255 : ERROR_REPLY_BITS;
    return reply_likely_length(format);
}

size_t reply_length(const struct reply_format *format, const struct bits *header)
{
    if (format->kind == REPLY_EPC)
        return 32 + 16 * (size_t)bits_number(header, 0, 5);
    if (format->kind == REPLY_RESULT && bits_get(header, 0))
        return ERROR_REPLY_BITS;
    return reply_likely_length(format);
}

/* For EPC 1.19, whose last bit cannot be trusted. It is the CRC's last, so no data is at stake. */
static bool mend_last_bit(struct bits *bits)
{
    if (!crc16_ok(bits))
        bits_set(bits, bits->count - 1, !bits_get(bits, bits->count - 1));
    return crc16_ok(bits);
}

static bool arrived(const struct reply_source *source, size_t bit_count, bool whole)
{
    return source->advance(source->context, bit_count, whole) == REPLY_READY;
}

/* In noise a few weak symbols can pass for the end, so without a good CRC the next word must be
 *
 * quiet too. */
size_t reply_find_end(const struct reply_source *source, size_t bit_count, size_t most_bits)
{
    bool stopped_before = false;
    for (; bit_count <= most_bits + 16; bit_count += 16) {
        bool stop_heard = arrived(source, bit_count + backscatter_stop_bits(source->rx), false);
        if (!stop_heard && !arrived(source, bit_count, true))
            return stopped_before && backscatter_locked(source->rx) ? bit_count - 16 : 0;
        if (stop_heard && !backscatter_stops_after(source->rx, bit_count)) {
            stopped_before = false;
            continue;
        }
        if (stopped_before)
            return bit_count - 16;
        struct bits bits;
        struct reply_quality quality;
        backscatter_bits(source->rx, bit_count, true, &bits);
        backscatter_quality(source->rx, bit_count, &quality);
        if (crc16_ok(&bits) || !stop_heard || quality.clarity >= LEAST_CLARITY_WITHOUT_CRC)
            return bit_count;
        stopped_before = true;
    }
    return 0;
}

static bool is_truncated(const struct reply_format *format, const struct truncation *truncation,
                         const struct bits *header)
{
    return format->kind == REPLY_EPC && truncation &&
           bits_number(header, 0, TRUNCATED_HEADER_BITS) == 0;
}

/* Returns the reply's length once all of it has arrived, or 0. */
static size_t receive(const struct reply_source *source, const struct reply_format *format,
                      const struct truncation *truncation, struct bits *bits)
{
    if (!arrived(source, REPLY_HEADER_BITS, false))
        return 0;
    backscatter_bits(source->rx, REPLY_HEADER_BITS, false, bits);

    if (format->may_be_one_byte && arrived(source, ONE_BYTE_REPLY_BITS, true)) {
        backscatter_bits(source->rx, ONE_BYTE_REPLY_BITS, true, bits);
        if (mend_last_bit(bits))
            return ONE_BYTE_REPLY_BITS;
    }

    /* The header can change when another candidate takes the lead, hence the second round. */
    size_t length = 0;
    for (int round = 0; round < 2 && length != reply_length(format, bits); round++) {
        if (is_truncated(format, truncation, bits)) {
            size_t omitted = truncation->skipped_bits + truncation->mask.count;
            return reply_find_end(source, TRUNCATED_HEADER_BITS + (16 - omitted % 16) % 16 + 16,
                                  LONGEST_EPC_REPLY_BITS);
        }
        if (format->open_ended && !bits_get(bits, 0))
            return reply_find_end(source, 33, reply_longest_length(format));
        length = reply_length(format, bits);
        if (!arrived(source, length, true))
            return 0;
        backscatter_bits(source->rx, REPLY_HEADER_BITS, false, bits);
    }
    return length;
}

/* Gen2 v2 tags send the CRC of the bits sent. Earlier ones send their StoredCRC, which covers a PC
 * that has to be guessed; only the two usual ones are tried, as each guess weakens the check. */
static bool open_truncated(const struct truncation *truncation, struct reply *reply)
{
    const struct bits *bits = &reply->bits;
    bits_append_range(&reply->data, bits, TRUNCATED_HEADER_BITS,
                      bits->count - TRUNCATED_HEADER_BITS - 16);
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
                  reply->quality.clarity >= LEAST_CLARITY_WITHOUT_CRC;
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

static bool open_reply(const struct reply_format *format, const struct truncation *truncation,
                       struct reply *reply)
{
    switch (format->kind) {
    case REPLY_EPC:
        return is_truncated(format, truncation, &reply->bits) ? open_truncated(truncation, reply)
                                                              : open_epc(reply);
    case REPLY_RESULT:
        return open_result(reply);
    case REPLY_BYTES:
    case REPLY_SNR:
        bits_append_range(&reply->data, &reply->bits, 0, reply->bits.count - 16);
        reply->has_identity = mend_last_bit(&reply->bits) && format->kind == REPLY_SNR;
        if (reply->has_identity)
            identity_from_snr(&reply->identity, &reply->data);
        return crc16_ok(&reply->bits);
    case REPLY_RAW:
        reply->data = reply->bits;
        return true;
    default:
        reply->number = (uint16_t)bits_number(&reply->bits, 0, 16);
        return format->kind == REPLY_RN16 || crc16_ok(&reply->bits);
    }
}

bool reply_has_crc(const struct reply *reply)
{
    return reply->kind != REPLY_RN16 && reply->kind != REPLY_RAW;
}

static void read_once(const struct reply_source *source, const struct reply_format *format,
                      const struct truncation *truncation, struct reply *reply)
{
    reply->kind = format->kind;
    reply->refused = reply->truncated = reply->has_identity = false;
    reply->data.count = 0;
    size_t length = receive(source, format, truncation, &reply->bits);
    if (length == 0) {
        reply->verdict = backscatter_locked(source->rx) ? VERDICT_CUT_OFF : VERDICT_SILENT;
        return;
    }
    backscatter_bits(source->rx, length, true, &reply->bits);
    backscatter_quality(source->rx, length, &reply->quality);
    if (!(reply->quality.clarity >= LEAST_CLARITY && reply->quality.weakest >= LEAST_WEAKEST) ||
        (reply->quality.garbled && reply_has_crc(reply)))
        reply->verdict = VERDICT_UNCLEAR;
    else
        reply->verdict = open_reply(format, truncation, reply) ? VERDICT_GOOD : VERDICT_BAD_CRC;
}

static bool is_worth_refining(const struct reply_source *source, const struct reply *reply)
{

    if (reply->verdict == VERDICT_SILENT ||
        source->refines < (reply_has_crc(reply) ? REFINE_WITH_CRC : REFINE_ALL))
        return false;
    if (reply->verdict == VERDICT_CUT_OFF)
        return reply->kind == REPLY_EPC;
    bool sure = reply->verdict == VERDICT_GOOD &&
                (reply_has_crc(reply) || reply->quality.clarity > LEAST_CLARITY_WITHOUT_CRC);
    return !sure && (reply_has_crc(reply) || reply->quality.clarity > LEAST_CLARITY / 2);
}

/* A wrong length may be what failed, so no more is refined at first than the usual reply has. */
void reply_read(const struct reply_source *source, const struct reply_format *format,
                const struct truncation *truncation, struct reply *reply)
{
    read_once(source, format, truncation, reply);
    size_t length = reply_likely_length(format);
    if (reply->verdict >= VERDICT_UNCLEAR)
        length = min_size(length, reply->bits.count);
    for (int round = 0; round < 2 && is_worth_refining(source, reply); round++) {
        backscatter_refine(source->rx, length);
        read_once(source, format, truncation, reply);
        if (reply->verdict < VERDICT_UNCLEAR || reply->bits.count == length)
            break;
        length = reply->bits.count;
    }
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
