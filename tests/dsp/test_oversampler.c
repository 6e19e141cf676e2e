#include "dsp/oversampler.h"
#include "support/testing.h"

enum { COUNT = 400, SETTLED = 16 };

static iq low[COUNT], high[COUNT * OVERSAMPLER_MOST_FACTOR];

static void fill(iq *samples, size_t count, double cycles_per_sample)
{
    for (size_t i = 0; i < count; i++)
        samples[i] = (iq)iq_phasor(2 * M_PI * cycles_per_sample * (double)i);
}

static double level_db(const iq *samples, size_t count, double cycles_per_sample)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += samples[i] * iq_phasor(-2 * M_PI * cycles_per_sample * (double)i);
    return db_from_power(iq_power(sum / (double)count));
}

TEST(a_tone_comes_back_whole_after_the_stated_delay_however_it_is_cut)
{
    for (size_t factor = 1; factor <= OVERSAMPLER_MOST_FACTOR; factor *= 2) {
        struct oversampler *oversampler = oversampler_create(factor);
        iq back[COUNT];
        fill(low, COUNT, 0.23);
        oversampler_raise(oversampler, low, 7, high);
        oversampler_raise(oversampler, low + 7, COUNT - 7, high + 7 * factor);
        oversampler_lower(oversampler, high, 255, back);
        oversampler_lower(oversampler, high + 255 * factor, COUNT - 255, back + 255);
        for (size_t i = SETTLED; i < COUNT; i++)
            assert_near(cabsf(back[i] - low[i - oversampler_delay(oversampler)]), 0, 0.005);
        oversampler_destroy(oversampler);
    }
}

TEST(images_and_aliases_stay_60_db_down_and_a_carrier_has_none)
{
    enum { USED = COUNT - SETTLED };
    for (size_t factor = 2; factor <= OVERSAMPLER_MOST_FACTOR; factor *= 2) {
        struct oversampler *oversampler = oversampler_create(factor);
        for (int sixteenths = 0; sixteenths <= 3; sixteenths++) {
            double wanted = sixteenths / 16.0;
            double most_db = sixteenths == 0 ? -110 : -60;
            for (size_t image = 1; image < factor; image++) {
                double unwanted = (wanted + (double)image) / (double)factor;
                fill(low, COUNT, wanted);
                oversampler_raise(oversampler, low, COUNT, high);
                assert_between(level_db(high + SETTLED * factor, USED * factor, unwanted), -1000,
                               most_db);
                fill(high, COUNT * factor, unwanted);
                oversampler_lower(oversampler, high, COUNT, low);
                assert_between(level_db(low + SETTLED, USED, wanted), -1000, most_db);
            }
        }
        oversampler_destroy(oversampler);
    }
}

/* With a tone added no sample repeats, so that all go through the filter. */
TEST(steady_stretches_of_any_length_come_out_as_the_filter_would_give_them)
{
    static iq steps[COUNT], tone[COUNT * OVERSAMPLER_MOST_FACTOR], both[COUNT_OF(tone)];
    for (size_t i = 0; i < COUNT; i++) {
        size_t stretch = (size_t)sqrt(2.0 * (double)i);
        steps[i] = stretch % 3 == 0 ? 0 : stretch % 3 == 1 ? 0.5F : 0.5F + 0.25F * I;
    }
    steps[0] = 0.75F;
    for (size_t factor = 2; factor <= OVERSAMPLER_MOST_FACTOR; factor *= 2) {
        struct oversampler *oversampler = oversampler_create(factor);
        fill(low, COUNT, 0.1);
        oversampler_raise(oversampler, low, COUNT, tone);
        for (size_t i = 0; i < COUNT; i++)
            low[i] += steps[i];
        oversampler_reset(oversampler);
        oversampler_raise(oversampler, low, COUNT, both);
        for (size_t i = 0; i < 20; i++)
            oversampler_raise(oversampler, steps, 1, high);
        oversampler_reset(oversampler);
        oversampler_raise(oversampler, steps, 201, high);
        oversampler_raise(oversampler, steps + 201, COUNT - 201, high + 201 * factor);
        for (size_t i = 0; i < COUNT * factor; i++)
            assert_near(cabsf(both[i] - tone[i] - high[i]), 0, 2e-6);
        oversampler_destroy(oversampler);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tone_comes_back_whole_after_the_stated_delay_however_it_is_cut),
        cmocka_unit_test(images_and_aliases_stay_60_db_down_and_a_carrier_has_none),
        cmocka_unit_test(steady_stretches_of_any_length_come_out_as_the_filter_would_give_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
