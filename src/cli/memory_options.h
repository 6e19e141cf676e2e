/* A place in a tag's memory. */
#ifndef SDRFID_CLI_MEMORY_OPTIONS_H
#define SDRFID_CLI_MEMORY_OPTIONS_H

#include "cli/option_group.h"
#include "stock/readout.h"

/* Each may be NOT_CHOSEN. */
struct memory_options {
    int bank;
    int64_t word, byte, count;
};

extern const struct option_group memory_option_group;

/* BANK:WORD:COUNT, into a struct chosen_span. */
struct chosen_span {
    bool given;
    struct memory_span span;
};

enum status memory_options_parse_span(void *chosen, const char *text, struct error *error);

#endif
