/* What names a tag: its PC and EPC, and its TID where that has been read (Gen2 6.3.2.1). */
#ifndef SDRFID_GEN2_IDENTITY_H
#define SDRFID_GEN2_IDENTITY_H

#include "base/bits.h"

enum {
    EPC_MAX_WORDS = 31,
    TID_MAX_WORDS = 6, /* maker, model and a 48-bit serial number */
    PC_POINTER = 0x10,
    EPC_POINTER = 0x20,
    XPC_WORD = 0x21,
    PC_LENGTH_SHIFT = 11,
    PC_UMI = 0x0400,
    PC_XI = 0x0200,
    PC_ISO = 0x0100,
    PC_ATTRIBUTES = 0x00FF, /* with PC_ISO, the AFI */
    XPC_XEB = 0x8000,
    IDENTITY_MOST_BANKS = 3,
};

struct identity {
    uint16_t pc; /* as stored: its length does not count XPC words */
    uint16_t epc[EPC_MAX_WORDS];
    uint16_t xpc[2];
    uint16_t tid[TID_MAX_WORDS];
    uint8_t xpc_words, tid_words;
    bool read_protected; /* the tag sent zeros in place of its EPC and CRC */
    bool has_brand;
    uint16_t brand;

    /* Another protocol's tag has no PC, and its serial number (SNR) stands in for the EPC. */
    bool is_snr, has_system_data;
    uint16_t system_data[4];
};

static inline size_t identity_epc_words(const struct identity *identity)
{
    return identity->pc >> PC_LENGTH_SHIFT;
}

/* The PC as the tag sends it. */
uint16_t identity_packet_pc(const struct identity *identity);

/* From PC, XPC and EPC as sent in reply to ACK; what follows is ignored. False if the lengths do
 * not agree. */
bool identity_from_packet(struct identity *identity, const struct bits *packet);

/* From the EPC bank's contents, starting with the PC. */
void identity_from_stored(struct identity *identity, const struct bits *stored);

/* The EPC, unless the PC says that the number is ISO's and not GS1's. */
bool identity_gs1_epc(const struct identity *identity, struct bits *bits);

void identity_epc(const struct identity *identity, struct bits *bits);
void identity_tid(const struct identity *identity, struct bits *bits);

/* What the EPC bank may hold from its first bit: StoredCRC, PC, EPC. There are several if the PC
 * has bits that a v2 tag may take as 0 for its CRC (6.3.2.1.2.1). Returns their number. */
size_t identity_banks(const struct identity *identity, struct bits banks[IDENTITY_MOST_BANKS]);

/* An EPC that is not empty, and has no 1. */
bool identity_is_zeros(const struct identity *identity);

/* Whether the TID is known and goes beyond maker and model, so that it names one tag. */
bool identity_has_serial(const struct identity *identity);

bool identity_same_epc(const struct identity *a, const struct identity *b);
bool identity_same_tid(const struct identity *a, const struct identity *b);

#endif
