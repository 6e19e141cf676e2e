#include "provision/encode.h"

#include <string.h>

#include "base/numeric.h"
#include "epc/key.h"

enum { SGTIN_WORDS = 6 };

enum status encode_parse_sku(struct encoding_job *job, const char *text,
                             const struct gs1_hints *hints, struct error *error)
{
    struct bits bits;
    size_t written = 16 * (size_t)PARALLEL_WORDS;
    bool is_gtin = gs1_is_digits(text) && gs1_is_gtin_length(strlen(text));
    if (is_gtin || strchr(text, '.') || !gs1_is_hex(text, hints)) {
        TRY(gs1_parse_class(text, hints, &bits, error));
        unsigned rest = (unsigned)(written - bits.count);
        job->class_bits = (uint16_t)(PARALLEL_SERIAL_BITS & 0xFFFFU << min_size(rest, 16));
        bits_append(&bits, 0, rest);
    } else if (bits_from_hex(&bits, text, error) != STATUS_OK || bits.count != written) {
        return FAIL(error, STATUS_INPUT,
                    "an SKU is COMPANY.ITEM, as in 0614141.812345, a GTIN, or an EPC's first 16 "
                    "hex digits");
    }
    bits_to_words(&bits, job->words);
    return STATUS_OK;
}

struct identity encode_identity(const struct encoding_job *job, const struct identity *old)
{
    struct identity new = *old;
    memcpy(new.epc, job->words, sizeof job->words);
    return new;
}

bool encode_succeeded(const struct encoding_job *job, const struct identity *old)
{
    struct identity new = encode_identity(job, old);
    return taglist_find(job->after, &new);
}

static enum status list(struct station *station, struct taglist *tags, struct error *error)
{
    struct filters filters = {0};
    parallel_filters(&filters);
    return inventory_survey(station, &filters, false, tags, error);
}

/* One word is written to all, so the serial number's top bits survive only if all tags
 * share them. */
static void keep_shared_serial_bits(struct encoding_job *job)
{
    uint16_t *word = &job->words[PARALLEL_WORDS - 1];
    uint16_t mask = PARALLEL_SERIAL_BITS & (uint16_t)~job->class_bits;
    uint16_t shared = job->before->tags[0].identity.epc[PARALLEL_WORDS - 1] & mask;
    for (size_t i = 1; i < job->before->count; i++)
        if ((job->before->tags[i].identity.epc[PARALLEL_WORDS - 1] & mask) != shared)
            return;
    *word |= *word & mask ? 0 : shared;
}

enum status encode_plan(struct encoding_job *job, struct station *station, struct error *error)
{
    TRY(list(station, job->before, error));
    if (job->before->count == 0)
        return FAIL(error, STATUS_TAG, "no UCODE 7 is in the field");
    keep_shared_serial_bits(job);
    bool distinct = true;
    for (size_t i = 0; i < job->before->count; i++) {
        const struct tag *tag = &job->before->tags[i];
        struct identity new = encode_identity(job, &tag->identity);
        if (identity_epc_words(&new) != SGTIN_WORDS)
            return FAIL(
                error, STATUS_TAG,
                "a tag in the field has an EPC of other than 96 bits, so nothing was written");
        distinct &= tag->copies == 1 && !taglist_find(job->after, &new);
        taglist_note(job->after, &new, &tag->last);
    }
    taglist_clear(job->after);
    if (!distinct)
        return FAIL_FOR(error, STATUS_TAG, CAUSE_SERIALS_COLLIDE,
                        "two tags have the same last 32 bits and would get the same EPC, so "
                        "nothing was written");
    return STATUS_OK;
}

/* The sheet's word takes 1 ms if it is zero. The second try allows all that Gen2 does. */
enum status encode_write(struct encoding_job *job, struct station *station, struct error *error)
{
    static const double waits_us[] = {5e3, LINK_DELAYED_REPLY_US};
    for (size_t k = 0; k < COUNT_OF(waits_us) && job->encoded < job->before->count; k++) {
        job->write_time_s += parallel_write(station, job->words, waits_us[k]);
        TRY(list(station, job->after, error));
        job->encoded = 0;
        for (size_t i = 0; i < job->before->count; i++)
            job->encoded += encode_succeeded(job, &job->before->tags[i].identity);
    }
    if (job->encoded < job->before->count)
        return FAIL(error, STATUS_TAG, "%zu tags were not encoded",
                    job->before->count - job->encoded);
    if (job->after->count > job->encoded)
        return FAIL(error, STATUS_TAG,
                    "tags came into the field after the listing, and may have been written too");
    return STATUS_OK;
}
