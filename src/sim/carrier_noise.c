#include "sim/carrier_noise.h"

#include "base/numeric.h"

/* A corner is real, or one of a Butterworth pair; an infinite one is absent. */
struct shape {
    double pole_hz;
    bool pole_pair;
    double zeros_hz[2];
};

static const struct shape plain = {100e3, false, {INFINITY, INFINITY}};

/* Fitted to the middle of what four real recordings show; docs/simulator.md has the figures. */
static const struct shape measured_phase = {42e3, true, {150e3, INFINITY}};
static const struct shape measured_amplitude = {39e3, true, {150e3, 150e3}};

/* Each corner is mapped by z = exp(sT), which keeps it in place at any sample rate. */
static void configure(struct noise_shaper *shaper, const struct shape *shape, double dbc_hz,
                      double rate_hz)
{
    double turn = 2 * M_PI * shape->pole_hz / rate_hz;
    double radius = exp(-turn * (shape->pole_pair ? M_SQRT1_2 : 1));
    shaper->back[0] = shape->pole_pair ? 2 * radius * cos(turn * M_SQRT1_2) : radius;
    shaper->back[1] = shape->pole_pair ? -square(radius) : 0;

    double a = exp(-2 * M_PI * shape->zeros_hz[0] / rate_hz);
    double b = exp(-2 * M_PI * shape->zeros_hz[1] / rate_hz);
    double level = dbc_hz > SCENE_NONE_DB ? sqrt(power_from_db(dbc_hz) * rate_hz) : 0;
    shaper->forward[0] = level * (1 - shaper->back[0] - shaper->back[1]) / ((1 - a) * (1 - b));
    shaper->forward[1] = -(a + b) * shaper->forward[0];
    shaper->forward[2] = a * b * shaper->forward[0];
}

void carrier_noise_configure(struct carrier_noise *noise, const struct scene_radio *radio,
                             double rate_hz)
{
    bool measured = radio->model == MODEL_PLUTO;
    configure(&noise->phase, measured ? &measured_phase : &plain, radio->phase_noise_dbc_hz,
              rate_hz);
    configure(&noise->amplitude, measured ? &measured_amplitude : &plain,
              radio->amplitude_noise_dbc_hz, rate_hz);
}

static inline float shape(struct noise_shaper *shaper, double white)
{
    double value = shaper->forward[0] * white + shaper->state[0];
    shaper->state[0] = shaper->forward[1] * white + shaper->state[1] + shaper->back[0] * value;
    shaper->state[1] = shaper->forward[2] * white + shaper->back[1] * value;
    return (float)value;
}

void carrier_noise_fill(struct carrier_noise *noise, struct gaussian *gaussian, iq *factors,
                        size_t count)
{
    float white[2][CARRIER_NOISE_MAX_SAMPLES];
    struct carrier_noise shapers = *noise;
    gaussian_fill(gaussian, white[0], count + count % 2);
    if (shapers.amplitude.forward[0] == 0) {
        for (size_t i = 0; i < count; i++)
            factors[i] = CMPLXF(1, shape(&shapers.phase, white[0][i]));
    } else {
        gaussian_fill(gaussian, white[1], count + count % 2);
        for (size_t i = 0; i < count; i++)
            factors[i] = CMPLXF(1 + shape(&shapers.amplitude, white[1][i]),
                                shape(&shapers.phase, white[0][i]));
    }
    *noise = shapers;
}
