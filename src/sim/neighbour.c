#include "sim/neighbour.h"

#include "base/numeric.h"

/* Each symbol ends in a raised-cosine pulse that is one Tari wide, and so half of that at half
 * depth (Gen2 6.3.1.2.5). */
#define DEPTH 0.9
#define DATA1_TARI 2.0

/* From a QueryRep to a short Select, and from an empty slot to an EPC. */
enum { LEAST_SYMBOLS = 7, MOST_SYMBOLS = 64 };
#define LEAST_GAP_S 100e-6
#define MOST_GAP_S 2e-3

#define STAY_S 0.4
#define BREAK_S 5e-3
#define RAMP_S 100e-6

void neighbour_init(struct neighbour *neighbour, const struct scene_radio *radio, uint64_t seed)
{
    *neighbour = (struct neighbour){.radio = radio, .rng = {seed}};
    neighbour->stay_end_s = rng_uniform(&neighbour->rng, 0, STAY_S);
}

static void next_symbol(struct neighbour *neighbour, double time_s)
{
    struct rng *rng = &neighbour->rng;
    double length_s = 1e-6 * neighbour->radio->neighbour_tari_us;
    length_s *= rng_below(rng, 2) ? DATA1_TARI : 1;
    if (neighbour->symbols_left-- == 0) {
        neighbour->symbols_left = LEAST_SYMBOLS + rng_below(rng, MOST_SYMBOLS - LEAST_SYMBOLS);
        length_s += rng_uniform(rng, LEAST_GAP_S, MOST_GAP_S);
    }
    neighbour->symbol_end_s = fmax(neighbour->symbol_end_s, time_s - length_s / 2) + length_s;
}

static float envelope(struct neighbour *neighbour, double time_s)
{
    if (time_s >= neighbour->symbol_end_s)
        next_symbol(neighbour, time_s);
    double left_tari =
        (neighbour->symbol_end_s - time_s) / (1e-6 * neighbour->radio->neighbour_tari_us);
    float pulse = left_tari < 1 ? (float)DEPTH * (1 - cosf((float)(2 * M_PI * left_tari))) / 2 : 0;
    double left_s = neighbour->stay_end_s - time_s;
    return (1 - pulse) * (float)clamp(fmin(left_s, STAY_S - BREAK_S - left_s) / RAMP_S, 0, 1);
}

/* What lies outside the sampled band is taken to be filtered away. */
void neighbour_add(struct neighbour *neighbour, iq *samples, size_t count, double time_s,
                   double period_s)
{
    const struct scene_radio *radio = neighbour->radio;
    if (radio->neighbour_dbm <= SCENE_NONE_DB || fabs(radio->neighbour_hz) * period_s > 0.5)
        return;
    if (time_s >= neighbour->stay_end_s) {
        neighbour->stay_end_s += STAY_S * (1 + floor((time_s - neighbour->stay_end_s) / STAY_S));
        neighbour->phase = rng_uniform(&neighbour->rng, 0, 2 * M_PI);
    }
    double complex carrier =
        amplitude_from_db(radio->neighbour_dbm) *
        iq_phasor(neighbour->phase + 2 * M_PI * fmod(radio->neighbour_hz * time_s, 1));
    double complex turn = iq_phasor(2 * M_PI * radio->neighbour_hz * period_s);
    for (size_t i = 0; i < count; i++, carrier *= turn)
        samples[i] += (iq)carrier * envelope(neighbour, time_s + (double)i * period_s);
}
