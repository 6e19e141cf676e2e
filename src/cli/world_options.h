/* Which radio, and how a simulated one is run: all that `emulate` shares with a live run. */
#ifndef SDRFID_CLI_WORLD_OPTIONS_H
#define SDRFID_CLI_WORLD_OPTIONS_H

#include "cli/option_group.h"

struct world_options {
    char name[SETTING_TEXT_SIZE]; /* --radio */
    char sim_state[SETTING_TEXT_SIZE];
    bool realtime;
};

extern const struct option_group world_option_group;

#endif
