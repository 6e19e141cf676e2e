#include "sim/frontend.h"

#include <string.h>

#include "base/numeric.h"

#define LEAKAGE_PATH_S 4e-9
#define RINGING_CYCLES 1.0      /* in which the ringing falls to 1/e */
#define CONVERTER_NOISE_LSB 0.7 /* both axes together, besides the quantisation */

void frontend_init(struct frontend *frontend, const struct scene_radio *radio, struct rng rng)
{
    *frontend = (struct frontend){.radio = radio, .turn = 1};
    neighbour_init(&frontend->neighbour, radio, ~rng.state);
    gaussian_init(&frontend->gaussian, rng);
}

void frontend_configure(struct frontend *frontend, double rate_hz, double frequency_hz,
                        double power_dbm, double gain_db, double dc_dbfs)
{
    const struct scene_radio *radio = frontend->radio;
    frontend->period = 1 / rate_hz;
    frontend->gain = amplitude_from_db(gain_db - FRONTEND_FULL_SCALE_DBM);
    frontend->leakage = amplitude_from_db(power_dbm - radio->isolation_db) *
                        iq_phasor(-2 * M_PI * frequency_hz * LEAKAGE_PATH_S);
    frontend->steps = ldexpf(1, (int)radio->adc_bits - 1);
    frontend->noise = (float)(M_SQRT1_2 * sqrt(power_from_db(radio->noise_dbm_hz) * rate_hz *
                                                   square(frontend->gain) +
                                               square(CONVERTER_NOISE_LSB / frontend->steps)));
    frontend->drift = (float)(radio->drift_percent / 100);
    frontend->tone =
        radio->tone_dbm > SCENE_NONE_DB ? (float)amplitude_from_db(radio->tone_dbm) : 0;
    frontend->dc = (float)amplitude_from_db(fmax(radio->dc_dbfs, dc_dbfs));

    carrier_noise_configure(&frontend->carrier_noise, radio, rate_hz);
    if (radio->model == MODEL_PLUTO && frequency_hz != frontend->frequency_hz)
        frontend->turn = (iq)iq_phasor(rng_uniform(&frontend->gaussian.rng, 0, 2 * M_PI));
    frontend->frequency_hz = frequency_hz;

    double turn = 2 * M_PI * fmin(radio->ringing_hz / rate_hz, 0.4);
    double decay = exp(-turn / (2 * M_PI * RINGING_CYCLES));
    frontend->ring_feedback[0] = (float)(2 * decay * cos(turn));
    frontend->ring_feedback[1] = (float)(-decay * decay);
    frontend->ring_input = (float)(radio->ringing_percent / 100 * sin(turn));
}

static iq ring(struct frontend *frontend, iq sent)
{
    iq value = frontend->ring_input * (sent - frontend->previous) +
               frontend->ring_feedback[0] * frontend->ring[0] +
               frontend->ring_feedback[1] * frontend->ring[1];
    frontend->previous = sent;
    frontend->ring[1] = frontend->ring[0];
    frontend->ring[0] = iq_power(value) > 1e-20 ? value : 0;
    return value;
}

/* Multiplies by, or adds, an oscillation; its phase is exact at the start of every call. */
static void modulate(iq *samples, size_t count, double frequency_hz, double time, double period,
                     float amplitude, bool add)
{
    double complex value = amplitude * iq_phasor(2 * M_PI * fmod(frequency_hz * time, 1));
    double complex turn = iq_phasor(2 * M_PI * frequency_hz * period);
    for (size_t i = 0; i < count; i++, value *= turn)
        samples[i] = add ? samples[i] + (iq)value : samples[i] * (iq)value;
}

static void add_leakage(struct frontend *frontend, const iq *sent, iq *samples, size_t count,
                        double time)
{
    iq noise[FRONTEND_MAX_SAMPLES];
    iq drifts[FRONTEND_MAX_SAMPLES];
    iq rung[FRONTEND_MAX_SAMPLES];
    carrier_noise_fill(&frontend->carrier_noise, &frontend->gaussian, noise, count);
    memset(drifts, 0, count * sizeof *drifts);
    if (frontend->drift > 0)
        modulate(drifts, count, frontend->radio->drift_hz, time, frontend->period, frontend->drift,
                 true);
    for (size_t i = 0; i < count && frontend->ring_input > 0; i++)
        rung[i] = sent[i] + ring(frontend, sent[i]);
    const iq *leaked = frontend->ring_input > 0 ? rung : sent;
    iq leakage = (iq)frontend->leakage;
    for (size_t i = 0; i < count; i++)
        samples[i] = frontend->turn *
                     (leaked[i] * leakage * (noise[i] + cimagf(drifts[i])) + sent[i] * samples[i]);
}

static void convert(struct frontend *frontend, iq *samples, size_t count)
{
    float noise[2 * FRONTEND_MAX_SAMPLES];
    float *values = (float *)samples;
    float steps = frontend->steps;
    float gain = (float)frontend->gain * steps;
    float spread = frontend->noise * steps;
    float dc = frontend->dc * steps;
    gaussian_fill(&frontend->gaussian, noise, 2 * count);
    for (size_t i = 0; i < count; i++) {
        noise[2 * i] = noise[2 * i] * spread + dc;
        noise[2 * i + 1] *= spread;
    }
    int32_t top = (int32_t)steps;
    for (size_t i = 0; i < 2 * count; i++) {
        float value = values[i] * gain + noise[i];
        /* Beyond what an integer holds, only the sign matters. */
        float bounded = copysignf(fabsf(value) < 0x1p30F ? fabsf(value) + 0.5F : 0x1p30F, value);
        int32_t code = (int32_t)bounded;
        values[i] = (float)(code < -top ? -top : code >= top ? top - 1 : code) * (1 / steps);
    }
}

void frontend_receive(struct frontend *frontend, const iq *sent, iq *samples, size_t count,
                      double time)
{
    const struct scene_radio *radio = frontend->radio;
    add_leakage(frontend, sent, samples, count, time);
    if (frontend->tone > 0)
        modulate(samples, count, radio->tone_hz, time, frontend->period, frontend->tone, true);
    neighbour_add(&frontend->neighbour, samples, count, time, frontend->period);
    if (radio->carrier_offset_hz != 0)
        modulate(samples, count, radio->carrier_offset_hz, time, frontend->period, 1, false);
    fir_run(&frontend->fir, samples, samples, count);
    convert(frontend, samples, count);
}
