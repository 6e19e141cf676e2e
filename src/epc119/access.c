#include "epc119/access.h"

#include <string.h>

#include "base/numeric.h"

enum { ATTEMPTS = 4, WORD_BYTES = 8, CHUNK_BYTES = 32 };

/* The sheet gives only the least time. */
#define WAIT_US (1.15 * EPC119_WRITE_US)

/* So that no hop comes between the commands of a write or a lock. */
static void make_room(struct epc119_tag *tag)
{
    const struct phy *phy = tag->station->phy;
    double needed_us =
        WAIT_US + 3 * (4500 + phy_latency_us(phy) +
                       link_reply_end_most_us(&phy->link, &phy->timing, 8 * CHUNK_BYTES + 16));
    if (station_due(tag->station, needed_us))
        station_service(tag->station, needed_us);
}

static bool exchange(struct epc119_tag *tag, struct command command)
{
    struct reply_format format = command_reply(&command);
    phy_exchange(tag->station->phy, &command, &format, &tag->reply);
    return tag->reply.verdict == VERDICT_GOOD;
}

static enum epc119_status ask(struct epc119_tag *tag, struct command command)
{
    return exchange(tag, command) ? epc119_status_of(&tag->reply.data) : EPC119_NO_STATUS;
}

static void wait_for_programming(struct epc119_tag *tag)
{
    struct phy *phy = tag->station->phy;
    phy_hold(phy, phy->clear_at + WAIT_US * phy->per_us);
}

static enum status fell_silent(const struct epc119_tag *tag, const char *doing, unsigned address,
                               struct error *error)
{
    TRY(station_check(tag->station, error));
    return FAIL(error, STATUS_TAG,
                "%s byte %u: the tag does not answer; it may have left the field", doing, address);
}

enum status epc119_read(struct epc119_tag *tag, unsigned address, size_t count, uint8_t *bytes,
                        struct error *error)
{
    for (size_t done = 0; done < count; done += CHUNK_BYTES) {
        size_t part = min_size(count - done, CHUNK_BYTES);
        struct command read =
            epc119_address(part == WORD_BYTES ? EPC119_READ : EPC119_READ_FLEXIBLE, &tag->identity,
                           address + (unsigned)done);
        bool answered = false;
        read.field[FIELD_LENGTH] = (uint32_t)part - 1;
        for (int attempt = 0; attempt < ATTEMPTS && !answered; attempt++) {
            make_room(tag);
            answered = exchange(tag, read);
        }
        if (!answered)
            return fell_silent(tag, "reading", address + (unsigned)done, error);
        memcpy(bytes + done, tag->reply.data.bytes, part);
    }
    return STATUS_OK;
}

enum status epc119_is_locked(struct epc119_tag *tag, unsigned address, bool *locked,
                             struct error *error)
{
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        make_room(tag);
        enum epc119_status status = ask(tag, epc119_address(EPC119_QLOCK, &tag->identity, address));
        *locked = status == EPC119_ERROR;
        if (status != EPC119_NO_STATUS)
            return STATUS_OK;
    }
    return fell_silent(tag, "asking for the lock of", address, error);
}

/* A tag goes by its new SNR at once. */
static struct identity renamed(const struct identity *old, unsigned page, const uint8_t *bytes,
                               unsigned mask)
{
    struct identity new = *old;
    struct bits snr;
    identity_epc(old, &snr);
    for (unsigned i = 0; i < EPC119_PAGE_BYTES && page < EPC119_SNR_BYTES; i++)
        if (mask & 0x80U >> i)
            snr.bytes[page + i] = bytes[i];
    bits_to_words(&snr, new.epc);
    return new;
}

bool epc119_program(struct epc119_tag *tag, unsigned page, const uint8_t bytes[EPC119_PAGE_BYTES],
                    unsigned mask)
{
    struct identity new = renamed(&tag->identity, page, bytes, mask);
    struct command write = epc119_address(EPC119_WRITE, &tag->identity, page);
    write.field[FIELD_ACTION] = mask;
    for (size_t i = 0; i < EPC119_PAGE_BYTES; i++)
        write.field[FIELD_DATA] = write.field[FIELD_DATA] << 8 | bytes[i];
    make_room(tag);
    enum epc119_status status = ask(tag, write);
    if (status == EPC119_ERROR)
        return false;
    tag->write_cycles += status != EPC119_NO_STATUS;
    wait_for_programming(tag);
    bool verified = exchange(tag, epc119_address(EPC119_VERIFY, &new, page));
    if (verified || (!identity_same_epc(&new, &tag->identity) &&
                     exchange(tag, epc119_address(EPC119_READ, &new, 0))))
        tag->identity = new;
    return verified;
}

