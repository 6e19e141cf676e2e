/* The real libiio, and Debian's own tools, against the emulated Pluto on loopback. */

#include "doctor/stream_test.h"
#include "emulator/two_tags.h"
#include "radio/iio_radio.h"
#include "station/ack_link.h"
#include "support/rig.h"

TEST(debians_tools_see_a_pluto_with_its_refusals)
{
    pid_t emulator = emulate("");
    const struct result *result = expect(0, "iio_info -u $URI");
    assert_string_equal(result->err, "");
    assert_null(strstr(result->out, "ERROR"));
    assert_contains(result->out, "cf-ad9361-lpc (buffer capable)");
    assert_contains(result->out, "format: le:S12/16>>0");
    assert_contains(attribute("-c -o ad9361-phy voltage0 hardwaregain -- -20.25"), "-20.250000 dB");
    static const char *const refused[] = {"-o ad9361-phy voltage0 hardwaregain 1",
                                          "-i ad9361-phy voltage0 hardwaregain 10",
                                          "-i ad9361-phy voltage0 sampling_frequency 2000000",
                                          "ad9361-phy RX_LO frequency 100000000"};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_int_not_equal(run("iio_attr -u $URI -c %s", refused[i])->status, 0);
    assert_string_equal(expect(0, "iio_readdev -u $URI -b 1000 -s 3000 cf-ad9361-lpc | wc -c")->out,
                        "12000\n");
    stop(emulator);
    assert_usage_error("not a loopback address", "sdrfid emulate --listen 0.0.0.0:0");
}

TEST(inventory_and_doctor_run_through_libiio)
{
    pid_t emulator = emulate("");
    attribute("-c cf-ad9361-dds-core-lpc TX1_Q_F2 scale 0.5");
    assert_contains(expect(0, READER "--tid")->err, "simulated");
    assert_true(SUMMARY("tags") == 2 && SUMMARY("underflows") + SUMMARY("overflows") == 0);
    assert_text(line_of("summary", 0), "method", "walk");
    assert_near(SUMMARY("latency_us"), 5 * 4000 + 2 * 15.9 / 1.5, 2);
    assert_silent();
    assert_string_equal(attribute("-c -i ad9361-phy voltage0 gain_control_mode"), "slow_attack\n");
    assert_string_equal(attribute("-c -i ad9361-phy voltage0 quadrature_tracking_en"), "1\n");

    /* The level shows that samples are scaled rightly both ways, and between attenuator steps. */
    expect(0, "sdrfid doctor --radio $URI --region lab --power 20.1 --gain 20 --duration 0.05 "
              "--block 4000 --queue 5 "
              "--format json");
    assert_near(SUMMARY("leakage_dbfs"), 20.1 - 50 + 20 - 10, 0.06);
    assert_string_equal(all_of("operation", "status"), "yes yes yes no");

    expect(0, "sdrfid inventory --radio $URI --region fcc --block 128 --queue 6 --rate 1M --tid "
              "--duration 0.5 --format json");
    assert_text(line_of("summary", 0), "method", "cut-through");
    assert_true(SUMMARY("tags") == 2 && SUMMARY("hops") == 1 && SUMMARY("slots_late_ack") == 0 &&
                SUMMARY("reads") > 10);
    assert_usage_error("give --amplifier-gain", READER "--radio-power 7 --power 20");
    assert_contains(expect(3, READER "--frequency 100M")->err, "refused frequency = 100000000");
    assert_silent();
    stop(emulator);
    assert_contains(expect(3, READER)->err, "no radio answers");
}

/* As on the board itself, where one thread serves both directions. */
TEST(the_stream_works_without_its_second_thread)
{
    struct error error;
    pid_t emulator = emulate("");
    struct rig *rig = rig_prepare(&(struct rig_setup){.tags = ""});
    assert_ok(rig->radio->ops->close(rig->radio, &error));
    assert_ok(
        iio_radio_open(&rig->radio,
                       &(struct iio_radio_setup){getenv("URI"), 1e6, .usual = {512, 3},
                                                 .radio_power_dbm = NAN, .full_scale_dbm = NAN},
                       &error));
    rig_start(rig, &(struct rig_setup){.choice = CHOICE_ACK});
    assert_refused(ack_link_choose(rig->station, 0, &error), "without a guess");
    rig->station->request.may_choose_encoding = false;
    assert_true(stream_test_shorten_for_handles(rig->station, 0));
    assert_int_equal(rig->radio->block, 128);
    rig_inventory(rig, (struct inventory_setup){0});
    assert_true(rig->station->method == METHOD_CUT_THROUGH && rig->tags->count == 2);
    rig_close(rig);
    stop(emulator);
}

TEST(the_carrier_goes_off_on_every_way_out)
{
    pid_t emulator = emulate("");
    for (int k = 0; k < 2; k++) {
        pid_t reader = start("reader", READER "--duration 1e6");
        await_text("reader.out", "\"read\"");
        assert_string_equal(attribute("-c ad9361-phy TX_LO powerdown"), "0\n");
        assert_string_equal(attribute("-c -i ad9361-phy voltage0 gain_control_mode"), "manual\n");
        assert_string_equal(attribute("-c -i ad9361-phy voltage0 quadrature_tracking_en"), "0\n");
        assert_int_equal(finish("reader", reader, k ? SIGTERM : SIGINT)->status, 0);
        assert_silent();
    }
    expect(0, READER "--duration 1e6 | head -n 1");
    assert_silent();
    expect(2, READER "--duration 1e6 > /dev/full");
    assert_silent();
    stop(emulator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(debians_tools_see_a_pluto_with_its_refusals),
        cmocka_unit_test(inventory_and_doctor_run_through_libiio),
        cmocka_unit_test(the_stream_works_without_its_second_thread),
        cmocka_unit_test(the_carrier_goes_off_on_every_way_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
