/* The radio's side of a server. While a ROSpec runs, it reads the field to its end over and over,
 * and after each such attempt visits the tags that an AccessSpec may mean. Otherwise the carrier is
 * off. While the stream runs, it does not sleep on the device's lock. */
#ifndef SDRFID_LLRP_WORKER_H
#define SDRFID_LLRP_WORKER_H

#include "llrp/operation.h"
#include "llrp/server.h"

struct llrp_worker_setup {
    struct llrp_server *server;
    double patience_s;
    double least_rssi_db; /* dBm where the radio is calibrated, else dBFS */

    /* For every OpSpec. It must not block. */
    void (*on_outcome)(void *context, const struct llrp_outcome *outcome);
    void *context;
};

struct llrp_worker;

/* NULL if memory is short. */
struct llrp_worker *llrp_worker_create(const struct llrp_worker_setup *setup);
void llrp_worker_destroy(struct llrp_worker *worker);

/* Returns once station_halted(). The station must be paused, and on the profile's first mode. */
enum status llrp_worker_run(struct llrp_worker *worker, struct station *station,
                            struct error *error);

/* Lets this much time pass for the stop triggers, while there is no radio. */
void llrp_worker_sit_out(struct llrp_worker *worker, double duration_s);

#endif
