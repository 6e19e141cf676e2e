#include "station/errand.h"

#include <stdatomic.h>

#include "base/thread.h"

#define LOOK_EVERY_US 200.0

struct errand {
    void (*work)(void *context);
    void *context;
    atomic_bool done;
};

static void *run(void *context)
{
    struct errand *errand = context;
    errand->work(errand->context);
    errand->done = true;
    return NULL;
}

void errand_run(struct station *station, void (*work)(void *context), void *context)
{
    struct phy *phy = station->phy;
    struct errand errand = {work, context, false};
    pthread_t thread;
    if (!thread_start(&thread, run, &errand)) {
        station_pause(station);
        work(context);
        station_resume(station);
        return;
    }
    while (!errand.done && phy_ok(phy)) {
        if (station_due(station, LOOK_EVERY_US))
            station_service(station, LOOK_EVERY_US);
        phy_wait(phy, phy_now(phy) + phy_samples_in(phy, LOOK_EVERY_US));
    }
    pthread_join(thread, NULL);
}
