#include "support/coloured.h"

#include "base/crc.h"
#include "gen2/command.h"
#include "sim/carrier_noise.h"
#include "sim/modulator.h"
#include "station/reception.h"
#include "support/testing.h"

#define SOUNDING_S 1e-3
#define PHASE_NOISE_DBC_HZ (-91.5)
#define AMPLITUDE_NOISE_DBC_HZ (-110.5)

struct bench {
    const struct coloured_setup *setup;
    struct backscatter *rx;
    struct rng rng;
    struct gaussian gaussian;
    struct carrier_noise noise;
    size_t count;
    iq *samples;
};

/* On one axis, in a sample, against the leakage: that of a 12-bit converter, and -145 dBc/Hz. */
static double white_power(const struct coloured_setup *setup)
{
    return (0.66 / square(2048) / power_from_db(setup->leakage_dbfs) +
            power_from_db(-145) * setup->rate_hz) /
           2;
}

static void configure(struct carrier_noise *noise, const struct coloured_setup *setup)
{
    struct scene_radio radio = {.model = MODEL_PLUTO,
                                .phase_noise_dbc_hz = setup->white ? -199 : PHASE_NOISE_DBC_HZ,
                                .amplitude_noise_dbc_hz =
                                    setup->white ? -199 : AMPLITUDE_NOISE_DBC_HZ};
    carrier_noise_configure(noise, &radio, setup->rate_hz);
}

static void add_leakage(struct bench *bench)
{
    iq turn = (iq)iq_phasor(rng_uniform(&bench->rng, 0, 2 * M_PI));
    iq dc = (iq)(I * tan(bench->setup->tilt_deg * M_PI / 180));
    float spread = (float)sqrt(white_power(bench->setup));
    for (size_t done = 0; done < bench->count; done += CARRIER_NOISE_MAX_SAMPLES) {
        iq leakage[CARRIER_NOISE_MAX_SAMPLES];
        float white[2 * CARRIER_NOISE_MAX_SAMPLES];
        size_t count = min_size(bench->count - done, CARRIER_NOISE_MAX_SAMPLES);
        carrier_noise_fill(&bench->noise, &bench->gaussian, leakage, count);
        gaussian_fill(&bench->gaussian, white, 2 * count);
        for (size_t i = 0; i < count; i++)
            bench->samples[done + i] = turn * (bench->samples[done + i] + leakage[i] + dc) +
                                       spread * CMPLXF(white[2 * i], white[2 * i + 1]);
    }
}

static void slow_edges(struct bench *bench)
{
    size_t span = (size_t)(bench->setup->edge_us * 1e-6 * bench->setup->rate_hz);
    for (size_t i = 0; span > 1 && i + span < bench->count; i++) {
        for (size_t k = 1; k < span; k++)
            bench->samples[i] += bench->samples[i + k];
        bench->samples[i] /= (float)span;
    }
}

static enum reply_state advance(void *context, size_t bit_count, bool whole)
{
    struct bench *bench = context;
    for (;;) {
        enum reply_state state = backscatter_advance(bench->rx, bit_count, whole);
        int64_t from = backscatter_position(bench->rx);
        int64_t to = backscatter_needs(bench->rx);
        if (state != REPLY_WAITING || to > (int64_t)bench->count)
            return state;
        backscatter_push(bench->rx, bench->samples + from, (size_t)(to - from));
    }
}

static void sound(struct bench *bench, double cycle)
{
    const struct carrier carrier = {0};
    double end = SOUNDING_S * bench->setup->rate_hz;

    backscatter_forget_noise(bench->rx);
    backscatter_begin(bench->rx, &carrier, 0, cycle);
    backscatter_push(bench->rx, bench->samples, (size_t)end);
    backscatter_learn_noise(bench->rx, 0, end);
}

static struct bits draw_bits(struct bench *bench)
{
    struct bits bits = bench->setup->rn16 ? (struct bits){0} : bits_of("x3000");
    bits_append(&bits, rng_next(&bench->rng), 16);
    if (!bench->setup->rn16) {
        bits_append(&bits, rng_next(&bench->rng), 40);
        bits_append(&bits, rng_next(&bench->rng), 40);
        crc16_append(&bits);
    }
    return bits;
}

static void read_one(struct bench *bench, const struct link_timing *timing, double level_dbc,
                     struct coloured_reads *reads)
{
    const struct coloured_setup *setup = bench->setup;
    const struct carrier carrier = {0};
    struct rng *rng = &bench->rng;
    double per_us = setup->rate_hz * 1e-6;
    double tolerance = timing->tolerance - LINK_DRIFT;
    struct modulator modulator = {.bits = draw_bits(bench), .encoding = setup->encoding};
    modulator.blf_hz = setup->blf_hz * (1 + rng_uniform(rng, -tolerance, tolerance));
    modulator.drift = rng_uniform(rng, -LINK_DRIFT, LINK_DRIFT);
    modulator.duty = rng_uniform(rng, 0.45, 0.55);
    struct reply_window window = {
        .encoding = setup->encoding,
        .cycle = timing->tpri_us * per_us,
        .tolerance = timing->tolerance,
        .earliest = (SOUNDING_S * 1e6 + timing->t1_least_us) * per_us,
        .latest = (SOUNDING_S * 1e6 + timing->t1_most_us) * per_us,
        .expected_bits = modulator.bits.count,
        .threshold = 11,

    };
    modulator_start(&modulator, rng_uniform(rng, window.earliest, window.latest) / setup->rate_hz);
    bench->count = (size_t)(modulator.end * setup->rate_hz + 12 * window.cycle);
    bench->samples = calloc(bench->count, sizeof(iq));
    REQUIRE(bench->samples);
    modulator_add(&modulator,
                  (iq)(2 * amplitude_from_db(level_dbc) * iq_phasor(setup->angle_deg * M_PI / 180)),
                  0, 1 / setup->rate_hz, bench->samples, bench->count);
    slow_edges(bench);
    add_leakage(bench);

