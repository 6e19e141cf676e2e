/* The reader on a radio whose DMA waits for nobody, behind a link that takes time. */
#include <ad9361.h>
#include <iio.h>
#include <signal.h>
#include <unistd.h>

#include "radio/iio_radio.h"
#include "support/emulated.h"

#define NO_PAUSES HARD_WORLD "pause_us = 0;"

TEST(a_region_is_all_that_a_first_read_needs_and_runs_repeat)
{
    struct emulation emulation = {HARD_WORLD, NEAR_TAGS(4), "--seed 3"};
    struct truth truth = emulation_run(emulation, 0, "inventory --region etsi");
    assert_true(SUMMARY("tags") == 4 && SUMMARY("realignments") == 0 && truth.streams == 1);
    assert_near(truth.power_dbm, SUMMARY("power_dbm"), 0.1);
    REQUIRE(rename("run.out", "first.json") == 0);
    emulation_run(emulation, 0, "inventory --region etsi");
    REQUIRE(rename("run.out", "second.json") == 0);
    expect(0, "sed -i 's/,\"time_utc\":\"[^\"]*\"//' *.json && cmp first.json second.json");
}

/* Owners have measured this loss on hardware. */
TEST(libad9361s_own_filter_costs_6_db)
{
    char uri[64];
    pid_t emulator = emulation_start((struct emulation){"", ""});
    snprintf(uri, sizeof uri, "%s", getenv("URI"));
    struct iio_context *context = iio_create_context_from_uri(uri);
    REQUIRE(context);
    struct iio_device *phy = iio_context_find_device(context, "ad9361-phy");
    struct iio_device *sender = iio_context_find_device(context, "cf-ad9361-dds-core-lpc");
    assert_int_equal(ad9361_set_bb_rate(phy, 1000000), 0);
    iio_channel_attr_write(iio_device_find_channel(phy, "voltage0", true), "hardwaregain", "0");
    iio_channel_enable(iio_device_find_channel(sender, "voltage0", true));
    iio_channel_enable(iio_device_find_channel(sender, "voltage1", true));
    struct iio_buffer *buffer = iio_device_create_buffer(sender, 10000, false);
    REQUIRE(buffer);
    for (int block = 0; block < 8; block++) {
        for (int16_t *at = iio_buffer_start(buffer); at < (int16_t *)iio_buffer_end(buffer);
             at += 2) {
            at[0] = (int16_t)(32767 * IIO_RADIO_HEADROOM);
            at[1] = 0;
        }
        assert_true(iio_buffer_push(buffer) > 0);
    }
    iio_buffer_destroy(buffer);
    iio_context_destroy(context);
    assert_near(emulation_stop(emulator).power_dbm, 30 - 6.02, 0.1);
}

TEST(hops_leave_the_streams_running_and_the_clock_true)
{
    struct truth truth = emulation_run((struct emulation){HARD_WORLD, NEAR_TAGS(2)}, 0,
                                       "inventory --region fcc --duration 10 --power 24.1");
    assert_true(SUMMARY("hops") >= 20 && SUMMARY("tags") == 2);
    assert_true(truth.streams == 1 && truth.underflows == 0 && truth.untuned_s == 0);
    assert_between(truth.carrier_on_s / truth.carrier_span_s, 0.9, 0.97);
    assert_near(SUMMARY("air_time_s") / truth.carrier_span_s, 1, 0.01);
    assert_near(truth.power_dbm, 24.1, 0.1);
}

TEST(the_time_between_streams_counts)
{
    struct truth truth = emulation_run(
        (struct emulation){NO_PAUSES, NEAR_TAGS(2), "--fault overflow@0.5:0.2 --fault busy@0.5"}, 0,
        "inventory --region lab --duration 1.5");
    assert_true(truth.streams >= 2 && SUMMARY("tags") == 2);
    assert_near(SUMMARY("air_time_s"), truth.carrier_span_s, 0.03);
}

/* The first push is 2 x 5 blocks, and the queue, before the first carrier. */
TEST(a_pause_in_the_first_pushes_costs_no_restart_and_little_latency)
{
    double first_s = emulation_run((struct emulation){NO_PAUSES, ""}, 0, "inventory --region lab")
                         .carrier_first_s;
    double latency_us = SUMMARY("latency_us");
    double underflows = 0;
    for (int ms = 58; ms <= 74; ms += 4) {
        struct truth truth =
            emulation_run((struct emulation){NO_PAUSES, "",
                                             text_of("--fault pause@%g:0.014", first_s - ms / 1e3)},
                          0, "inventory --region lab");
        assert_true(truth.streams == 1 && SUMMARY("underflows") == 0);
        assert_between(SUMMARY("latency_us"), latency_us - 1500, latency_us + 6000);
        underflows += truth.underflows;
    }
    assert_true(underflows > 0);
}

TEST(the_first_buffers_suit_the_round_trip)
{
    for (int us = 750; us <= 1500; us += 750) {
        struct truth truth = emulation_run(
            (struct emulation){text_of(HARD_WORLD "round_trip_us = %d; pause_every_s = 0.3;", us),
                               NEAR_TAGS(2)},
            0, "inventory --region lab");
        assert_true(truth.streams == 1 && SUMMARY("tags") == 2);
    }
}

