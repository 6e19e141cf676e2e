/* The radio path between the reader's ports and one tag's chip. */
#ifndef SDRFID_SIM_PATH_H
#define SDRFID_SIM_PATH_H

#include "dsp/iq.h"
#include "sim/scene.h"

/* The amplitude at the chip for a unit amplitude at the transmit port, with its phase; the way back
 * to the receive port is the same. Zero while the tag is away. */
double complex path_gain(const struct scene_radio *radio, const struct scene_tag *tag,
                         double frequency_hz, double time);

/* The next time at which the gain may have changed. */
double path_next_change(const struct scene_tag *tag, double time);

#endif
