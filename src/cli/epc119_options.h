/* For the subcommands that work with --air epc119. They also take the reader's and the filter's
 * groups, which this one completes. */
#ifndef SDRFID_CLI_EPC119_OPTIONS_H
#define SDRFID_CLI_EPC119_OPTIONS_H

#include "cli/option_group.h"

struct epc119_options {
    struct bits snr;
    int depth; /* 0 for 100 %, 1 for 30 %, or NOT_CHOSEN */
};

extern const struct option_group epc119_option_group;

/* For the check of a group with options that suit only one of the two protocols. */
enum status epc119_options_require(struct invocation *invocation, struct error *error);
enum status epc119_options_exclude(struct invocation *invocation, struct error *error);

#endif
