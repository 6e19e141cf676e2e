/* A late reply with Miller's long pilot, drawn here from the standard, in a window of 20 ms. */
#include "base/numeric.h"
#include "base/rng.h"
#include "dsp/backscatter.h"
#include "dsp/onset.h"
#include "support/testing.h"

enum { CYCLE = 25, WINDOW = 20000, QUIET = 20000 };

#define HALF_STEP 0.001

static iq samples[QUIET + WINDOW + 16000];

/* Gen2 6.3.1.3.2.3: the phase turns in the middle of a one, and between two zeros; not in the
 * pilot. `noise` is N0 over a bit's energy. */
static void draw(unsigned m, double start, double clock, double noise, uint64_t seed)
{
    static const char bits[] = "pppppppppppppppp010111"
                               "0110100111000101"
                               "1";
    struct rng rng = {seed};
    float sigma = (float)(HALF_STEP * sqrt(noise * m * CYCLE));
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        samples[i] = 0.5F + sigma * rng_noise(&rng);
    double half_bit = m * CYCLE / clock / 2;
    bool turned = false;
    for (size_t half = 0; start > 0 && bits[half / 2]; half++) {
        const char *bit = bits + half / 2;
        turned ^= half % 2 ? *bit == '1' : half > 0 && bit[-1] == '0' && *bit == '0';
        size_t end = (size_t)ceil(start + (double)(half + 1) * half_bit);
        for (size_t i = (size_t)ceil(start + (double)half * half_bit); i < end; i++)
            if (((size_t)(((double)i - start) * 2 * clock / CYCLE) % 2 == 0) != turned)
                samples[i] += (iq)(2 * HALF_STEP * cexp(I * (double)seed));
    }
}

/* NAN if there is none. */
static double find(unsigned m, double from, double noise, bool *sharp)
{
    static struct baseband baseband;
    struct onset onset;
    baseband_begin(&baseband, &(struct carrier){0}, 0, 1);
    baseband_push(&baseband, samples, COUNT_OF(samples));
    onset_begin(&onset, from, CYCLE, m / 2, square(HALF_STEP) * noise * m * CYCLE);
    while (onset_cleared(&onset) < QUIET + WINDOW) {
        if (onset_step(&onset, &baseband)) {
            *sharp = onset.sharp;
            return onset.start;
        }
    }
    return NAN;
}

static double start_of(uint64_t seed)
{
    return QUIET + rng_uniform(&(struct rng){seed}, 0, WINDOW);
}

static double clock_of(uint64_t seed)
{
    return 1 + 0.04 * ((double)(seed % 3) - 1);
}

TEST(a_strong_pilot_is_placed_within_a_symbol)
{
    for (unsigned m = 2; m <= 8; m *= 2) {
        for (uint64_t seed = 0; seed < 12; seed++) {
            bool sharp = false;
            draw(m, start_of(seed), clock_of(seed), 1e-3, seed);
            double start = find(m, QUIET, 1e-3, &sharp);
            /* Noise before the pilot may give a blunt find, after which the receiver looks on. */
            if (!sharp && start < start_of(seed) - ONSET_MEMORY * m * CYCLE / 2.0)
                start = find(m, start + 16 * m * CYCLE, 1e-3, &sharp);
            assert_true(sharp);
            assert_near(start, start_of(seed), m * CYCLE / 2.0);
        }
    }
}

TEST(noise_alone_is_seldom_taken_for_a_pilot)
{
    unsigned finds = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        bool sharp = false;
        draw(8, 0, 1, 0.1, seed);
        finds += !isnan(find(8, QUIET, 0.1, &sharp));
        assert_false(sharp);
    }
    assert_between(finds, 0, 4);
}

static bool is_read(struct backscatter *rx, enum encoding encoding, bool knows_noise)
{
    struct bits wanted = bits_of("x69C5");
    struct bits bits;
    backscatter_hurry(rx, true);
    backscatter_forget_noise(rx);
    backscatter_begin(rx, &(struct carrier){0}, 0, CYCLE);
    backscatter_push(rx, samples, QUIET);
    if (knows_noise)
        backscatter_learn_noise(rx, 0, QUIET);
    backscatter_expect(rx, &(struct reply_window){encoding, PILOT_LONG, CYCLE, 0.04, QUIET - 1,
                                                  QUIET + WINDOW, 16, 11});
    enum reply_state state = REPLY_WAITING;
    while ((state = backscatter_advance(rx, 16, true)) == REPLY_WAITING) {
        int64_t at = backscatter_position(rx);
        REQUIRE(backscatter_needs(rx) <= (int64_t)COUNT_OF(samples));
        backscatter_push(rx, samples + at, (size_t)(backscatter_needs(rx) - at));
    }
    if (state == REPLY_READY)
        backscatter_bits(rx, 16, true, &bits);
    return state == REPLY_READY && bits_equal(&bits, &wanted);
}

/* Only a processor without AVX2 goes by the onset, as under `make pluto-test`. */
TEST(a_hurried_receiver_reads_a_late_reply_and_gives_up_on_none)
{
    struct backscatter *rx = backscatter_create();
    REQUIRE(rx);
    for (enum encoding encoding = ENCODING_M2; encoding < ENCODING_COUNT; encoding++) {
        unsigned m = linecode_cycles_per_bit(encoding);
        unsigned weak = 0;
        for (uint64_t seed = 0; seed < 10; seed++) {
            draw(m, start_of(seed), clock_of(seed), 1e-3, seed);
            assert_true(is_read(rx, encoding, seed > 0));
            draw(m, start_of(seed), clock_of(seed), power_from_db(-11), seed);
            weak += is_read(rx, encoding, true);
        }
        assert_between(weak, 9, 10);
        draw(m, 0, 1, 0.1, 0);
        assert_false(is_read(rx, encoding, true));
    }
    backscatter_destroy(rx);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_strong_pilot_is_placed_within_a_symbol),
        cmocka_unit_test(noise_alone_is_seldom_taken_for_a_pilot),
        cmocka_unit_test(a_hurried_receiver_reads_a_late_reply_and_gives_up_on_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
