/* A tone's frequency, which must be exact enough to cancel it until the next fit. */
#include "base/rng.h"
#include "dsp/tones.h"
#include "support/testing.h"

#define RATE_HZ 2e6
#define TONE_HZ 251234.5
enum { FIT = 2000, RUNS = 20, FITS = 20 };

/* The RMS error of the last fit, in Hz. One fit alone is off by about 5. */
static double error_hz(double gap_s, bool retunes)
{
    static iq samples[FIT];
    struct tone_finder *finder = tone_finder_create((struct tone_rest){0});
    struct rng rng = {1};
    double sum = 0;
    REQUIRE(finder);
    for (int run = 0; run < RUNS; run++) {
        struct carrier carrier = {.level = 1};
        for (int fit = 0; fit < FITS; fit++) {
            int64_t first = llround(fit * gap_s * RATE_HZ);
            double phase = retunes ? rng_uniform(&rng, 0, 2 * M_PI) : 0;
            for (int i = 0; i < FIT; i++)
                samples[i] =
                    1 + 0.004F * rng_noise(&rng) +
                    0.01 * iq_phasor(phase + 2 * M_PI * TONE_HZ * (double)(first + i) / RATE_HZ);
            if (retunes)
                tones_lose_phase(&carrier);
            tone_finder_fit(finder, &carrier, samples, FIT, first);
        }
        REQUIRE(carrier.tone_count > 0);
        sum += square(carrier.tones[0].omega * RATE_HZ / (2 * M_PI) - TONE_HZ);
    }
    tone_finder_destroy(finder);
    return sqrt(sum / RUNS);
}

TEST(phases_are_linked_across_a_slow_radios_gaps)
{
    assert_between(error_hz(0.045, false), 0, 0.2);
    assert_between(error_hz(0.1, false), 0, 0.2);
}

TEST(the_frequency_outlasts_a_retune)
{
    assert_between(error_hz(0.045, true), 0.2, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(phases_are_linked_across_a_slow_radios_gaps),
        cmocka_unit_test(the_frequency_outlasts_a_retune),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
