/* Which tags are meant. */
#ifndef SDRFID_CLI_FILTER_OPTIONS_H
#define SDRFID_CLI_FILTER_OPTIONS_H

#include "cli/gs1_options.h"
#include "gen2/filter.h"

struct filter_options {
    bool power_indicator;
    int only, append; /* an enum tag_condition, and an index; or NOT_CHOSEN */
    char epc_text[SETTING_TEXT_SIZE], serial[SETTING_TEXT_SIZE];
    struct gs1_options gs1;
    struct bits epc; /* from those three, by this group's check */
    struct bits match_tid;
    struct filters select;
    const struct bits *snr; /* with --air epc119, set by that group's check; else NULL */
};

extern const struct option_group filter_option_group;

/* --only, --select, --match-tid and --epc or --snr together, the last as a prefix. */
enum status filter_options_combine(const struct filter_options *options, struct filters *filters,
                                   struct error *error);

#endif
