/* A receiver's gain control, and its DC and I/Q corrections, would all fight a carrier. Each driver
 * hides another of their switches. */
#ifndef SDRFID_RADIO_SOAPY_AUTOMATICS_H
#define SDRFID_RADIO_SOAPY_AUTOMATICS_H

#include "radio/soapy_device.h"

enum status soapy_automatics_turn_off(struct soapy_device *device, struct error *error);

/* After every change of rate, filter or frequency, with which a driver may turn them on again. */
enum status soapy_automatics_keep_off(struct soapy_device *device, struct error *error);

#endif
