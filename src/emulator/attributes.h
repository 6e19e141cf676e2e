/* The emulated Pluto's attributes. Not thread-safe: pluto.c holds the lock. */
#ifndef SDRFID_EMULATOR_ATTRIBUTES_H
#define SDRFID_EMULATOR_ATTRIBUTES_H

#include "emulator/pluto.h"

enum { PLUTO_MAX_ATTRIBUTES = 128, PLUTO_TX_UNDERFLOW = 0x1, PLUTO_RX_OVERFLOW = 0x4 };

struct pluto_attributes {
    double values[PLUTO_MAX_ATTRIBUTES];
    uint32_t status[PLUTO_DEVICES]; /* register 80000088h */
    uint32_t register_address[PLUTO_DEVICES];
};

/* What the attributes amount to. */
struct pluto_state {
    double rate_hz, tx_frequency_hz, rx_frequency_hz;
    double tx_gain_db, rx_gain_db;
    double tone_level; /* what the tone generators send while no buffer is open */
    bool transmitting, receiving;
    bool tracking; /* a loop is on that takes the carrier for an offset, or gain control is */
};

void pluto_attributes_reset(struct pluto_attributes *attributes);
int pluto_attributes_read(const struct pluto_attributes *attributes,
                          const struct pluto_address *address, char *text, size_t size);
int pluto_attributes_write(struct pluto_attributes *attributes, const struct pluto_address *address,
                           const char *text);
struct pluto_state pluto_attributes_state(const struct pluto_attributes *attributes);

/* The context's description. `power_dbm` is that of a full-scale sample without attenuation. */
void pluto_attributes_xml(char *xml, size_t size, double power_dbm);

#endif
