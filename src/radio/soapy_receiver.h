/* Any SoapySDR device as a receiver. It makes no call for the transmit direction. */
#ifndef SDRFID_RADIO_SOAPY_RECEIVER_H
#define SDRFID_RADIO_SOAPY_RECEIVER_H

#include "radio/receiver.h"

enum status soapy_receiver_open(struct receiver **opened, const struct receiver_setup *setup,
                                struct error *error);

#endif
