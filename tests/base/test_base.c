#include <fcntl.h>
#include <unistd.h>

#include "base/cfgfile.h"
#include "base/crc.h"
#include "base/durable.h"
#include "base/gaussian.h"
#include "base/rng.h"
#include "base/spool.h"
#include "base/text.h"
#include "support/program.h"

/* Gen2 Table F.2. */
TEST(stored_crcs_are_the_standards)
{
    static const unsigned crcs[] = {0xE2F0, 0xCCAE, 0x968F, 0x78F6, 0xC241, 0x2A91, 0x1835};
    for (unsigned words = 0; words < COUNT_OF(crcs); words++) {
        struct bits bits = {0};
        bits_append(&bits, words << 11, 16);
        for (uint64_t i = 1; i <= words; i++)
            bits_append(&bits, 0x1111 * i, 16);
        assert_int_equal(crc16(&bits, bits.count), crcs[words]);
    }
}

TEST(crcs_catch_every_single_error)
{
    struct bits frame = bits_of("xC13D5BBAF3"); /* NXP's example, G2X data sheet Table 27 */
    struct bits query = bits_of("1000 1 10 1 00 01 0 0100 11001");
    assert_true(crc16_ok(&frame) && crc5_ok(&query));
    for (size_t i = 0; i < query.count; i++) {
        struct bits bad_frame = frame;
        struct bits bad_query = query;
        bits_set(&bad_frame, i, !bits_get(&frame, i));
        bits_set(&bad_query, i, !bits_get(&query, i));
        assert_false(crc16_ok(&bad_frame) || crc5_ok(&bad_query));
    }
}

TEST(hex_is_read_as_people_type_it)
{
    struct error error;
    struct bits bits;
    assert_ok(bits_from_hex(&bits, " 0x30 34ab", &error));
    assert_string_equal(hex_of(&bits), "3034AB");
    assert_refused(bits_from_hex(&bits, "12G4", &error), "character 3");
    bits = bits_of("101");
    assert_string_equal(hex_of(&bits), "A");
}

TEST(numbers_take_suffixes_and_units)
{
    static const struct {
        const char *text, *unit;
        double value;
    } good[] = {{"640k", "Hz", 640e3},        {"915M", "Hz", 915e6},  {"2e6", "Hz", 2e6},
                {"866.3 MHz", "Hz", 866.3e6}, {"6.25us", "us", 6.25}, {"-3 dBm", "dBm", -3}};
    struct error error;
    double value = 0;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_ok(text_to_number(good[i].text, good[i].unit, &value, &error));
        assert_near(value, good[i].value, 1e-6);
    }
    assert_refused(text_to_number("6,25", "us", &value, &error), "comma");
    assert_refused(text_to_number("5ms", "s", &value, &error), "not a number of s");
    assert_refused(text_to_number("nan", NULL, &value, &error), "not a number");
    assert_refused(text_to_number("1e999", NULL, &value, &error), "not a number");
}

TEST(noise_is_gaussian_with_unit_power)
{
    struct rng rng = {1};
    double power = 0;
    double beyond = 0;
    for (int i = 0; i < 200000; i++) {
        float complex z = rng_noise(&rng);
        power += (square(crealf(z)) + square(cimagf(z))) / 200000;
        beyond += crealf(z) * M_SQRT2 > 2 ? 1. / 200000 : 0;
    }
    assert_near(power, 1, 0.01);
    assert_near(beyond, 0.02275, 0.001);
}

struct values {
    double frequency_hz;
    int64_t count;
    struct bits password;
};

static enum status read_values(const void *bytes, size_t size, struct values *values,
                               struct error *error)
{
    static const struct setting table[] = {
        {"frequency_hz", SETTING_NUMBER, offsetof(struct values, frequency_hz), 0, 6e9,
         .unit = "Hz"},
        {"count", SETTING_INTEGER, offsetof(struct values, count), .high = 100},
        {"password", SETTING_HEX, offsetof(struct values, password), .low = 32, .high = 32},
        {0}};
    struct cfgfile file;
    write_bytes("values.cfg", bytes, size);
    TRY(cfgfile_open(&file, "values.cfg", error));
    enum status status =
        cfgfile_read_group(&file, config_root_setting(&file.config), table, values, error);
    cfgfile_close(&file);
    return status;
}

#define READ(text) read_values(text, sizeof(text) - 1, &values, &error)

