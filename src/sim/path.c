#include "sim/path.h"

#include "base/numeric.h"

#define SHEET_FREQUENCY_HZ 915e6
#define LONGEST_DETOUR_M 10.0
#define DEEPEST_NULL_DB (-45.0)
#define STEPS_PER_WAVELENGTH 200

void path_init(struct path *path, const struct scene_radio *radio, const struct scene_tag *tag,
               struct rng *rng)
{
    *path = (struct path){.radio = radio, .tag = tag};
    for (size_t i = 0; i < PATH_RAYS; i++) {
        path->rays[i].along = cos(rng_uniform(rng, 0, M_PI));
        path->rays[i].extra_m = rng_uniform(rng, 0, LONGEST_DETOUR_M);
    }
    if (tag->spread_db > 0)
        path->gain_error_db = M_SQRT2 * tag->spread_db * crealf(rng_noise(rng));
}

/* The resistor and capacitor in parallel that have the data sheet's impedance. */
static double complex chip_impedance(const struct chip_details *chip, double frequency_hz)
{
    double complex admittance = 1 / CMPLX(chip->resistance_ohm, chip->reactance_ohm);
    return 1 / CMPLX(creal(admittance), cimag(admittance) * frequency_hz / SHEET_FREQUENCY_HZ);
}

/* An inductive antenna, matched to the chip at its resonance. Where a bandwidth is given, a series
 * resonator steepens or flattens its reactance to suit. */
static double complex transmission(const struct scene_tag *tag, double frequency_hz)
{
    if (tag->resonance_hz == 0)
        return 1;
    double complex matched = conj(chip_impedance(tag->chip->details, tag->resonance_hz));
    double complex chip = chip_impedance(tag->chip->details, frequency_hz);
    double ratio = frequency_hz / tag->resonance_hz;
    double slope = tag->bandwidth_hz > 0
                       ? 2 * creal(matched) * tag->resonance_hz / tag->bandwidth_hz - cimag(matched)
                       : 0;
    double complex antenna =
        CMPLX(creal(matched), cimag(matched) * ratio + slope * (ratio - 1 / ratio));
    return 2 * sqrt(creal(antenna) * creal(chip)) / (antenna + chip);
}

/* A half-wave dipole's field against its broadside, times the share of it that the reader's
 * antenna takes. */
static double complex pattern(const struct scene_radio *radio, const struct scene_tag *tag)
{
    if (!tag->dipole)
        return 1;
    double angle = (tag->angle_deg + radio->turntable_deg) * M_PI / 180;
    double tilt = tag->tilt_deg * M_PI / 180;
    double towards = cos(tilt) * sin(angle);
    double across = cos(tilt) * cos(angle);
    double up = sin(tilt);
    double complex taken = radio->polarisation == POLARISATION_HORIZONTAL ? across
                           : radio->polarisation == POLARISATION_VERTICAL
                               ? up
                               : CMPLX(across, up) / M_SQRT2;
    double complex field = cos(M_PI / 2 * towards) * taken / fmax(1 - square(towards), 1e-9);
    double least = amplitude_from_db(DEEPEST_NULL_DB);
    return cabs(field) > least ? field : least;
}

void path_tune(struct path *path, double frequency_hz)
{
    const struct scene_radio *radio = path->radio;
    const struct scene_tag *tag = path->tag;
    double ripple_db = radio->ripple_db * sin(2 * M_PI * frequency_hz / radio->ripple_period_hz);
    path->wavelength_m = LIGHT_M_PER_S / frequency_hz;
    path->matching = amplitude_from_db(-radio->cable_loss_db - ripple_db) *
                     transmission(tag, frequency_hz) * pattern(radio, tag);
    path->antennas =
        amplitude_from_db(radio->antenna_gain_dbi + tag->antenna_gain_dbi + path->gain_error_db);
    /* A power pattern of cos^n over a half space has a gain of 2 (n + 1). */
    path->beam_exponent = fmax(0, power_from_db(radio->antenna_gain_dbi) / 2 - 1) / 2;
    double scattered = isnan(tag->fading_k_db) ? 0 : 1 / (1 + power_from_db(tag->fading_k_db));
    path->direct = sqrt(1 - scattered);
    path->scattered = sqrt(scattered / PATH_RAYS);
}

/* Single precision, once the whole turns are off: there are many rays, and they change often. */
static iq delay_by(double wavelengths)
{
    float radians = (float)(-2 * M_PI * (wavelengths - floor(wavelengths)));
    return CMPLXF(cosf(radians), sinf(radians));
}

/* The time since the present visit began, or, before the first, a negative one. */
static double visit_time(const struct scene_tag *tag, double time)
{
    double since = time - tag->enter_s;
    return since > 0 && tag->every_s > 0 ? fmod(since, tag->every_s) : since;
}

/* How much of the pause lies behind, this far into a visit. */
static double paused_s(const struct scene_tag *tag, double since)
{
    double begins = (tag->leave_s - tag->enter_s - tag->pause_s) / 2;
    return tag->pause_s > 0 ? clamp(since - begins, 0, tag->pause_s) : 0;
}

double complex path_gain(const struct path *path, double time)
{
    const struct scene_tag *tag = path->tag;
    double since = visit_time(tag, time);
    double stay_s = tag->leave_s - tag->enter_s;
    if (since < 0 || since >= stay_s)
        return 0;
    double paused = paused_s(tag, since);
    double aside_m =
        tag->speed_m_s > 0 ? tag->speed_m_s * (since - paused - (stay_s - tag->pause_s) / 2) : 0;
    double range_m = sqrt(square(tag->distance_m) + square(aside_m));
    double wavelengths = range_m / path->wavelength_m;
    double beam = aside_m != 0 ? pow(tag->distance_m / range_m, path->beam_exponent) : 1;

    /* The rays follow the whole way walked, so that no two visits fade alike. */
    double complex waves = path->direct * delay_by(wavelengths);
    for (size_t i = 0; i < PATH_RAYS && path->scattered > 0; i++) {
        const struct ray *ray = &path->rays[i];
        waves += path->scattered *
                 delay_by((ray->extra_m + ray->along * tag->speed_m_s * (time - paused)) /
                          path->wavelength_m);
    }
    /* Friis's formula fails in the near field, where it would give more than was sent. */
    return fmin(1, beam * path->antennas / (4 * M_PI * wavelengths)) * waves * path->matching;
}

double path_next_change(const struct path *path, double time)
{
    const struct scene_tag *tag = path->tag;
    double since = visit_time(tag, time);
    double left_s = tag->leave_s - tag->enter_s - since;
    if (since < 0)
        return tag->enter_s;
    if (left_s <= 0)
        return tag->every_s > 0 ? time + tag->every_s - since : INFINITY;
    double paused = paused_s(tag, since);
    if (tag->speed_m_s > 0)
        left_s = fmin(left_s, fmax(path->wavelength_m / STEPS_PER_WAVELENGTH / tag->speed_m_s,
                                   paused > 0 ? tag->pause_s - paused : 0));
    return time + left_s;
}
