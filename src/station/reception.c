#include "station/reception.h"

#include "base/crc.h"
#include "base/numeric.h"

/* CRC-16 passes one garbled frame in 65,536, so a frame must also look like one tag heard well.
 * This clarity is an Es/N0 of 5.4 dB, where most frames that fail have only one or two wrong
 * symbols, and the CRC catches all of those. Noise alone reaches about 3. */
#define LEAST_CLARITY 7.0
#define LEAST_WEAKEST 0.5

static bool arrived(const struct reply_source *source, size_t bit_count, bool whole)
{
    return source->advance(source->context, bit_count, whole) == REPLY_READY;
}

/* In noise a few weak symbols can pass for the end, so without a good CRC the next word must be
 * quiet too. */
size_t reception_find_end(const struct reply_source *source, size_t bit_count, size_t most_bits)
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
        if (crc16_ok(&bits) || !stop_heard || quality.clarity >= REPLY_SURE_CLARITY)
            return bit_count;
        stopped_before = true;
    }
    return 0;
}

/* Returns the reply's length once all of it has arrived, or 0. */
static size_t receive(const struct reply_source *source, const struct reply_format *format,
                      const struct truncation *truncation, struct bits *bits)
{
    if (!arrived(source, REPLY_HEADER_BITS, false))
        return 0;
    backscatter_bits(source->rx, REPLY_HEADER_BITS, false, bits);

    if (format->short_bits && arrived(source, format->short_bits, true)) {
        backscatter_bits(source->rx, format->short_bits, true, bits);
        if (format->check(bits))
            return format->short_bits;
    }

    /* The header can change when another candidate takes the lead, hence the second round. */
    size_t length = 0;
    for (int round = 0; round < 2 && length != reply_length(format, bits); round++) {
        if (reply_is_truncated(format, truncation, bits)) {
            size_t omitted = truncation->skipped_bits + truncation->mask.count;
            return reception_find_end(source,
                                      REPLY_TRUNCATED_HEADER_BITS + (16 - omitted % 16) % 16 + 16,
                                      REPLY_LONGEST_EPC_BITS);
        }
        if (format->open_ended && !bits_get(bits, 0))
            return reception_find_end(source, 33, reply_longest_length(format));
        length = reply_length(format, bits);
        if (!arrived(source, length, true))
            return 0;
        backscatter_bits(source->rx, REPLY_HEADER_BITS, false, bits);
    }
    return length;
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
        reply->verdict = reply_open(format, truncation, reply) ? VERDICT_GOOD : VERDICT_BAD_CRC;
}

static bool is_worth_refining(const struct reply_source *source, const struct reply *reply)
{
    if (reply->verdict == VERDICT_SILENT ||
        source->refines < (reply_has_crc(reply) ? REFINE_WITH_CRC : REFINE_ALL))
        return false;
    if (reply->verdict == VERDICT_CUT_OFF)
        return reply->kind == REPLY_EPC;
    bool sure = reply->verdict == VERDICT_GOOD &&
                (reply_has_crc(reply) || reply->quality.clarity > REPLY_SURE_CLARITY);
    return !sure && (reply_has_crc(reply) || reply->quality.clarity > LEAST_CLARITY / 2);
}

/* A wrong length may be what failed, so no more is refined at first than the usual reply has. */
void reception_read(const struct reply_source *source, const struct reply_format *format,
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
