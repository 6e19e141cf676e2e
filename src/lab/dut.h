/* The tag under test, and one try at making it work at a given level. */
#ifndef SDRFID_LAB_DUT_H
#define SDRFID_LAB_DUT_H

#include "reader/singulation.h"

enum operation { OPERATION_QUERY, OPERATION_READ, OPERATION_WRITE, OPERATION_BACKSCATTER };

extern const char *const operation_names[];

enum { DUT_MOST_TRIALS = 16 };

struct trial {
    double level_db; /* against the station's power; at most 0 */
    bool succeeded;
    bool sighted;
    struct sighting sighting;
};

struct dut;

struct dut_ops {
    /* Finds the one tag that is meant, at the station's power and frequency. Sets `absent` if the
     * failure is only that none answers. */
    enum status (*choose)(struct dut *dut, bool *absent, struct error *error);

    /* Resets the tag before each trial. Fails only if there is no point in going on. */
    enum status (*try)(struct dut *dut, struct trial *trials, size_t count, struct error *error);

    /* Makes sure that what a Write trial writes to has its first value. */
    enum status (*restore)(struct dut *dut, struct error *error);
};

struct dut {
    const struct dut_ops *ops;
    enum operation operation;
    const struct filters *filters;
    const struct bits *epc; /* the exact one wanted, or empty */
    struct singulation
        singulation; /* set up by the caller; its identity is the tag's once it is chosen */

    bool chosen;
    bool pipelined;       /* several trials take little longer than one */
    bool needs_restoring; /* a Write may have been cut short */
    uint64_t write_cycles;

    /* What Write trials use. */
    enum bank bank;
    uint32_t address;
    uint16_t original[2];

    /* Private. */
    struct taglist *tags;
    struct prober prober;
};

extern const struct dut_ops dut_gen2, dut_epc119;

/* For a tag that has been chosen: picks the word that Write trials use, and notes its value. */
enum status dut_gen2_prepare_write(struct dut *dut, struct error *error);

/* For those: trials that are one probe each, sent without waiting for the answers. */
void dut_probe(struct dut *dut, void (*ask)(struct dut *dut, struct answer *answer),
               struct trial *trials, size_t count);

#endif
