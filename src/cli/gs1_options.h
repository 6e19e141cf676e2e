/* What a GTIN, an element string or a URI may leave open. */
#ifndef SDRFID_CLI_GS1_OPTIONS_H
#define SDRFID_CLI_GS1_OPTIONS_H

#include "cli/option_group.h"
#include "epc/gs1.h"

struct gs1_options {
    int64_t prefix_length, filter_value;
};

extern const struct option_group gs1_option_group;
extern const struct option_group serial_option_group; /* char[SETTING_TEXT_SIZE] */

/* `serial` is borrowed, and empty if there is none. */
struct gs1_hints gs1_options_hints(const struct gs1_options *options, const char *serial);

#endif
