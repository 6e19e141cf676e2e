#include "provision/encode.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "epc/key.h"

enum { SGTIN_WORDS = 6, WRITES_ON_ONE_CHANNEL = 2, WRITES_WHILE_HOPPING = 4, ROLL_CALLS = 4 };

/* The sheet's word takes 1 ms if it is zero. Later tries allow all that Gen2 does. */
#define FIRST_WAIT_US 5e3

enum status encode_create(struct encoding_job *job, struct error *error)
{
    job->before = taglist_create();
    job->after = taglist_create();
    job->serials = taglist_create();
    return job->before && job->after && job->serials ? STATUS_OK : FAIL_MEMORY(error);
}

void encode_release(struct encoding_job *job)
{
    taglist_destroy(job->before);
    taglist_destroy(job->after);
    taglist_destroy(job->serials);
    free(job->lacking);
    free(job->found);
}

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

/* The words that no write touches, by which a tag is known afterwards. */
static struct identity serial_of(const struct identity *tag)
{
    struct identity serial = {.pc = tag->pc};
    memcpy(serial.epc + PARALLEL_WORDS, tag->epc + PARALLEL_WORDS,
           sizeof serial.epc - PARALLEL_WORDS * sizeof *serial.epc);
    return serial;
}

/* The place in `before` of the tag that this one can have been, or SIZE_MAX. Each word is old, new,
 * or erased by a write that lost its power. */
static size_t origin_of(const struct encoding_job *job, const struct identity *tag)
{
    struct identity serial = serial_of(tag);
    const struct tag *listed = taglist_find(job->serials, &serial);
    if (!listed)
        return SIZE_MAX;
    size_t index = (size_t)(listed - job->serials->tags);
    const struct identity *old = &job->before->tags[index].identity;
    if (identity_has_serial(old) && identity_has_serial(tag) && !identity_same_tid(old, tag))
        return SIZE_MAX;
    for (size_t i = 0; i < PARALLEL_WORDS; i++)
        if (tag->epc[i] != old->epc[i] && tag->epc[i] != job->words[i] && tag->epc[i] != 0)
            return SIZE_MAX;
    return index;
}

bool encode_was_listed(const struct encoding_job *job, const struct identity *tag)
{
    size_t origin = origin_of(job, tag);
    return origin != SIZE_MAX && job->found[origin] == tag;
}

bool encode_has_sku(const struct encoding_job *job, const struct identity *tag)
{
    return memcmp(tag->epc, job->words, sizeof job->words) == 0;
}

struct encoded_tag encode_tag(const struct encoding_job *job, size_t index)
{
    const struct identity *old = &job->before->tags[index].identity;
    struct identity serial = serial_of(old);
    struct encoded_tag tag = {old, serial, !job->lacking[index].heard, FATE_UNKNOWN, NULL};
    memcpy(tag.wanted.epc, job->words, sizeof job->words);
    tag.found = job->verified ? job->found[index] : NULL;
    if (job->write_time_s == 0)
        tag.fate = encode_has_sku(job, old) ? FATE_ENCODED : FATE_UNCHANGED;
    if (!tag.found)
        return tag;
    tag.fate = encode_has_sku(job, tag.found)      ? FATE_ENCODED
               : identity_same_epc(tag.found, old) ? FATE_UNCHANGED
                                                   : FATE_HALF_WRITTEN;
    return tag;
}

