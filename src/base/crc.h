/* The two Gen2 CRCs (Annex F). Frames are rarely whole bytes, and liquid-dsp's CRC-16
 * is another. */
#ifndef SDRFID_BASE_CRC_H
#define SDRFID_BASE_CRC_H

#include "base/bits.h"

/* The CRC of the first `count` bits, as it is sent. */
uint8_t crc5(const struct bits *bits, size_t count);
uint16_t crc16(const struct bits *bits, size_t count);

void crc16_append(struct bits *bits);

/* Whether the string ends in the CRC of what precedes it. */
bool crc5_ok(const struct bits *bits);
bool crc16_ok(const struct bits *bits);

#endif
