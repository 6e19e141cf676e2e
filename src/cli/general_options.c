#include "cli/general_options.h"

#define OPTIONS_STRUCT struct general_options
static const struct option_row rows[] = {
    {"format", "table|json|csv", OPTION_CHOICE("format", format, format_names),
     "of standard output (table)"},
    {"config", "FILE", OPTION_INPUT(NULL, config), "settings, which options override"},
    {"seed", "N", OPTION_INTEGER("seed", seed, 0, 9e15), "of the simulation and the hops"},
    {"help", NULL, OPTION_FLAG(NULL, help), "show this help"},
    {0},
};

const struct option_group general_option_group = {
    .rows = rows,
    .size = sizeof(struct general_options),
    .defaults = &(const struct general_options){.seed = NOT_CHOSEN},
};
