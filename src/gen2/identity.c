#include "gen2/identity.h"

#include <string.h>

#include "base/crc.h"
#include "base/numeric.h"

uint16_t identity_packet_pc(const struct identity *identity)
{
    return (uint16_t)(identity->pc + (identity->xpc_words << PC_LENGTH_SHIFT));
}

static uint16_t word_at(const struct bits *bits, size_t word)
{
    return (uint16_t)bits_number(bits, 16 * word, 16);
}

bool identity_from_packet(struct identity *identity, const struct bits *packet)
{
    uint16_t pc = word_at(packet, 0);
    size_t words = pc >> PC_LENGTH_SHIFT;
    if (packet->count < 16 * (1 + words))
        return false;
    size_t xpc_words = 0;
    if (pc & PC_XI)
        xpc_words = words > 0 && (word_at(packet, 1) & XPC_XEB) ? 2 : 1;
    if (xpc_words > words)
        return false;

    *identity = (struct identity){.pc = (uint16_t)(pc - (xpc_words << PC_LENGTH_SHIFT)),
                                  .xpc_words = (uint8_t)xpc_words};
    for (size_t i = 0; i < xpc_words; i++)
        identity->xpc[i] = word_at(packet, 1 + i);
    for (size_t i = xpc_words; i < words; i++)
        identity->epc[i - xpc_words] = word_at(packet, 1 + i);
    return true;
}

void identity_from_stored(struct identity *identity, const struct bits *stored)
{
    *identity = (struct identity){.pc = word_at(stored, 0)};
    for (size_t i = 0; i < identity_epc_words(identity); i++)
        identity->epc[i] = word_at(stored, 1 + i);
}

void identity_epc(const struct identity *identity, struct bits *bits)
{
    bits->count = 0;
    bits_append_words(bits, identity->epc, identity_epc_words(identity));
}

bool identity_gs1_epc(const struct identity *identity, struct bits *bits)
{
    identity_epc(identity, bits);
    return !(identity->pc & PC_ISO);
}

void identity_tid(const struct identity *identity, struct bits *bits)
{
    bits->count = 0;
    bits_append_words(bits, identity->tid, identity->tid_words);
}

static void make_bank(const struct identity *identity, uint16_t pc_for_crc, struct bits *bank)
{
    struct bits covered = {0};
    bits_append(&covered, pc_for_crc, 16);
    bits_append_words(&covered, identity->epc, identity_epc_words(identity));
    bank->count = 0;
    bits_append(bank, identity->read_protected ? 0 : crc16(&covered, covered.count), 16);
    bits_append(bank, identity->pc, 16);
    bits_append_range(bank, &covered, 16, covered.count - 16);
}

size_t identity_banks(const struct identity *identity, struct bits banks[IDENTITY_MOST_BANKS])
{
    static const uint16_t derived[] = {PC_XI, PC_UMI};
    uint16_t pc = identity->pc;
    size_t count = 0;
    make_bank(identity, pc, &banks[count++]);
    for (size_t i = 0; i < COUNT_OF(derived) && !identity->read_protected; i++) {
        if (pc & derived[i]) {
            pc ^= derived[i];
            make_bank(identity, pc, &banks[count++]);
        }
    }
    return count;
}

bool identity_is_zeros(const struct identity *identity)
{
    for (size_t i = 0; i < identity_epc_words(identity); i++)
        if (identity->epc[i])
            return false;
    return identity_epc_words(identity) > 0;
}

bool identity_has_serial(const struct identity *identity)
{
    /* In a TID of 96 bits, the third word is a header. */
    for (size_t i = identity->tid_words == TID_MAX_WORDS ? 3 : 2; i < identity->tid_words; i++)
        if (identity->tid[i])
            return true;
    return false;
}

bool identity_same_epc(const struct identity *a, const struct identity *b)
{
    return identity_epc_words(a) == identity_epc_words(b) &&
           a->read_protected == b->read_protected && a->is_snr == b->is_snr &&
           memcmp(a->epc, b->epc, identity_epc_words(a) * sizeof *a->epc) == 0;
}

bool identity_same_tid(const struct identity *a, const struct identity *b)
{
    return a->tid_words == b->tid_words &&
           memcmp(a->tid, b->tid, a->tid_words * sizeof *a->tid) == 0;
}
