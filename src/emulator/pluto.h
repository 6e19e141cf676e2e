/* An emulated ADALM-Pluto in front of a simulated world: its attributes, with their ranges and
 * refusals, and its sample queues. Results are as in the kernel: a negative errno on failure.
 *
 * Time moves with the samples that are asked for, not with the clock. Only a client that stays away
 * for half a second finds that the radio has run on without it. All calls are thread-safe. */
#ifndef SDRFID_EMULATOR_PLUTO_H
#define SDRFID_EMULATOR_PLUTO_H

#include "sim/world.h"

enum pluto_device { PLUTO_PHY, PLUTO_TRANSMITTER, PLUTO_RECEIVER, PLUTO_DEVICES };

enum fault_kind { FAULT_UNDERFLOW, FAULT_OVERFLOW, FAULT_STALL, FAULT_DISCONNECT };

enum { PLUTO_MAX_FAULTS = 16, PLUTO_SAMPLE_BYTES = 4, PLUTO_MAX_BLOCK = 1 << 22 };

/* Things to go wrong, each once, at a time of the world. */
struct faults {
    size_t count;
    struct {
        enum fault_kind kind;
        double time_s;
    } items[PLUTO_MAX_FAULTS];
};

/* Adds KIND@SECONDS. */
enum status faults_parse(struct faults *faults, const char *text, struct error *error);

/* Where an attribute is: "INPUT voltage0", "OUTPUT altvoltage1", "DEBUG", "BUFFER", or "". */
struct pluto_address {
    enum pluto_device device;
    const char *place;
    const char *name;
};

struct pluto;

/* The world stays the caller's. With `paced`, samples come no faster than the clock. */
struct pluto *pluto_create(struct world *world, const struct faults *faults, bool paced);
void pluto_destroy(struct pluto *pluto);

/* Makes every call that waits, now or later, fail. */
void pluto_shut_down(struct pluto *pluto);

const char *pluto_xml(const struct pluto *pluto);

int pluto_read(struct pluto *pluto, const struct pluto_address *address, char *text, size_t size);
int pluto_write(struct pluto *pluto, const struct pluto_address *address, const char *text);

int pluto_set_buffer_count(struct pluto *pluto, enum pluto_device device, size_t count);
int pluto_open(struct pluto *pluto, enum pluto_device device, size_t block, bool cyclic);
void pluto_close(struct pluto *pluto, enum pluto_device device);

/* These wait as the hardware would. -ECONNRESET asks for every connection to be dropped. */
int pluto_push(struct pluto *pluto, const int16_t *samples, size_t count);
int pluto_capture(struct pluto *pluto, int16_t *samples, size_t count);

#endif
