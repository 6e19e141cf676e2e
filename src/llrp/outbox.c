#include "llrp/outbox.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

enum { EVENT_BYTES = 1 << 18, REPLY_BYTES = 1 << 20, RESULT_BYTES = 1 << 22, WARNING_PERCENT = 80 };

/* Clients count their ids up from a low number, and some take any message with one for its reply.
 */
#define FIRST_OWN_ID 0x40000000U

/* In front of each message in a lane. */
struct label {
    uint64_t serial;
    uint64_t behind; /* this many entries */
    size_t size;
};

static size_t room(const struct llrp_lane *lane)
{
    return lane->capacity - (size_t)(lane->tail - lane->head);
}

static void append(struct llrp_lane *lane, const void *bytes, size_t size)
{
    size_t at = (size_t)(lane->tail % lane->capacity);
    size_t first = min_size(size, lane->capacity - at);
    memcpy(lane->bytes + at, bytes, first);
    memcpy(lane->bytes, (const uint8_t *)bytes + first, size - first);
    lane->tail += size;
}

static void peek(const struct llrp_lane *lane, size_t offset, void *bytes, size_t size)
{
    size_t at = (size_t)((lane->head + offset) % lane->capacity);
    size_t first = min_size(size, lane->capacity - at);
    memcpy(bytes, lane->bytes + at, first);
    memcpy((uint8_t *)bytes + first, lane->bytes, size - first);
}

static bool post(struct llrp_outbox *outbox, struct llrp_lane *lane,
                 const struct llrp_writer *message)
{
    struct label label = {outbox->serial++, lane == &outbox->events ? outbox->closed : outbox->due,
                          message->size};
    if (room(lane) < sizeof label + message->size)
        return false;
    append(lane, &label, sizeof label);
    append(lane, message->bytes, message->size);
    return true;
}

static uint32_t own_id(struct llrp_outbox *outbox)
{
    return FIRST_OWN_ID + outbox->next_id++ % FIRST_OWN_ID;
}

static void post_bare(struct llrp_outbox *outbox, struct llrp_lane *lane, unsigned type,
                      uint32_t id)
{
    uint8_t bytes[LLRP_HEADER_BYTES];
    struct llrp_writer writer = {.bytes = bytes, .capacity = sizeof bytes};
    llrp_begin(&writer, (struct llrp_header){.version = LLRP_VERSION, .type = type, .id = id});
    llrp_end(&writer);
    post(outbox, lane, &writer);
}

bool llrp_outbox_init(struct llrp_outbox *outbox, size_t capacity)
{
    *outbox = (struct llrp_outbox){
        .entries = calloc(capacity, sizeof *outbox->entries),
        .capacity = capacity,
        .slots = calloc(2 * capacity, sizeof *outbox->slots),
        .events = {.bytes = malloc(EVENT_BYTES), .capacity = EVENT_BYTES},
        .replies = {.bytes = malloc(REPLY_BYTES), .capacity = REPLY_BYTES},
    };
    return outbox->entries && outbox->slots && outbox->events.bytes && outbox->replies.bytes;
}

static struct llrp_entry *entry_at(const struct llrp_outbox *outbox, uint64_t number)
{
    return &outbox->entries[number % outbox->capacity];
}

static void forget(struct llrp_outbox *outbox, struct llrp_entry *entry)
{
    outbox->result_bytes -= entry->result_size;
    free(entry->results);
}

void llrp_outbox_release(struct llrp_outbox *outbox)
{
    while (outbox->sent < outbox->end)
        forget(outbox, entry_at(outbox, outbox->sent++));
    free(outbox->entries);
    free(outbox->slots);
    free(outbox->events.bytes);
    free(outbox->replies.bytes);
}

void llrp_outbox_discard(struct llrp_outbox *outbox)
{
    while (outbox->end > outbox->due)
        forget(outbox, entry_at(outbox, --outbox->end));
    outbox->closed = outbox->end;
    memset(outbox->slots, 0, 2 * outbox->capacity * sizeof *outbox->slots);
}

struct llrp_writer *llrp_notice_begin(struct llrp_notice *notice, struct llrp_outbox *outbox)
{
    struct llrp_writer *writer = &notice->writer;
    *writer = (struct llrp_writer){.bytes = notice->bytes, .capacity = sizeof notice->bytes};
    llrp_begin(writer, (struct llrp_header){.version = LLRP_VERSION,
                                            .type = LLRP_NOTIFICATION,
                                            .id = own_id(outbox)});
    LLRP_OPEN_BARE(writer, LLRP_EVENT_DATA);
    LLRP_PUT(writer, LLRP_UTC, (uint64_t)(1e6 * outbox->utc_s));
    return writer;
}

