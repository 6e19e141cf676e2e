#include "sim/tag_epc119.h"

#include "base/crc.h"
#include "sim/tag_internal.h"

#define DETECT_S 400e-6
#define BIT_S 25e-6
#define CLOCK_TOLERANCE 0.15
#define CLOCK_DRIFT 0.01 /* assumed */

enum { MEMORY_BYTES = 0x38, UNUSED_FROM = 0x08, UNUSED_TO = 0x10, NOT_LOCKABLE = -1 };
enum { ACKNOWLEDGE = 0x00, ACKNOWLEDGE_OK = 0x01, ERROR_NOK = 0xFE, ERROR_OK = 0xFF };

/* The sheet's three states. */
#define SINGULATION TAG_ARBITRATE
#define INVENTORIED TAG_OPEN

/* The ID flag lasts at least 4 s. */
void epc119_power_up(struct sim_tag *tag, double now)
{
    tag->epc119.identified &= now - tag->off_since < 2 * tag->persistence;
    tag->epc119.write_ok = tag->epc119.confused = false;
    tag->epc119.lockable = NOT_LOCKABLE;
    tag->state = TAG_READY;
    tag->deaf_until = now;
}

static uint8_t byte_at(struct sim_tag *tag, unsigned address)
{
    bool defined = address < MEMORY_BYTES && (address < UNUSED_FROM || address >= UNUSED_TO);
    return defined ? memory_epc119_byte(&tag->memory, address) : (uint8_t)rng_next(&tag->rng);
}

static bool is_locked(const struct sim_tag *tag, unsigned address)
{
    return address >= MEMORY_BYTES || memory_epc119_is_locked(&tag->memory, address);
}

/* Returns when the reply is over. */
static double send(struct sim_tag *tag, const struct epc119_frame *frame)
{
    struct modulator *modulator = &tag->modulator;
    modulator->epc119 = true;
    modulator->blf_hz =
        (frame->fast_reply ? 4 : 1) / BIT_S * (1 + tag->clock_error * CLOCK_TOLERANCE);
    modulator->drift = rng_uniform(&tag->rng, -CLOCK_DRIFT, CLOCK_DRIFT);
    modulator_start(modulator, frame->end + 16 / modulator->blf_hz - 0.75 * BIT_S);
    tag->sending = true;
    return tag->deaf_until = modulator->end;
}

static void send_bytes(struct sim_tag *tag, const struct epc119_frame *frame, unsigned address,
                       unsigned count)
{
    struct bits *reply = tag_reply(tag);
    for (unsigned i = 0; i < count; i++)
        bits_append(reply, byte_at(tag, (address + i) % 0x100), 8);
    crc16_append(reply);
    send(tag, frame);
}

/* At 160 kbit/s the byte is junk, and Table 53 has the CRCs of the two errors the other
 * way round. */
static double send_status(struct sim_tag *tag, const struct epc119_frame *frame, unsigned status)
{
    struct bits *reply = tag_reply(tag);
    bits_append(reply, frame->fast_reply && status >= ERROR_NOK ? status ^ 1 : status, 8);
    crc16_append(reply);
    if (frame->fast_reply)
        reply->bytes[0] = (uint8_t)rng_next(&tag->rng);
    return send(tag, frame);
}

static void take_turn(struct sim_tag *tag, const struct epc119_frame *frame)
{
    if (tag->slot == 0)
        send_bytes(tag, frame, 0, 8);
}

static bool matches(struct sim_tag *tag, unsigned address, unsigned mask, const uint8_t *word)
{
    bool same = true;
    for (unsigned i = 0; i < 8; i++)
        same &= !(mask & 0x80U >> i) || byte_at(tag, (address + i) % 0x100) == word[i];
    return same;
}

static void stay_if(struct sim_tag *tag, const struct epc119_frame *frame, bool stays)
{
    tag->state = stays ? SINGULATION : TAG_READY;
    tag->slot = 0;
    if (stays)
        take_turn(tag, frame);
}

static void arbitrate(struct sim_tag *tag, const struct epc119_frame *frame, const uint8_t *bytes)
{
    unsigned flags = tag->epc119.identified;
    if (bytes[0] == 0x00 && tag->state != INVENTORIED &&
        matches(tag, bytes[1], bytes[2], bytes + 3)) {
        stay_if(tag, frame, true);
    } else if (tag->state != SINGULATION || bytes[0] == 0x00) {
        return;
    } else if (bytes[0] == 0x05) {
        stay_if(tag, frame, matches(tag, bytes[1], bytes[2], bytes + 3));
    } else if (bytes[0] == 0x19 || bytes[0] == 0x1A) {
        stay_if(tag, frame, !((flags ^ bytes[2]) & bytes[1]) == (bytes[0] == 0x1A));
    } else {
        if (bytes[0] == 0x08 && (tag->slot != 0 || rng_below(&tag->rng, 2)))
            tag->slot = tag->slot < 0xFF ? tag->slot + 1 : 0xFF;
        else if (bytes[0] == 0x09 && tag->slot > 0)
            tag->slot--;
        take_turn(tag, frame);
    }
}

