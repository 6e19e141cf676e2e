#include "sim/path.h"

#include "base/numeric.h"

#define LIGHT_M_PER_S 299792458.0

double complex path_gain(const struct scene_radio *radio, const struct scene_tag *tag,
                         double frequency_hz, double time)
{
    if (time < tag->enter_s || time >= tag->leave_s)
        return 0;
    double wavelengths = tag->distance_m * frequency_hz / LIGHT_M_PER_S;
    double antennas = amplitude_from_db(radio->antenna_gain_dbi + tag->antenna_gain_dbi);
    /* Friis's formula fails in the near field, where it would give more than was sent. */
    return fmin(1, antennas / (4 * M_PI * wavelengths)) * amplitude_from_db(-radio->cable_loss_db) *
           iq_phasor(-2 * M_PI * wavelengths);
}

double path_next_change(const struct scene_tag *tag, double time)
{
    return time < tag->enter_s ? tag->enter_s : time < tag->leave_s ? tag->leave_s : INFINITY;
}
