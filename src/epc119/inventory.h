/* Inventory of UCODE EPC 1.19 (data sheet 7.4): a binary tree, in which QUERY splits the tags that
 * collide and SCROLL calls the next group. No reply has a deadline.
 *
 * A tag counts only once it has answered a READ with its SNR. That also sets its ID flag, which
 * outlasts a hop. */
#ifndef SDRFID_EPC119_INVENTORY_H
#define SDRFID_EPC119_INVENTORY_H

#include "reader/inventory.h"

/* A filter's bank is the system memory, as BANK_EPC, or the user memory. It must be whole bytes,
 * and can only narrow. */
enum status epc119_check_filters(const struct filters *filters, struct error *error);

/* The UNSELECT_NE for each 8 bytes of a filter; false when there is none with this index. */
bool epc119_filter_command(const struct filter *filter, size_t index, struct command *command);

/* As inventory_run(), with only the setup's duration, `keep_flags`, filters and `on_read`. */
void epc119_inventory(struct station *station, const struct inventory_setup *setup,
                      struct taglist *tags, struct inventory_counts *counts);

/* Finds the one tag that passes the filters. Sets `absent` if the failure is that there is none. */
enum status epc119_choose(struct station *station, const struct filters *filters,
                          struct taglist *tags, bool *absent, struct error *error);

#endif
