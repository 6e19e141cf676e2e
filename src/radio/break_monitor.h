/* Counts underflows and overflows from a thread of its own. libiio reports neither; they show only
 * in a register, and reading it over USB takes longer than a block lasts. */
#ifndef SDRFID_RADIO_BREAK_MONITOR_H
#define SDRFID_RADIO_BREAK_MONITOR_H

#include <pthread.h>
#include <stdatomic.h>

#include "radio/ad936x.h"

/* Starts zeroed; the counts add up over every start. */
struct break_monitor {
    atomic_uint underflows, overflows;
    atomic_bool armed;    /* the flags from starting the stream have been cleared */
    atomic_bool finished; /* the last look has been taken */

    /* Private. */
    struct ad936x *chip;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t woken;
    bool running, finishing, look_last;
};

bool break_monitor_start(struct break_monitor *monitor, struct ad936x *chip);

/* Asks for one last look, or for none. Keep the stream fed until `finished`, or its running dry
 * would count. */
void break_monitor_finish(struct break_monitor *monitor, bool look);
void break_monitor_join(struct break_monitor *monitor);

#endif
