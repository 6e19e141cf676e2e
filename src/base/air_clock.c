#include "base/air_clock.h"

#include "base/thread.h"

/* More than any radio's buffers hold. */
#define STEP_S 0.25

struct air_clock air_clock_start(double air_s, bool simulated)
{
    return (struct air_clock){thread_utc_s() - air_s, simulated};
}

void air_clock_follow(struct air_clock *clock, double air_s)
{
    double lag_s = thread_utc_s() - air_clock_utc_s(clock, air_s);
    if (lag_s > STEP_S || (lag_s < -STEP_S && !clock->may_lead))
        clock->offset_s += lag_s;
}
