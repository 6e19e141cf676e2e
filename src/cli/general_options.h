/* The options that every subcommand has without listing them. */
#ifndef SDRFID_CLI_GENERAL_OPTIONS_H
#define SDRFID_CLI_GENERAL_OPTIONS_H

#include "cli/option_group.h"
#include "report/output.h"

struct general_options {
    enum format format;
    char config[SETTING_TEXT_SIZE];
    int64_t seed; /* or NOT_CHOSEN */
    bool help;
};

extern const struct option_group general_option_group;

#endif