static enum status write_page(struct epc119_tag *tag, unsigned page, const uint8_t *wanted,
                              const uint8_t *found, struct error *error)
{
    unsigned mask = 0;
    for (unsigned i = 0; i < EPC119_PAGE_BYTES; i++)
        mask |= wanted[i] != found[i] ? 0x80U >> i : 0;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++)
        if (mask == 0 || epc119_program(tag, page, wanted, mask))
            return STATUS_OK;
    bool refused = tag->reply.kind == REPLY_RAW && tag->reply.verdict == VERDICT_GOOD;
    TRY(epc119_read(tag, page, 1, &(uint8_t){0}, error));
    return FAIL(
        error, STATUS_TAG, "writing bytes %u to %u: %s", page, page + EPC119_PAGE_BYTES - 1,
        refused
            ? "the tag refuses, as one of them is locked"
            : "the tag could not program them; it may have too little power, so bring it closer");
}

static enum status check_new_snr(struct epc119_tag *tag, const uint8_t *wanted, struct error *error)
{
    struct identity new = renamed(&tag->identity, 0, wanted, 0xF0);
    new = renamed(&new, EPC119_PAGE_BYTES, wanted + EPC119_PAGE_BYTES, 0xF0);
    for (int attempt = 0; attempt < ATTEMPTS && !identity_same_epc(&new, &tag->identity);
         attempt++) {
        make_room(tag);
        if (exchange(tag, epc119_address(EPC119_READ, &new, 0)))
            return FAIL(error, STATUS_TAG,
                        "another tag in the field has that SNR, so nothing was written");
    }
    return STATUS_OK;
}

enum status epc119_write(struct epc119_tag *tag, unsigned address, size_t count,
                         const uint8_t *bytes, struct error *error)
{
    uint8_t found[EPC119_MEMORY_BYTES] = {0};
    uint8_t wanted[EPC119_MEMORY_BYTES];
    struct bits snr;
    identity_epc(&tag->identity, &snr);
    memcpy(found, snr.bytes, EPC119_SNR_BYTES);
    TRY(epc119_read(tag, address, count, found + address, error));
    memcpy(wanted, found, sizeof wanted);
    memcpy(wanted + address, bytes, count);
    for (unsigned at = address; at < address + count; at++) {
        bool locked = false;
        if (wanted[at] != found[at])
            TRY(epc119_is_locked(tag, at, &locked, error));
        if (locked)
            return FAIL(error, STATUS_TAG, "byte %u is locked, so nothing was written", at);
    }
    TRY(check_new_snr(tag, wanted, error));

    for (unsigned page = address - address % EPC119_PAGE_BYTES; page < address + count;
         page += EPC119_PAGE_BYTES) {
        enum status status = write_page(tag, page, wanted + page, found + page, error);
        if (status == STATUS_TAG && page > address)
            error_prefix(error, "partly done");
        TRY(status);
    }
    TRY(epc119_read(tag, address, count, found + address, error));
    return memcmp(found, wanted, sizeof wanted) == 0
               ? STATUS_OK
               : FAIL(error, STATUS_TAG, "the memory does not keep what is written to it");
}

/* The QLOCK is also what makes the byte lockable, for the next command only. */
enum status epc119_lock(struct epc119_tag *tag, unsigned address, struct error *error)
{
    for (int attempt = 0;; attempt++) {
        bool locked = false;
        TRY(epc119_is_locked(tag, address, &locked, error));
        if (locked)
            return STATUS_OK;
        if (attempt == ATTEMPTS)
            return FAIL(error, STATUS_TAG,
                        "byte %u stays unlocked; the tag may have too little power", address);
        ask(tag, epc119_address(EPC119_LOCK, &tag->identity, address));
        wait_for_programming(tag);
    }
}
