/* The control side of an AD936x board through libiio. Every value that is set is read back. */
#ifndef SDRFID_RADIO_AD936X_H
#define SDRFID_RADIO_AD936X_H

#include <iio.h>

#include "base/status.h"

#define AD936X_LEAST_TX_GAIN_DB (-89.75)
#define AD936X_TX_GAIN_STEP_DB 0.25

struct ad936x {
    struct iio_device *phy, *receiver, *transmitter;
    struct iio_channel *rx, *tx, *rx_lo, *tx_lo;
};

enum status ad936x_find(struct ad936x *chip, const struct iio_context *context,
                        struct error *error);

/* Rate and FIR, bandwidths, manual gain, tracking off. `rate_hz` becomes what the chip made
 * of it. */
enum status ad936x_set_up(struct ad936x *chip, double *rate_hz, struct error *error);

enum status ad936x_tune(struct ad936x *chip, double frequency_hz, struct error *error);
enum status ad936x_set_rx_gain(struct ad936x *chip, double gain_db, struct error *error);
enum status ad936x_set_tx_gain(struct ad936x *chip, double gain_db, struct error *error);

/* Full attenuation, the tone generators at zero, and the transmit LO off. Tries each of them. */
enum status ad936x_silence(struct ad936x *chip, struct error *error);

/* Reads and clears the sticky flags that say the DMA ran dry or ran over. False if it cannot. */
bool ad936x_take_breaks(struct ad936x *chip, bool *underflow, bool *overflow);

#endif
