#include "sim/frontend.h"

#include "base/numeric.h"

#define SYNTHESISER_BANDWIDTH_HZ 100e3
#define LEAKAGE_PATH_S 4e-9
#define RINGING_CYCLES 1.0      /* in which the ringing falls to 1/e */
#define CONVERTER_NOISE_LSB 0.7 /* both axes together, besides the quantisation */

void frontend_init(struct frontend *frontend, const struct scene_radio *radio, struct rng rng)
{
    *frontend = (struct frontend){.radio = radio, .rng = rng};
}

static double steps_to_full_scale(const struct scene_radio *radio)
{
    return ldexp(1, (int)radio->adc_bits - 1);
}

void frontend_configure(struct frontend *frontend, double rate_hz, double frequency_hz,
                        double power_dbm, double gain_db)
{
    const struct scene_radio *radio = frontend->radio;
    frontend->period = 1 / rate_hz;
    frontend->gain = amplitude_from_db(gain_db - FRONTEND_FULL_SCALE_DBM);
    frontend->leakage = amplitude_from_db(power_dbm - radio->isolation_db) *
                        iq_phasor(-2 * M_PI * frequency_hz * LEAKAGE_PATH_S);
    frontend->noise =
        (float)sqrt(power_from_db(radio->noise_dbm_hz) * rate_hz * square(frontend->gain) +
                    square(CONVERTER_NOISE_LSB / steps_to_full_scale(radio)));

    double memory = exp(-2 * M_PI * SYNTHESISER_BANDWIDTH_HZ / rate_hz);
    frontend->phase_memory = (float)memory;
    frontend->phase_kick =
        (float)((1 - memory) * sqrt(2 * power_from_db(radio->phase_noise_dbc_hz) * rate_hz));

    double turn = 2 * M_PI * fmin(radio->ringing_hz / rate_hz, 0.4);
    double decay = exp(-turn / (2 * M_PI * RINGING_CYCLES));
    frontend->ring_feedback[0] = (float)(2 * decay * cos(turn));
    frontend->ring_feedback[1] = (float)(-decay * decay);
    frontend->ring_input = (float)(radio->ringing_percent / 100 * sin(turn));
}

/* One complex draw serves two samples. */
static float wander_phase(struct frontend *frontend)
{
    float kick = frontend->spare_kick;
    if (!frontend->has_spare_kick) {
        iq draw = rng_noise(&frontend->rng);
        kick = crealf(draw);
        frontend->spare_kick = cimagf(draw);
    }
    frontend->has_spare_kick = !frontend->has_spare_kick;
    frontend->phase = frontend->phase_memory * frontend->phase + frontend->phase_kick * kick;
    return frontend->phase;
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

static float convert(float value, float steps)
{
    float scaled = value * steps;
    scaled = scaled < -steps ? -steps : scaled > steps - 1 ? steps - 1 : scaled;
    return (float)(int32_t)(scaled + copysignf(0.5F, scaled)) / steps;
}

void frontend_receive(struct frontend *frontend, const iq *sent, iq *samples, size_t count,
                      double time)
{
    const struct scene_radio *radio = frontend->radio;
    double period = frontend->period;
    double frequencies_hz[] = {radio->drift_percent > 0 ? radio->drift_hz : 0,
                               radio->tone_dbm > -200 ? radio->tone_hz : 0,
                               radio->carrier_offset_hz};
    double complex values[] = {radio->drift_percent / 100, amplitude_from_db(radio->tone_dbm),
                               frontend->gain};
    double complex turns[] = {1, 1, 1};
    for (size_t k = 0; k < COUNT_OF(values); k++) {
        if (frequencies_hz[k] != 0) {
            values[k] *= iq_phasor(2 * M_PI * fmod(frequencies_hz[k] * time, 1));
            turns[k] = iq_phasor(2 * M_PI * frequencies_hz[k] * period);
        }
    }
    float dc = (float)amplitude_from_db(radio->dc_dbfs);
    float steps = (float)steps_to_full_scale(radio);

    for (size_t i = 0; i < count; i++) {
        iq leaked = frontend->ring_input > 0 ? sent[i] + ring(frontend, sent[i]) : sent[i];
        double complex input =
            leaked * frontend->leakage * (1 + cimag(values[0]) + wander_phase(frontend) * I) +
            sent[i] * samples[i] + values[1];
        iq output = (iq)(input * values[2]) + dc + frontend->noise * rng_noise(&frontend->rng);
        samples[i] = convert(crealf(output), steps) + convert(cimagf(output), steps) * I;
        for (size_t k = 0; k < COUNT_OF(values); k++)
            values[k] *= turns[k];
    }
}
