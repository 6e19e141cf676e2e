/* An emulated ADALM-Pluto in front of a simulated world. Its DMA runs as its clock is moved on, and
 * waits for nobody: a transmit queue that is empty sends zeros, and a receive queue that is full
 * drops what comes. Results are as in the kernel: a negative errno on failure. */
#ifndef SDRFID_EMULATOR_PLUTO_H
#define SDRFID_EMULATOR_PLUTO_H

#include "emulator/attributes.h"
#include "sim/world.h"

enum { PLUTO_SAMPLE_BYTES = 4, PLUTO_MAX_BLOCK = 1 << 22 };

/* What has happened, as only the radio can know. */
struct pluto_counts {
    unsigned streams;    /* transmit buffers opened */
    unsigned underflows; /* gaps between two blocks */
    double untuned_s;    /* of carrier while a synthesiser was on its way */
};

struct pluto;

/* The world stays the caller's. `own_clock` says that time is simulated. */
struct pluto *pluto_create(struct world *world, bool own_clock);
void pluto_destroy(struct pluto *pluto);

const char *pluto_xml(const struct pluto *pluto);
const struct scene_radio *pluto_scene(const struct pluto *pluto);
struct pluto_counts pluto_counts(const struct pluto *pluto);

double pluto_now_s(const struct pluto *pluto);
void pluto_run_to(struct pluto *pluto, double time_s);

int pluto_read(struct pluto *pluto, const struct pluto_address *address, char *text, size_t size);

/* The driver returns only at `done_s`. */
int pluto_write(struct pluto *pluto, const struct pluto_address *address, const char *text,
                double *done_s);

int pluto_set_buffer_count(struct pluto *pluto, enum pluto_device device, size_t count);
int pluto_open(struct pluto *pluto, enum pluto_device device, size_t block, bool cyclic);
void pluto_close(struct pluto *pluto, enum pluto_device device);
bool pluto_is_streaming(const struct pluto *pluto);

/* Of the kernel's blocks, the client holds one. It gives that back, filled or read, and may take
 * the next at pluto_block_due_s(); the receiver's is then fetched with pluto_take(). */
int pluto_push(struct pluto *pluto, const int16_t *samples, size_t count);
void pluto_give_back(struct pluto *pluto);
double pluto_block_due_s(const struct pluto *pluto, enum pluto_device device);
void pluto_take(struct pluto *pluto, int16_t *samples);

/* Makes the device's DMA miss its samples for this long; with 0, for half a block. */
void pluto_interrupt(struct pluto *pluto, enum pluto_device device, double length_s);

/* The next change of a buffer count finds the device still busy. */
void pluto_linger(struct pluto *pluto);

#endif
