/* The receiver against half-bit levels that are typed in from the standard, not made by
 * our code. */
#include "dsp/backscatter.h"
#include "support/levels.h"
#include "support/testing.h"

enum { PER_CHIP = 9, LEAD = 20 * PER_CHIP };

static iq samples[20000];

static size_t draw(const char *levels, iq step)
{
    size_t count = 0;
    for (; count < COUNT_OF(samples); count++)
        samples[count] = 0.5F * I;
    for (count = LEAD; *levels; levels++)
        for (size_t i = 0; *levels != ' ' && i < PER_CHIP; i++)
            samples[count++] += *levels == '1' ? step : 0;
    return count;
}

static struct backscatter *begin(enum encoding encoding, bool pilot)
{
    struct backscatter *rx = backscatter_create();
    REQUIRE(rx);
    backscatter_begin(rx, &(struct carrier){0}, 0, 2 * PER_CHIP * 1.05);
    backscatter_expect(rx, &(struct reply_window){encoding, pilot, 2 * PER_CHIP * 1.05, 0.1,
                                                  LEAD - 40, LEAD + 30, 16, 0});
    return rx;
}

static void advance(struct backscatter *rx, size_t bit_count, bool whole)
{
    enum reply_state reached = REPLY_WAITING;
    while ((reached = backscatter_advance(rx, bit_count, whole)) == REPLY_WAITING) {
        int64_t at = backscatter_position(rx);
        backscatter_push(rx, samples + at, (size_t)(backscatter_needs(rx) - at));
    }
    assert_int_equal(reached, REPLY_READY);
}

TEST(the_standards_waveforms_give_their_bits)
{
    for (size_t i = 0; i < COUNT_OF(level_vectors); i++) {
        const struct level_vector *vector = &level_vectors[i];
        size_t end = draw(vector->levels, -0.002F);
        struct backscatter *rx = begin(vector->encoding, vector->pilot);
        struct bits wanted = bits_of(vector->bits);
        struct bits bits;
        struct reply_quality quality;
        advance(rx, wanted.count, true);
        backscatter_bits(rx, wanted.count, true, &bits);
        backscatter_quality(rx, wanted.count, &quality);
        assert_true(bits_equal(&bits, &wanted));
        assert_near(quality.start, LEAD - 0.5, 1.5);
        assert_near(quality.end, (double)end - 0.5, 1.5);
        assert_near(quality.cycle, 2 * PER_CHIP, 0.1);
        assert_near(cabs(quality.channel), 0.001, 0.00008);
        assert_near(carg(quality.channel), M_PI / 2, 0.02);
        backscatter_destroy(rx);
    }
}

TEST(bits_come_out_while_the_reply_is_arriving)
{
    struct bits wanted = bits_of("x1600");
    draw(level_vectors[0].levels, 0.01F);
    struct backscatter *rx = begin(ENCODING_FM0, false);
    for (size_t count = 4; count <= 16; count++) {
        struct bits bits;
        advance(rx, count, false);
        backscatter_bits(rx, count, false, &bits);
        assert_int_equal(bits_common_prefix(&bits, &wanted), count);
        /* No more than 1.7 cycles past the bit's end. */
        assert_between((double)backscatter_position(rx) - LEAD -
                           (double)(2 * (6 + count) * PER_CHIP),
                       0, 3.5 * PER_CHIP);
    }
    backscatter_destroy(rx);
}

/* Phase flips only where Miller allows one, so the trellis corrects what a slicer would not. */
TEST(miller_uses_its_memory)
{
    iq symbols[] = {1, 1, 0.3F, -1, 1, 1, 1, -1};
    struct bits bits;
    linecode_decode(ENCODING_M4, symbols, 3, true, &bits);
    assert_string_equal(hex_of(&bits), "0");
}

TEST(plain_carrier_holds_no_reply)
{
    draw("", 0);
    struct backscatter *rx = begin(ENCODING_M2, true);
    backscatter_push(rx, samples, 5000);
    assert_int_equal(backscatter_advance(rx, 16, true), REPLY_ABSENT);
    backscatter_destroy(rx);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_standards_waveforms_give_their_bits),
        cmocka_unit_test(bits_come_out_while_the_reply_is_arriving),
        cmocka_unit_test(miller_uses_its_memory),
        cmocka_unit_test(plain_carrier_holds_no_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
