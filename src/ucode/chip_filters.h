/* Filters that choose tags by what their chips can do, and by the state that they are in. */
#ifndef SDRFID_UCODE_CHIP_FILTERS_H
#define SDRFID_UCODE_CHIP_FILTERS_H

#include "gen2/filter.h"
#include "ucode/chip.h"

/* Keeps the table's chips that have any of these features or Config-Word bits, and drops its
 * others. A model that the table lacks passes only if its TID is like those that are kept. */
enum status chip_filters_require(struct filters *filters, unsigned features, uint32_t config,
                                 struct error *error);

enum tag_condition { CONDITION_ARMED, CONDITION_PROTECTED, CONDITION_TAMPERED };

extern const char *const tag_condition_names[];

/* These must be the first filters. No Select sees G2X's EAS bit; and a G2iL can be selected only on
 * its whole Config-Word, so it is found only in its usual states. */
enum status chip_filters_condition(struct filters *filters, enum tag_condition condition,
                                   struct error *error);

#endif
