/* Keeps the simulated tags' memory from one run to the next, in a JSON file. Tags are matched to
 * the scene by chip and serial number; those that the scene lacks stay in the file. */
#ifndef SDRFID_SIM_STATE_H
#define SDRFID_SIM_STATE_H

#include "sim/world.h"

/* A file that is missing or empty holds no tags, and is created at once so that a bad path is
 * found before anything is changed. */
enum status state_load(struct world *world, const char *path, struct error *error);
enum status state_save(struct world *world, const char *path, struct error *error);

#endif
