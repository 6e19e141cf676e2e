/* The emulated Pluto's attributes, with their ranges and refusals. Results are as in the kernel: a
 * negative errno on failure. */
#ifndef SDRFID_EMULATOR_ATTRIBUTES_H
#define SDRFID_EMULATOR_ATTRIBUTES_H

#include <stdbool.h>

#include "radio/ad936x_fir.h"

enum pluto_device { PLUTO_PHY, PLUTO_TRANSMITTER, PLUTO_RECEIVER, PLUTO_DEVICES };

/* Where an attribute is: "INPUT voltage0", "OUTPUT altvoltage1", "DEBUG", "BUFFER", or "". */
struct pluto_address {
    enum pluto_device device;
    const char *place;
    const char *name;
};

/* What a write has set going, besides. */
enum pluto_effect { PLUTO_NO_EFFECT, PLUTO_SYNTHESISER_MOVES, PLUTO_CALIBRATES };

enum { PLUTO_MAX_ATTRIBUTES = 128, PLUTO_TX_UNDERFLOW = 0x1, PLUTO_RX_OVERFLOW = 0x4 };

struct pluto_attributes {
    double values[PLUTO_MAX_ATTRIBUTES];
    uint32_t status[PLUTO_DEVICES]; /* register 80000088h */
    uint32_t register_address[PLUTO_DEVICES];
    struct ad936x_fir fir;
    double dc_calibrated_hz;
    double clock_s;
};

/* What the attributes amount to. */
struct pluto_state {
    double rate_hz, tx_frequency_hz, rx_frequency_hz;
    double tx_gain_db, rx_gain_db;
    double tone_level; /* what the tone generators send while no buffer is open */
    bool transmitting, receiving, filtering;
    bool dc_calibrated; /* near this frequency */
    bool tracking;      /* a loop is on that takes the carrier for an offset, or gain control is */
};

void pluto_attributes_reset(struct pluto_attributes *attributes);
int pluto_attributes_read(const struct pluto_attributes *attributes,
                          const struct pluto_address *address, char *text, size_t size);

/* On success, an enum pluto_effect. */
int pluto_attributes_write(struct pluto_attributes *attributes, const struct pluto_address *address,
                           const char *text);

struct pluto_state pluto_attributes_state(const struct pluto_attributes *attributes);

/* The context's description. `power_dbm` is that of a full-scale sample without attenuation. The
 * clock is shown only where it is not the host's. */
void pluto_attributes_xml(char *xml, size_t size, double power_dbm, bool own_clock);

#endif
