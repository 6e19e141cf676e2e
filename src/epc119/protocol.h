/* UCODE EPC 1.19's air interface (data sheet 6). Of a link, only the BLF, which is the return rate,
 * and the depth can be chosen. */
#ifndef SDRFID_EPC119_PROTOCOL_H
#define SDRFID_EPC119_PROTOCOL_H

#include "follow/follower.h"
#include "station/protocol.h"

/* For a link's `protocol`. */
extern const struct protocol epc119_protocol;

/* For a follower. */
extern const struct manchester_protocol epc119_traffic;

#endif
