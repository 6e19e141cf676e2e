/* UTC for a moment of air time. Stamps keep the spacing that the reads had on the air, and follow
 * the system's clock in steps, since a radio's crystal gains or loses seconds in a day. */
#ifndef SDRFID_BASE_AIR_CLOCK_H
#define SDRFID_BASE_AIR_CLOCK_H

#include <stdbool.h>

struct air_clock {
    double offset_s;
    bool may_lead; /* a simulated radio may run ahead, and its stamps must not go back */
};

/* `air_s` is the air time now. */
struct air_clock air_clock_start(double air_s, bool simulated);
void air_clock_follow(struct air_clock *clock, double air_s);

static inline double air_clock_utc_s(const struct air_clock *clock, double air_s)
{
    return clock->offset_s + air_s;
}

#endif