    struct reply reply;
    sound(bench, window.cycle);
    backscatter_begin(bench->rx, &carrier, (int64_t)(window.earliest - 2.5 * window.cycle),
                      window.cycle);
    backscatter_expect(bench->rx, &window);
    reception_read(&(struct reply_source){bench->rx, advance, bench, REFINE_WITH_CRC},
                   &gen2_commands[setup->rn16 ? COMMAND_QUERY : COMMAND_ACK].reply, NULL, &reply);
    free(bench->samples);
    reads->locked += reply.verdict != VERDICT_SILENT;
    if (reply.verdict != VERDICT_GOOD)
        return;
    if (!bits_equal(&reply.bits, &modulator.bits)) {
        reads->wrong++;
        return;
    }
    reads->share++;
    reads->snr_db += db_from_power(reply.quality.snr);
    reads->level_db += db_from_power(square(reply.quality.level)) - level_dbc;
}

struct coloured_reads coloured_read(const struct coloured_setup *setup, double level_dbc,
                                    size_t count)
{
    struct error error;
    struct link link = {.blf_hz = setup->blf_hz, .dr = DR_AUTO, .encoding = setup->encoding};
    struct link_timing timing;
    struct coloured_reads reads = {0};
    struct bench bench = {setup, backscatter_create(), {1}};
    REQUIRE(bench.rx);
    assert_ok(link_complete(&link, &error));
    link_timing(&link, &timing);
    gaussian_init(&bench.gaussian, (struct rng){2});
    configure(&bench.noise, setup);
    for (size_t i = 0; i < count; i++)
        read_one(&bench, &timing, level_dbc, &reads);
    backscatter_destroy(bench.rx);
    reads.snr_db /= fmax(1, reads.share);
    reads.level_db /= fmax(1, reads.share);
    reads.share /= (double)count;
    return reads;
}

static double density(const struct noise_shaper *shaper, double frequency)
{
    double complex z = iq_phasor(-2 * M_PI * frequency);
    return iq_power((shaper->forward[0] + z * (shaper->forward[1] + z * shaper->forward[2])) /
                    (1 - z * (shaper->back[0] + z * shaper->back[1])));
}

/* Between a symbol and its opposite. The duty cycle moves their inner edges apart; an outer edge is
 * only in one of the two. `frequency` is in cycles a sample, and a sample is a mean over its time.
 */
static double half_difference_power(double cycle, unsigned cycles, double duty, double frequency)
{
    double power = 0;
    for (int alias = -2; alias <= 1; alias++) {
        double angle = M_PI * (frequency + alias);
        double complex sum = 1 + iq_phasor(2 * angle * cycle * cycles);
        for (unsigned k = 1; k < 2 * cycles; k++)
            sum +=
                (k % 2 ? -2 : 2) * cos(angle * (duty - 0.5) * cycle) * iq_phasor(angle * cycle * k);
        power += iq_power(sum) * square(sin(angle) / (2 * angle * angle));
    }
    return power;
}

/* The squared distance, over the noise, for a tag as strong as the leakage. */
static double distance(const struct coloured_setup *setup, double duty)
{
    enum { POINTS = 1000 };
    struct carrier_noise noise = {0};
    configure(&noise, setup);
    double across = square(sin(setup->angle_deg * M_PI / 180));
    double white = white_power(setup);
    double sum = 0;
    for (size_t i = 0; i < POINTS; i++) {
        double frequency = ((double)i + 0.5) / (2 * POINTS);
        sum += half_difference_power(setup->rate_hz / setup->blf_hz,
                                     linecode_cycles_per_symbol(setup->encoding), duty, frequency) *
               ((1 - across) / (density(&noise.amplitude, frequency) + white) +
                across / (density(&noise.phase, frequency) + white));
    }
    return sum / POINTS;
}

double coloured_ideal_dbc(const struct coloured_setup *setup)
{
    enum { DUTIES = 5 };
    double distances[DUTIES];
    for (size_t d = 0; d < DUTIES; d++)
        distances[d] = distance(setup, 0.5 + 0.05 * ((double)d + 0.5) / DUTIES);
    double neighbours = (setup->rn16 ? 16.0 : 128.0) / (setup->encoding == ENCODING_FM0 ? 1 : 2);
    double level_dbc = -db_from_power(distances[0]);
    for (double share = 0; share < 0.9;) {
        level_dbc += 0.02;
        share = 0;
        for (size_t d = 0; d < DUTIES; d++)
            share +=
                pow(1 - erfc(sqrt(distances[d] * power_from_db(level_dbc) / 2)) / 2, neighbours) /
                DUTIES;
    }
    return level_dbc;
}