void llrp_notice_end(struct llrp_notice *notice)
{
    llrp_close(&notice->writer);
    llrp_end(&notice->writer);
}

void llrp_notice_post(struct llrp_notice *notice, struct llrp_outbox *outbox, bool urgent)
{
    llrp_notice_end(notice);
    if (urgent)
        post(outbox, &outbox->replies, &notice->writer);
    else if (outbox->connected || outbox->keeps_events)
        outbox->owes_overflow |= !post(outbox, &outbox->events, &notice->writer);
}

/* A loss is always told, if only to the next client. */
static void tell_overflow(struct llrp_outbox *outbox)
{
    struct llrp_notice notice;
    if (!outbox->owes_overflow || !outbox->connected || room(&outbox->events) < sizeof notice)
        return;
    outbox->owes_overflow = false;
    LLRP_OPEN_BARE(llrp_notice_begin(&notice, outbox), LLRP_OVERFLOW_EVENT);
    llrp_close(&notice.writer);
    llrp_notice_post(&notice, outbox, false);
}

void llrp_outbox_connect(struct llrp_outbox *outbox, bool holds)
{
    outbox->connected = true;
    outbox->holding = holds;
    outbox->sealed_at = 0;
}

void llrp_outbox_seal(struct llrp_outbox *outbox)
{
    outbox->sealed_at = outbox->serial;
}

void llrp_outbox_disconnect(struct llrp_outbox *outbox, bool holds)
{
    outbox->connected = false;
    outbox->keeps_events = holds;
    outbox->owes_overflow |= outbox->overflowed;
    outbox->due = outbox->sent;
    outbox->replies.head = outbox->replies.tail;
    if (!holds)
        outbox->events.head = outbox->events.tail;
}

void llrp_outbox_enable(struct llrp_outbox *outbox)
{
    if (!outbox->holding)
        return;
    outbox->holding = false;
    llrp_outbox_report(outbox, false);
}

static size_t fill_percent(const struct llrp_outbox *outbox)
{
    size_t of_entries = (size_t)(100 * (outbox->end - outbox->sent) / outbox->capacity);
    size_t of_results = 100 * outbox->result_bytes / RESULT_BYTES;
    return of_entries > of_results ? of_entries : of_results;
}

bool llrp_outbox_is_full(const struct llrp_outbox *outbox)
{
    return fill_percent(outbox) >= 100;
}

/* The slot that is to number the entry, or NULL once it has been merged into another. */
static uint64_t *merge(struct llrp_outbox *outbox, const struct llrp_entry *entry)
{
    for (size_t at = llrp_entry_hash(entry) % (2 * outbox->capacity);; at++) {
        uint64_t *slot = &outbox->slots[at % (2 * outbox->capacity)];
        if (*slot <= outbox->closed)
            return slot;
        if (llrp_entry_merge(entry_at(outbox, *slot - 1), entry))
            return NULL;
    }
}

static bool store(struct llrp_outbox *outbox, struct llrp_entry entry)
{
    const uint8_t *results = entry.results;
    if (llrp_outbox_is_full(outbox))
        return false;
    entry.results = entry.result_size > 0 ? malloc(entry.result_size) : NULL;
    if (entry.results)
        memcpy(entry.results, results, entry.result_size);
    else if (entry.result_size > 0)
        return false;
    outbox->result_bytes += entry.result_size;
    *entry_at(outbox, outbox->end++) = entry;
    return true;
}

static void warn_if_filling(struct llrp_outbox *outbox)
{
    struct llrp_notice notice;
    size_t percent = min_size(fill_percent(outbox), 100);
    if (percent < WARNING_PERCENT || outbox->warned || !outbox->warns)
        return;
    outbox->warned = true;
    LLRP_PUT(llrp_notice_begin(&notice, outbox), LLRP_FILL_EVENT, percent);
    llrp_notice_post(&notice, outbox, false);
}