/* The tag acknowledges before it knows whether it has the power. */
static bool begin_programming(struct sim_tag *tag, const struct epc119_frame *frame, uint16_t *word)
{
    double start = send_status(tag, frame, ACKNOWLEDGE);
    tag->deaf_until = start + tag->chip->details->write_ms * 1e-3;
    tag->epc119.write_ok = tag_has_power_for(tag, tag->chip->details->write_dbm);
    if (tag->epc119.write_ok)
        tag_begin_write(tag, &(struct sliced_frame){.end = start}, word, 1);
    return tag->epc119.write_ok;
}

/* That only the bytes in the mask must be unlocked is a reading of the sheet, which is unclear. */
static void write_page(struct sim_tag *tag, const struct epc119_frame *frame,
                       const uint8_t *parameters)
{
    unsigned page = parameters[0];
    bool refused = page % 4 != 0;
    for (unsigned i = 0; i < 4; i++)
        refused |= (parameters[1] & 0x80U >> i) && is_locked(tag, page + i);
    if (refused || page >= MEMORY_BYTES) {
        send_status(tag, frame, ERROR_OK);
        return;
    }
    if (!begin_programming(tag, frame, &tag->memory.user[page / 2]))
        return;
    for (unsigned i = 0; i < 4; i++)
        if (parameters[1] & 0x80U >> i)
            memory_epc119_store(&tag->memory, page + i, parameters[2 + i]);
}

static void access_memory(struct sim_tag *tag, const struct epc119_frame *frame,
                          const uint8_t *bytes, bool wrote, int lockable)
{
    unsigned address = bytes[9];
    if (bytes[0] == 0x0F) {
        if (tag->state == INVENTORIED && (lockable != (int)address || address >= MEMORY_BYTES))
            send_status(tag, frame, ACKNOWLEDGE);
        else if (tag->state == INVENTORIED && begin_programming(tag, frame, NULL))
            memory_epc119_lock(&tag->memory, address);
        return;
    }
    if (bytes[0] == 0x1D && !wrote)
        return;
    tag->state = INVENTORIED;
    tag->epc119.identified = true;
    tag->epc119.lockable = bytes[0] == 0x1D ? NOT_LOCKABLE : (int)address;
    if (bytes[0] == 0x1B)
        write_page(tag, frame, bytes + 9);
    else if (bytes[0] == 0x11)
        send_status(tag, frame,
                    (is_locked(tag, address) ? ERROR_NOK : ACKNOWLEDGE) + (unsigned)wrote);
    else
        send_bytes(tag, frame, address,
                   bytes[0] == 0x0C   ? 8
                   : bytes[0] == 0x1D ? 4
                                      : bytes[10] + 1U);
}

/* Without the CRC, from Table 17; 0 for an unknown command. */
static size_t length_of(uint8_t code)
{
    static const uint8_t lengths[] = {
        [0x00] = 11, [0x05] = 11, [0x08] = 1, [0x09] = 1, [0x0A] = 1,  [0x0C] = 10, [0x0F] = 10,
        [0x11] = 10, [0x15] = 1,  [0x19] = 3, [0x1A] = 3, [0x1B] = 15, [0x1D] = 10, [0x51] = 11};
    return code < sizeof lengths ? lengths[code] : 0;
}

void epc119_hear(struct sim_tag *tag, const struct epc119_frame *frame)
{
    if (tag->state == TAG_OFF || frame->start < tag->deaf_until)
        return;
    bool confused = tag->epc119.confused;
    tag->epc119.confused = frame->kind == BURST_STRAY;
    if (frame->kind < BURST_BROKEN || confused || frame->start < tag->deaf_until + DETECT_S)
        return;

    const uint8_t *bytes = frame->bits.bytes;
    bool wrote = tag->epc119.write_ok;
    int lockable = tag->epc119.lockable;
    tag->epc119.write_ok = false;
    tag->epc119.lockable = NOT_LOCKABLE;
    if (frame->kind == BURST_BROKEN || frame->bits.count != 8 * length_of(bytes[0]) + 16 ||
        frame->bits.count == 16 || !crc16_ok(&frame->bits)) {
        tag->state = TAG_READY;
    } else if (bytes[0] == 0x0A) {
        tag->state = TAG_READY;
        tag->epc119.identified = false;
    } else if (length_of(bytes[0]) < 10 || bytes[0] <= 0x05) {
        arbitrate(tag, frame, bytes);
    } else if (matches(tag, 0, 0xFF, bytes + 1)) {
        access_memory(tag, frame, bytes, wrote, lockable);
    }
}
