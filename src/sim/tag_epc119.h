/* A simulated UCODE EPC 1.19 chip (data sheet 7). Of a Gen2 tag it has only the power supply, the
 * memory's storage and the modulator. */
#ifndef SDRFID_SIM_TAG_EPC119_H
#define SDRFID_SIM_TAG_EPC119_H

#include "sim/epc119_slicer.h"
#include "sim/tag.h"

void epc119_power_up(struct sim_tag *tag, double now);
void epc119_hear(struct sim_tag *tag, const struct epc119_frame *frame);

#endif