TEST(libconfig_traps_are_disarmed)
{
    struct error error;
    struct values values = {0};
    assert_ok(READ("\xEF\xBB\xBF"
                   "frequency_hz = 5800000000;\r\ncount = 25.0; # no line end"));
    assert_true(values.frequency_hz == 5.8e9 && values.count == 25);
    assert_ok(READ("\xFF\xFE"
                   "c\0o\0u\0n\0t\0=\0"
                   "7\0"));
    assert_int_equal(values.count, 7);
    assert_ok(READ("frequency_hz = \"915M\"; // 0x10 @include\n/* \" */ password = \"deadbeef\";"));
    assert_true(values.frequency_hz == 915e6);
    assert_string_equal(hex_of(&values.password), "DEADBEEF");

    assert_refused(READ("count = 6.25;"), "not a whole number");
    assert_refused(READ("count = 4294967297;"), "outside 0 to 100");
    assert_refused(READ("\npassword = 0xDEADBEEF;"), "values.cfg:2: write hex");
    assert_refused(READ("password = 00001234;"), "double quotes");
    assert_refused(READ("password = \"1234\";"), "has 4 hex digits, and needs 8");
    assert_refused(READ("frequency_hz = 1e999;"), "not a number");
    assert_refused(READ("frequency_hz = .;"), "not a plain number");
    assert_refused(READ("frequency_hz = 6,25;"), "decimal point");
    assert_refused(READ("@include \"values.cfg\"\n"), "@include");
    assert_refused(READ("count = 1;\ncount = 2;"), "values.cfg:2: duplicate");
    assert_refused(READ("\n\ncuont = 1;"),
                   "values.cfg:3: cuont: unknown setting; did you mean count?");
    assert_refused(READ("password = \"12345678;\n"), "quote is not closed");
}

TEST(a_full_spool_refuses_instead_of_waiting)
{
    static char block[1 << 16];
    static char back[sizeof block];
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    struct spool *spool = spool_create(ends[1], 3 * sizeof block + 5);
    size_t taken = 0;
    for (memset(block, 0, sizeof block); spool_offer(spool, block, sizeof block);
         memset(block, (int)taken, sizeof block))
        taken++;
    assert_between(taken, 3, 40);
    for (size_t i = 0; i < taken; i++) {
        for (size_t got = 0; got < sizeof back;)
            got += (size_t)read(ends[0], back + got, sizeof back - got);
        assert_true(back[0] == (char)i && back[sizeof back - 1] == (char)i);
    }
    assert_int_equal(spool_destroy(spool), 0);
}

static void put_text(FILE *file, const void *text)
{
    fputs(text, file);
}

TEST(a_replaced_file_is_whole_or_an_error)
{
    struct error error;
    assert_ok(durable_replace("kept", true, put_text, "old", &error));
    assert_ok(durable_replace("kept", true, put_text, "new", &error));
    assert_string_equal(read_file("kept"), "new");
    assert_string_equal(expect(0, "stat -c %%a kept*")->out, "600\n");
    assert_refused(durable_replace("/dev/full", false, put_text, "x", &error), "No space left");
    assert_refused(durable_replace("nowhere/kept", false, put_text, "x", &error), "nowhere/kept");
}

TEST(bulk_noise_is_gaussian_into_its_tails)
{
    enum { COUNT = 4000000 };
    static float values[COUNT];
    static const double limits[] = {0.1, 1, 2, 3, 3.7, 4.2};
    struct gaussian gaussian;
    gaussian_init(&gaussian, (struct rng){1});
    gaussian_fill(&gaussian, values, COUNT);
    for (size_t k = 0; k < COUNT_OF(limits); k++) {
        double wanted = COUNT * erfc(limits[k] / M_SQRT2) / 2;
        double above = 0;
        double below = 0;
        for (size_t i = 0; i < COUNT; i++) {
            above += values[i] > limits[k];
            below += values[i] < -limits[k];
        }
        assert_near(above, wanted, 4 * sqrt(wanted));
        assert_near(below, wanted, 4 * sqrt(wanted));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stored_crcs_are_the_standards),
        cmocka_unit_test(crcs_catch_every_single_error),
        cmocka_unit_test(hex_is_read_as_people_type_it),
        cmocka_unit_test(numbers_take_suffixes_and_units),
        cmocka_unit_test(noise_is_gaussian_with_unit_power),
        cmocka_unit_test(libconfig_traps_are_disarmed),
        cmocka_unit_test(a_full_spool_refuses_instead_of_waiting),
        cmocka_unit_test(a_replaced_file_is_whole_or_an_error),
        cmocka_unit_test(bulk_noise_is_gaussian_into_its_tails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
