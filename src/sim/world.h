/* The simulated world between a transmit port and a receive port: samples in, samples out. */
#ifndef SDRFID_SIM_WORLD_H
#define SDRFID_SIM_WORLD_H

#include "radio/ad936x_fir.h"
#include "sim/tag.h"

struct world_ports {
    double rate_hz, frequency_hz;
    double power_dbm; /* of a full-scale sample */
    double gain_db;
    double dc_dbfs; /* besides the scene's */
};

/* What instruments at the two ports would have shown. */
struct world_meter {
    double on_s;            /* with a carrier of a tenth of full scale or more, */
    double energy_mws;      /* between its pulses */
    double first_s, last_s; /* of any carrier */
    double greatest_input_dbm;
};

struct world;

/* Takes over the scene, even when it fails for want of memory and returns NULL. */
struct world *world_create(struct scene *scene, uint64_t seed);
void world_destroy(struct world *world);

/* Needed before the first samples. */
void world_set_ports(struct world *world, const struct world_ports *ports);

/* Puts the turntable, which every dipole stands on, at this angle. */
void world_turn(struct world *world, double angle_deg);

/* Until this is called, or with NULL, there are none. */
void world_set_filters(struct world *world, const struct ad936x_fir *fir);

void world_run(struct world *world, const iq *sent, iq *received, size_t count);

/* The carrier is gone at once, as when a stream is broken off, and this much time passes. */
void world_rest(struct world *world, double duration_s);

const struct world_meter *world_meter(const struct world *world);

/* For saving the tags' memory, and for tests to check it; the reader never looks. After changing
 * the scene, call world_set_ports() again. */
struct scene *world_scene(struct world *world);
struct sim_tag *world_tag(struct world *world, size_t index);
double world_time(const struct world *world);

#endif
