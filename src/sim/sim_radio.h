/* A simulated world as a radio, with the scene's latency enforced. */
#ifndef SDRFID_SIM_SIM_RADIO_H
#define SDRFID_SIM_SIM_RADIO_H

#include "radio/radio.h"
#include "sim/world.h"

/* The world stays the caller's, and must outlive the radio. With `paced`, it runs no faster than
 * the clock. */
enum status sim_radio_open(struct radio **opened, struct world *world, double rate_hz, bool paced,
                           struct error *error);

#endif
