#include "emulator/wire.h"

#include <math.h>

void wire_init(struct wire *wire, const struct scene_link *link, uint64_t seed)
{
    *wire = (struct wire){.link = *link, .rng = rng_fork(&(struct rng){~seed})};
    wire->next_pause_s =
        link->pause_us > 0 ? rng_uniform(&wire->rng, 0, link->pause_every_s) : INFINITY;
}

void wire_pause(struct wire *wire, double from_s, double length_s)
{
    wire->paused_until_s = fmax(wire->paused_until_s, from_s + length_s);
}

/* What a pause holds up has yet to cross when it ends. */
double wire_cross(struct wire *wire, double now_s, size_t bytes)
{
    const struct scene_link *link = &wire->link;
    double sending_s = (double)bytes / link->bytes_per_s;
    double start_s = fmax(now_s, wire->free_s);
    while (wire->next_pause_s < start_s + sending_s) {
        wire_pause(wire, wire->next_pause_s, 1e-6 * link->pause_us);
        wire->next_pause_s +=
            1e-6 * link->pause_us + link->pause_every_s * rng_uniform(&wire->rng, 2. / 3, 4. / 3);
    }
    wire->free_s = fmax(start_s, wire->paused_until_s) + sending_s;
    return wire->free_s +
           1e-6 * (link->round_trip_us / 2 + rng_uniform(&wire->rng, 0, link->jitter_us));
}
