/* Selects that do more than select. A single 1 at one of NXP's action bits starts a feature in
 * every UCODE in the field, chosen or not, and only a reset ends it (UCODE 7 data sheet 10.6.1,
 * UCODE 8 9.6.1). Two of them make a UCODE 8 send more than its EPC, and count that in the PC. */
#ifndef SDRFID_GEN2_ACTION_H
#define SDRFID_GEN2_ACTION_H

#include "gen2/command.h"

enum {
    PARALLEL_ENCODING_POINTER = 0x202, /* UCODE 7 */
    POWER_INDICATOR_POINTER = 0x204,
    APPENDED_TID_POINTER = 0x203, /* UCODE 8 */
    BRAND_POINTER = 0x204,

    BRAND_FACTORY = 0xAAAA,
};

#define ACTION_BIT_WAIT_US 80.0 /* beyond RTcal */

/* What follows the EPC in an ACK's reply. */
enum appendix { APPENDIX_NONE, APPENDIX_BRAND, APPENDIX_TID };

/* Whether a Select with this mask may start an action. That is assumed of every bit from 200h to
 * 207h, since not all chips' sheets are known. */
bool action_may_start(enum bank bank, uint32_t pointer, const struct bits *mask);

/* The bit at which this Select asks for an action, or 0. */
uint32_t action_of(const struct command *select);

/* It also sets SL in some tags, and clears it in the rest. */
struct command action_select(uint32_t pointer);

/* If the EPC ends in a UCODE 8's TID, moves that to its place. */
bool action_take_tid(struct identity *identity);

/* The brand that the EPC's last word would stand for; `rn16` is the ACK's. */
uint16_t action_brand(const struct identity *identity, uint16_t rn16);

/* For an EPC whose last word is known to be the brand. */
void action_take_brand(struct identity *identity, uint16_t rn16);

#endif
