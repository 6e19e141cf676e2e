/* The radio path between the reader's ports and one tag's chip. */
#ifndef SDRFID_SIM_PATH_H
#define SDRFID_SIM_PATH_H

#include "base/rng.h"
#include "dsp/iq.h"
#include "sim/scene.h"

enum { PATH_RAYS = 12 };

struct path {
    const struct scene_radio *radio;
    const struct scene_tag *tag;

    /* Private. */
    struct ray {
        double along, extra_m; /* the cosine against the tag's track, and the detour */
    } rays[PATH_RAYS];
    double gain_error_db;
    double wavelength_m, beam_exponent, antennas, direct, scattered;
    double complex matching; /* the cable's share, and that of the tag's antenna and pattern */
};

void path_init(struct path *path, const struct scene_radio *radio, const struct scene_tag *tag,
               struct rng *rng);
void path_tune(struct path *path, double frequency_hz);

/* The amplitude at the chip for a unit amplitude at the transmit port, with its phase; the way back
 * to the receive port is the same. Zero while the tag is away. */
double complex path_gain(const struct path *path, double time);

/* The next time at which the gain may have changed. */
double path_next_change(const struct path *path, double time);

#endif
