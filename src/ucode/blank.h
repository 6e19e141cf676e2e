/* Whether a tag still has the EPC that it left the factory with. */
#ifndef SDRFID_UCODE_BLANK_H
#define SDRFID_UCODE_BLANK_H

#include "gen2/identity.h"

/* By the EPC alone if the TID has not been read. In doubt, it is not. */
bool tag_is_blank(const struct identity *identity);

#endif
