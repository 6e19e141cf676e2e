/* The control side of an AD936x board through libiio.  */
#ifndef SDRFID_RADIO_AD936X_H
#define SDRFID_RADIO_AD936X_H

#include <iio.h>

#include "base/status.h"

#define AD936X_LEAST_TX_GAIN_DB (-89.75)
#define AD936X_TX_GAIN_STEP_DB 0.25

#define AD936X_GREATEST_INPUT_DBM 2.5

enum { AD936X_RECEIVER_MODES = 4 };

struct ad936x_tuning {
    double frequency_hz, rx_gain_db, tx_gain_db;
};

/* The receiver's gain control and tracking loops, as another program left them. */
struct ad936x_modes {
    char values[AD936X_RECEIVER_MODES][16];
    char calibration[16]; /* empty unless it was changed */
};

struct ad936x {
    struct iio_device *phy, *receiver, *transmitter;
    struct iio_channel *rx, *tx, *rx_lo, *tx_lo;
    struct ad936x_tuning tuning; /* as last set; NAN if not */
    double dc_calibrated_hz;
};

enum status ad936x_find(struct ad936x *chip, const struct iio_context *context,
                        struct error *error);

/* Rate and FIR, bandwidths, manual gain, tracking off; each is read back. `rate_hz` becomes what
 * the chip made of it. Settings outlast the program, so `found` is for ad936x_restore(). */
enum status ad936x_set_up(struct ad936x *chip, double *rate_hz, struct ad936x_modes *found,
                          struct error *error);

/* The same, with the transmitter off from the first step. */
enum status ad936x_set_up_receiver(struct ad936x *chip, double *rate_hz, struct ad936x_modes *found,
                                   struct error *error);
void ad936x_restore(struct ad936x *chip, const struct ad936x_modes *found);

/* Writes only what changes. Each value is read back the first time; after that the driver's word is
 * taken, since the carrier is off meanwhile. */
enum status ad936x_tune(struct ad936x *chip, const struct ad936x_tuning *tuning,
                        struct error *error);

/* Renews the correction of the receiver's DC, if it was learnt far from here. */
void ad936x_calibrate_dc(struct ad936x *chip, double frequency_hz);

enum status ad936x_attenuate(struct ad936x *chip, struct error *error);

/* Full attenuation, the tone generators at zero, and the transmit LO off. Tries each of them. */
enum status ad936x_silence(struct ad936x *chip, struct error *error);

/* Reads and clears the sticky flags that say the DMA ran dry or ran over. False if it cannot. */
bool ad936x_take_breaks(struct ad936x *chip, bool *underflow, bool *overflow);

/* The receiver's flag alone. */
bool ad936x_take_overflow(struct ad936x *chip);

#endif