TEST(buffers_grow_after_repeated_breaks_unless_they_were_given)
{
    struct emulation pausing = {
        NO_PAUSES, NEAR_TAGS(1),
        "--fault pause@0.5:0.023 --fault pause@0.9:0.023 --fault pause@1.4:0.023"};
    emulation_run(pausing, 0, "inventory --region lab --duration 1.4");
    assert_contains(read_file("run.err"), "enlarged; --block 6000 --queue 5");
    assert_true(SUMMARY("tags") == 1 && SUMMARY("block_us") == 6000 &&
                SUMMARY("realignments") == 2);

    emulation_run(pausing, 0, "inventory --region lab --duration 1 --block 5000");
    assert_true(SUMMARY("block_us") == 5000 && SUMMARY("queue") == 6);

    emulation_run((struct emulation){NO_PAUSES "round_trip_us = 750;", NEAR_TAGS(1)}, 3,
                  "inventory --region lab --block 1000 --queue 3");
    assert_contains(read_file("run.err"),
                    "does not hold: it broke at once, 16 times in a row, with 3 blocks of 1000 us");
    assert_contains(read_file("run.err"), "Raise --block or --queue");
}

TEST(doctor_finds_the_least_buffers_that_hold)
{
    struct emulation emulation = {HARD_WORLD "pause_us = 5000; pause_every_s = 0.08;",
                                  NEAR_TAGS(1)};
    emulation_run(emulation, 0, "doctor --region lab --duration 0.3");
    assert_true(SUMMARY("proposed_block_us") == 2000 && SUMMARY("proposed_queue") == 5);
    assert_true(SUMMARY("block_us") == 4000 && SUMMARY("underflows") == 0);
    assert_contains(all_of("check", "text"), "--block 2000 --queue 5");
    assert_null(strstr(read_file("run.err"), "underflows"));
}

/* With 12 dB of isolation, full power would be +18 dBm at a port that is rated +2.5. */
TEST(no_break_lets_full_power_into_the_receiver)
{
    static const char *const faults[] = {"underflow@%g:0.02", "underflow@%g:0.3", "overflow@%g:0.1",
                                         "pause@%g:0.1"};
    struct emulation emulation = {"isolation_db = 12;", ""};
    double first_s = emulation_run(emulation, 3, "inventory --region lab").carrier_first_s;
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        emulation.options = text_of(text_of("--fault %s", faults[i]), first_s - 0.001);
        struct truth truth = emulation_run(emulation, 3, "inventory --region lab");
        assert_true(truth.streams > 1);
        assert_contains(read_file("run.err"), "full power was not sent");
        assert_between(truth.greatest_input_dbm, -14, -11);
    }
    emulation_run((struct emulation){"isolation_db = 25;", ""}, 3, "inventory --region lab");
    assert_contains(read_file("run.err"), "would get +5.0 dBm");
}

TEST(a_sleeping_radio_is_woken_and_its_dc_calibrated)
{
    pid_t emulator = emulation_start((struct emulation){NO_PAUSES "isolation_db = 70;", ""});
    expect(0, "iio_attr -u $URI -d ad9361-phy ensm_mode sleep && ! iio_attr -u $URI -c -o "
              "ad9361-phy voltage0 hardwaregain -- -20");
    expect(0, "sdrfid doctor --radio $URI --region lab --duration 0.01 --block 4000 --queue 5 "
              "--gain 10 --format json");
    assert_near(SUMMARY("leakage_dbfs"), 30 - 70 + 10 - 10, 0.1);
    emulation_stop(emulator);
}

/* However slow the machine, a reader that is stopped for a while has missed its turn. */
TEST(in_real_time_the_radio_waits_for_nobody)
{
    pid_t emulator = emulation_start((struct emulation){"", "{ }", "--realtime"});
    pid_t reader = start("reader", "sdrfid inventory --radio $URI --region lab --rate 600k --block "
                                   "10000 --queue 6 --method walk --duration 1e3 --format json");
    await_text("reader.out", "\"read\"");
    kill(reader, SIGSTOP);
    usleep(200000);
    kill(reader, SIGCONT);
    finish("reader", reader, SIGTERM);
    assert_contains(read_file("reader.err"), "transmit underflows");
    emulation_stop(emulator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_region_is_all_that_a_first_read_needs_and_runs_repeat),
        cmocka_unit_test(libad9361s_own_filter_costs_6_db),
        cmocka_unit_test(hops_leave_the_streams_running_and_the_clock_true),
        cmocka_unit_test(the_time_between_streams_counts),
        cmocka_unit_test(a_pause_in_the_first_pushes_costs_no_restart_and_little_latency),
        cmocka_unit_test(the_first_buffers_suit_the_round_trip),
        cmocka_unit_test(buffers_grow_after_repeated_breaks_unless_they_were_given),
        cmocka_unit_test(doctor_finds_the_least_buffers_that_hold),
        cmocka_unit_test(no_break_lets_full_power_into_the_receiver),
        cmocka_unit_test(a_sleeping_radio_is_woken_and_its_dc_calibrated),
        cmocka_unit_test(in_real_time_the_radio_waits_for_nobody),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
