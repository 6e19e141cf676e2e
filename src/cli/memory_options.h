/* A place in a tag's memory. */
#ifndef SDRFID_CLI_MEMORY_OPTIONS_H
#define SDRFID_CLI_MEMORY_OPTIONS_H

#include "cli/option_group.h"

/* Each may be NOT_CHOSEN. */
struct memory_options {
    int bank;
    int64_t word, byte, count;
};

extern const struct option_group memory_option_group;

#endif