void llrp_outbox_add(struct llrp_outbox *outbox, const struct llrp_entry *entry, unsigned every)
{
    uint64_t unlisted = 0;
    uint64_t *slot = every == 0 ? merge(outbox, entry) : &unlisted;
    outbox->counts.reads++;
    if (!slot)
        return;
    if (store(outbox, *entry)) {
        *slot = outbox->end;
    } else {
        outbox->counts.lost++;
        outbox->owes_overflow |= !outbox->overflowed;
        outbox->overflowed = true;
    }
    /* A full queue is reported too, or a number that it cannot hold would never be reached. */
    if (every > 0 && (outbox->end - outbox->closed >= every || llrp_outbox_is_full(outbox)))
        llrp_outbox_report(outbox, false);
    warn_if_filling(outbox);
    tell_overflow(outbox);
}

void llrp_outbox_report(struct llrp_outbox *outbox, bool even_if_empty)
{
    bool listened = outbox->connected && !outbox->holding;
    outbox->reports += outbox->end > outbox->closed;
    outbox->closed = outbox->end;
    if (listened && outbox->end > outbox->due) {
        entry_at(outbox, outbox->end - 1)->ends_report = true;
        outbox->due = outbox->end;
    } else if (listened && even_if_empty) {
        post_bare(outbox, &outbox->events, LLRP_REPORT, own_id(outbox));
    }
}

void llrp_outbox_fetch(struct llrp_outbox *outbox, uint32_t id)
{
    outbox->due = outbox->closed = outbox->end;
    post_bare(outbox, &outbox->replies, LLRP_REPORT, id);
}

bool llrp_outbox_takes_reply(const struct llrp_outbox *outbox)
{
    return room(&outbox->replies) >= sizeof(struct label) + LLRP_MOST_REPLY_BYTES;
}

void llrp_outbox_reply(struct llrp_outbox *outbox, const struct llrp_writer *message)
{
    post(outbox, &outbox->replies, message);
}

bool llrp_outbox_keepalive(struct llrp_outbox *outbox)
{
    if (outbox->replies.head != outbox->replies.tail)
        return false;
    post_bare(outbox, &outbox->replies, LLRP_KEEPALIVE, own_id(outbox));
    return true;
}

static struct label first_label(const struct llrp_lane *lane)
{
    struct label label = {UINT64_MAX, UINT64_MAX, 0};
    if (lane->head != lane->tail)
        peek(lane, 0, &label, sizeof label);
    return label;
}

/* Up to entry `end`, the end of a report, or the size of a message. True if it was the first. */
static bool put_entries(struct llrp_outbox *outbox, struct llrp_writer *writer, uint64_t end)
{
    while (outbox->sent < end && writer->size + LLRP_MOST_ENTRY_BYTES <= LLRP_MOST_REPORT_BYTES) {
        struct llrp_entry *entry = entry_at(outbox, outbox->sent++);
        llrp_put_entry(writer, entry);
        outbox->counts.reported += entry->count;
        forget(outbox, entry);
        if (entry->ends_report)
            return false;
    }
    return outbox->sent == end;
}

bool llrp_outbox_pull(struct llrp_outbox *outbox, struct llrp_writer *writer)
{
    if (fill_percent(outbox) < WARNING_PERCENT / 2)
        outbox->warned = outbox->overflowed = false;
    tell_overflow(outbox);
    bool event_first = !outbox->holding &&
                       first_label(&outbox->events).serial < first_label(&outbox->replies).serial;
    struct llrp_lane *lane = event_first ? &outbox->events : &outbox->replies;
    struct label label = first_label(lane);
    uint64_t behind = label.behind < outbox->due ? label.behind : outbox->due;
    if ((outbox->sent >= behind && label.size == 0) ||
        (outbox->sealed_at > 0 && label.serial >= outbox->sealed_at))
        return false;

    uint8_t head[LLRP_HEADER_BYTES] = {0};
    peek(lane, sizeof label, head, min_size(label.size, sizeof head));
    if (outbox->sent < behind) {
        llrp_begin(writer, (struct llrp_header){
                               .version = LLRP_VERSION, .type = LLRP_REPORT, .id = own_id(outbox)});
        /* The empty answer to a GET_REPORT lends its header to the last of the entries. */
        if (put_entries(outbox, writer, behind) && llrp_header_of(head).type == LLRP_REPORT) {
            memcpy(writer->bytes, head, sizeof head);
            lane->head += sizeof label + label.size;
        }
        llrp_end(writer);
        return true;
    }
    peek(lane, sizeof label, writer->bytes, label.size);
    writer->size = label.size;
    lane->head += sizeof label + label.size;
    return true;
}
