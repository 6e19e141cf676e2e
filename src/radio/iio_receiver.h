/* Any libiio device with an I/Q input as a receiver. It opens no transmit buffer, and turns an
 * AD936x's transmitter off. */
#ifndef SDRFID_RADIO_IIO_RECEIVER_H
#define SDRFID_RADIO_IIO_RECEIVER_H

#include "radio/receiver.h"

enum status iio_receiver_open(struct receiver **opened, const struct receiver_setup *setup,
                              struct error *error);

#endif
