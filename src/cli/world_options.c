#include "cli/world_options.h"

#include <string.h>

static bool names_scene(const void *name, const char *path)
{
    return strncmp(name, "sim:", 4) == 0 && option_names_file((const char *)name + 4, path);
}

#define OPTIONS_STRUCT struct world_options
static const struct option_row rows[] = {
    {"radio", "RADIO", OPTION_TEXT("radio", name), .reads = names_scene,
     .help = "sim, sim:SCENE.cfg, a libiio URI or soapy:driver=NAME (sim)"},
    {"sim-state", "FILE", OPTION_INPUT("sim_state", sim_state),
     "keep the simulated tags' memory between runs"},
    {"realtime", NULL, OPTION_FLAG("realtime", realtime), "pace the simulator by the clock"},
    {0},
};

const struct option_group world_option_group = {
    .rows = rows,
    .size = sizeof(struct world_options),
    .defaults = &(const struct world_options){.name = "sim"},
};
