/* The simulated world between a transmit port and a receive port: samples in, samples out. */
#ifndef SDRFID_SIM_WORLD_H
#define SDRFID_SIM_WORLD_H

#include "sim/tag.h"

struct world_ports {
    double rate_hz, frequency_hz;
    double power_dbm; /* of a full-scale sample */
    double gain_db;
};

struct world;

/* Takes over the scene, even when it fails for want of memory and returns NULL. */
struct world *world_create(struct scene *scene, uint64_t seed);
void world_destroy(struct world *world);

/* Needed before the first samples. */
void world_set_ports(struct world *world, const struct world_ports *ports);

void world_run(struct world *world, const iq *sent, iq *received, size_t count);

/* The carrier is gone at once, as when a stream is broken off. */
void world_drop_carrier(struct world *world);

/* For saving the tags' memory, and for tests to check it; the reader never looks. After changing
 * the scene, call world_set_ports() again. */
struct scene *world_scene(struct world *world);
struct sim_tag *world_tag(struct world *world, size_t index);
double world_time(const struct world *world);

#endif