void encode_explain_reach(const struct encoding_job *job, struct error *reason)
{
    BLAME(reason, job->reach.limited_by_hearing ? CAUSE_BEYOND_HEARING : CAUSE_BEYOND_WRITE_POWER,
          "%zu of the listed tags may get too little power: the write is sent %.0f dB weaker than "
          "the listing, so that it reaches no tag that is not heard",
          job->out_of_reach, -job->reach.level_db);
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

static enum status check_distinct(struct encoding_job *job, struct error *error)
{
    bool distinct = true;
    for (size_t i = 0; i < job->before->count; i++) {
        const struct tag *tag = &job->before->tags[i];
        struct identity serial = serial_of(&tag->identity);
        if (identity_epc_words(&serial) != SGTIN_WORDS)
            return FAIL(
                error, STATUS_TAG,
                "a tag in the field has an EPC of other than 96 bits, so nothing was written");
        distinct &= tag->copies == 1 && !taglist_find(job->serials, &serial);
        taglist_note(job->serials, &serial, &tag->last);
    }
    return distinct ? STATUS_OK
                    : FAIL_FOR(error, STATUS_TAG, CAUSE_SERIALS_COLLIDE,
                               "two tags have the same last 32 bits and would get the same EPC, so "
                               "nothing was written");
}

static enum status plan(struct encoding_job *job, struct error *error)
{
    TRY(listing_run(&job->listing, 1, job->before, error));
    job->complete = job->listing.complete;
    if (job->before->count == 0)
        return FAIL(error, STATUS_TAG,
                    job->complete ? "no UCODE 7 is in the field"
                                  : "tags answer that cannot be read; move them closer");
    keep_shared_serial_bits(job);
    TRY(check_distinct(job, error));
    job->lacking = calloc(job->before->count, sizeof *job->lacking);
    job->found = calloc(job->before->count, sizeof(const struct identity *));
    if (!job->lacking || !job->found)
        return FAIL_MEMORY(error);
    TRY(reach_plan(&job->listing, job->before, &job->reach, job->lacking, error));
    for (size_t i = 0; i < job->before->count; i++)
        job->out_of_reach += job->lacking[i].heard;
    return STATUS_OK;
}

static enum status on_usual_link(struct encoding_job *job, enum status status)
{
    listing_listen(&job->listing, LISTING_USUAL);
    return status;
}

enum status encode_plan(struct encoding_job *job, struct station *station,
                        const struct link_request *usual, struct error *error)
{
    parallel_filters(&job->listing.filters);
    TRY(listing_prepare(&job->listing, station, usual, error));
    return on_usual_link(job, plan(job, error));
}

/* A tag that has the SKU needs no write, and can come to no harm by one. Invitations add up, since
 * a tag that has faded misses its own. */
static void invite(struct encoding_job *job, bool anew)
{
    struct station *station = job->listing.station;
    listing_listen(&job->listing, LISTING_USUAL);
    if (anew)
        parallel_invite_none(station);
    for (size_t i = 0; i < job->before->count && !station_halted(station); i++)
        if (encode_tag(job, i).fate != FATE_ENCODED)
            parallel_invite(station, &job->before->tags[i].identity);
    listing_listen(&job->listing, LISTING_SENSITIVE);
}

/* The roll call counts only if the write follows on the same channel, in an unbroken stream. */
static enum status write_unless_stranger(struct encoding_job *job, double wait_us,
                                         struct error *error)
{
    struct station *station = job->listing.station;
    struct filters strangers = job->listing.filters;
    struct filter done = {BANK_EPC, EPC_POINTER, {0}, ACTION_DEASSERT_KEEP};
    bool stranger = false;
    bits_append_words(&done.mask, job->words, PARALLEL_WORDS);
    TRY(filters_append(&strangers, &done, error));
    for (int i = 0; i < ROLL_CALLS; i++) {
        invite(job, i == 0);
        double write_us = parallel_write_us(station->phy, wait_us);
        double both_us = write_us + reach_stranger_check_us(station->phy, &strangers);
        if (station_due(station, both_us))
            station_service(station, both_us);
        struct station_counts counts = station->counts;
        bool heard = reach_finds_stranger(&job->listing, &job->reach, &strangers);
        if (station_due(station, write_us))
            station_service(station, write_us);
        TRY(station_check(station, error));
        bool held = station->counts.realignments == counts.realignments;
        if (!heard && held && station->counts.hops == counts.hops) {
            job->verified = false;
            job->write_time_s += parallel_write(station, job->words, job->reach.level_db, wait_us);
            return STATUS_OK;
        }
        stranger |= heard && held;
        if (heard)
            listing_next_channel(&job->listing);
    }
    return stranger ? FAIL(error, STATUS_TAG,
                           "a tag that is not listed is near enough to be written, so writing "
                           "was stopped; keep the field still, and try again")
                    : FAIL_FOR(error, STATUS_RADIO, CAUSE_RADIO_TOO_SLOW,
                               "a hop or a break came between every roll call and the write, "
                               "which was therefore not sent");
}

/* Where two could be the same listed tag, and no TID decides, neither is taken for it. */
static enum status verify(struct encoding_job *job, struct error *error)
{
    TRY(listing_run(&job->listing, job->before->count, job->after, error));
    const struct tag *end = job->after->tags + job->after->count;
    for (size_t i = 0; i < job->before->count; i++)
        job->found[i] = NULL;
    for (const struct tag *tag = job->after->tags; tag < end; tag++) {
        size_t origin = origin_of(job, &tag->identity);
        if (origin != SIZE_MAX && (!job->found[origin] || identity_has_serial(&tag->identity)))
            job->found[origin] = &tag->identity;
    }
    for (const struct tag *tag = job->after->tags; tag < end; tag++) {
        size_t origin = origin_of(job, &tag->identity);
        const struct identity *found = origin == SIZE_MAX ? NULL : job->found[origin];
        if (found && found != &tag->identity &&
            !(identity_has_serial(found) &&
              identity_same_tid(found, &job->before->tags[origin].identity)))
            job->found[origin] = NULL;
    }
    job->unlisted = 0;
    for (const struct tag *tag = job->after->tags; tag < end; tag++)
        job->unlisted += !encode_was_listed(job, &tag->identity);
    job->verified = true;
    return STATUS_OK;
}

/* Returns how many of the rest another write could reach. */
static size_t count_encoded(struct encoding_job *job)
{
    size_t hopeful = 0;
    job->encoded = 0;
    for (size_t i = 0; i < job->before->count; i++) {
        struct encoded_tag tag = encode_tag(job, i);
        job->encoded += tag.fate == FATE_ENCODED;
        hopeful += tag.fate != FATE_ENCODED && (tag.in_reach || tag.fate == FATE_HALF_WRITTEN);
    }
    return hopeful;
}

/* Tags that seemed out of reach are tried on further channels for as long as that wins some. */
static enum status write_and_verify(struct encoding_job *job, struct error *error)
{
    bool hops = job->listing.station->plan.count > 1;
    for (int i = 0; i < (hops ? WRITES_WHILE_HOPPING : WRITES_ON_ONE_CHANNEL); i++) {
        size_t encoded = job->encoded;
        TRY(write_unless_stranger(job, i == 0 ? FIRST_WAIT_US : LINK_DELAYED_REPLY_US, error));
        TRY(verify(job, error));
        size_t hopeful = count_encoded(job);
        if (hops && (i == 0 || job->encoded > encoded))
            hopeful = job->before->count - job->encoded;
        if (hopeful == 0)
            break;
    }
    return STATUS_OK;
}

enum status encode_write(struct encoding_job *job, struct error *error)
{
    enum status status = on_usual_link(job, write_and_verify(job, error));
    count_encoded(job);
    TRY(status);
    size_t left = job->before->count - job->encoded;
    if (job->encoded < job->before->count)
        return FAIL(error, STATUS_TAG, "%zu %s not encoded", left,
                    text_by_count(left, "tag was", "tags were"));
    if (job->unlisted > 0)
        return FAIL(error, STATUS_TAG, "%zu %s appeared", job->unlisted,
                    text_by_count(job->unlisted, "tag that was not listed has",
                                  "tags that were not listed have"));
    return job->complete && job->listing.complete
               ? STATUS_OK
               : FAIL(error, STATUS_TAG,
                      "further tags answer that cannot be read, and are not encoded; move them "
                      "closer or away");
}
