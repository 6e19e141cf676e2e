/* Through the real SoapySDR and libiio, against our own module and emulator. */
#include <iio.h>
#include <signal.h>

#include "support/emulated.h"
#include "support/mosquitto.h"
#include "support/soapy.h"
#include "support/synth.h"

#define DONGLE                                                                                     \
    "sdrfid listen --frequency 866.6M --format json --radio soapy:driver=rtlsdr,truth=truth.json"

static char epc[BITS_HEX_SIZE];

/* Reads at 866.9 MHz after `wait_s` of carrier, as a dongle with some DC has them at 25 dB. */
static void put_on_air(double wait_s, float level)
{
    struct bits bits;
    struct synth *synth = synth_create(
        &(struct synth_setup){2.4e6, 250e3, ENCODING_M4, .offset_hz = 300e3, .dc = 0.1});
    synth_wait(synth, 1e6 * wait_s);
    synth_read(synth, &bits);
    synth_finish(synth);
    bits_to_hex(&bits, epc);
    for (size_t i = 0; i < synth->count; i++)
        synth->samples[i] *= level;
    write_bytes("air.cf32", synth->samples, synth->count * sizeof *synth->samples);
    synth_destroy(synth);
    soapy_use_test_module();
}

TEST(a_dongle_gives_the_records_of_decode)
{
    put_on_air(0.02, 0.4F);
    expect(0, DONGLE ",file=air.cf32 --duration 0.1 --record heard --report page.html --name dock");
    assert_string_equal(all_of("command", "name"), "Query ACK");
    assert_string_equal(all_of("tag", "epc"), epc);
    assert_near(number_at(line_of("read", 0), "frequency_hz"), 866.9e6, 1e3);
    assert_text(line_of("read", 0), "reader", "dock");
    assert_non_null(text_at(line_of("tag", 0), "time_utc"));
    assert_int_equal(SUMMARY("samples"), 240000);
    assert_text(soapy_truth(), "mistakes", "");
    assert_contains(read_file("page.html"), epc);

    double sample = number_at(line_of("read", 0), "sample");
    expect(0, "sdrfid decode heard --format json");
    assert_near(number_at(line_of("read", 0), "sample"), sample, 1);
    assert_near(number_at(line_of("read", 0), "frequency_hz"), 866.9e6, 1e3);
}

TEST(the_gain_follows_the_level_unless_it_is_given)
{
    put_on_air(0.5, 4);
    expect(0, DONGLE ",file=air.cf32 --duration 0.52");
    assert_string_equal(all_of("read", "epc"), epc);
    assert_between(SUMMARY("gain_db"), 0, 12);
    assert_contains(expect(0, DONGLE ",file=air.cf32 --duration 0.1 --gain 40")->err, "clipped");
    assert_near(SUMMARY("gain_db"), 40, 1);
    assert_contains(expect(0, DONGLE " --duration 0.6 --rate 1M")->err,
                    "no carrier. Check --frequency");
    assert_between(SUMMARY("gain_db"), 40, 50);
}

TEST(a_radio_that_could_transmit_does_not)
{
    soapy_use_test_module();
    expect(0, "sdrfid listen --radio soapy:driver=bladerf,truth=truth.json --frequency 915M "
              "--duration 0.05");
    soapy_check_manners();
    assert_int_equal(TRUTH("transmit_calls"), 0);
    struct truth truth =
        emulation_run((struct emulation){"", ""}, 0, "listen --frequency 915M --duration 0.05");
    assert_int_equal(SUMMARY("samples"), 120000);
    assert_true(truth.streams == 0 && truth.carrier_on_s == 0);
}

TEST(what_was_heard_outlasts_the_receiver)
{
    put_on_air(0.02, 0.4F);
    expect(3, DONGLE ",file=air.cf32,lost_at=0.3");
    assert_string_equal(all_of("tag", "epc"), epc);
    assert_contains(expect(0, DONGLE ",overflow_at=0.15 --duration 0.3")->err, "samples were lost");
    assert_usage_error("needs a receiver", "sdrfid listen --frequency 915M");
    assert_usage_error("needs --frequency", "sdrfid listen --radio soapy:driver=rtlsdr");
    assert_usage_error("gain is 0 to", DONGLE " --gain 70");
}

TEST(reads_are_published_and_frames_on_request)
{
    pid_t broker = mosquitto_fresh("allow_anonymous true");
    put_on_air(0.02, 0.4F);
    for (size_t frames = 0; frames < 2; frames++) {
        expect(0, MOSQUITTO_WATCHER "-E");
        expect(0,
               DONGLE ",file=air.cf32 --duration 0.05 --name dock --mqtt mqtt://127.0.0.1:$PORT %s",
               frames ? "--mqtt-frames" : "");
        mosquitto_collect_events();
        assert_string_equal(all_of("read", "epc"), epc);
        assert_string_equal(all_of("tag", "reader"), "dock");
        assert_int_equal(count_of("command"), 2 * frames);
    }
    assert_contains(mosquitto_retained("sdrfid/listen/dock/state"), "\"tags\":1");
    finish("broker", broker, SIGTERM);
}

static struct iio_channel *output_of(const struct iio_device *device, const char *name)
{
    struct iio_channel *channel = iio_device_find_channel(device, name, true);
    REQUIRE(channel);
    return channel;
}

/* The emulator has one antenna pair, so the test is the reader, on the board's own transmitter. */
static struct iio_buffer *send_queries(struct iio_context *context)
{
    struct iio_device *phy = iio_context_find_device(context, "ad9361-phy");
    struct iio_device *transmitter = iio_context_find_device(context, "cf-ad9361-dds-core-lpc");
    bool was_off = false;
    REQUIRE(iio_channel_attr_read_bool(output_of(phy, "altvoltage1"), "powerdown", &was_off) == 0 &&
            was_off);
    iio_channel_attr_write(output_of(phy, "altvoltage1"), "frequency", "915000000");
    iio_channel_attr_write(output_of(phy, "altvoltage1"), "powerdown", "0");
    iio_channel_attr_write(output_of(phy, "voltage0"), "hardwaregain", "0");
    iio_channel_enable(output_of(transmitter, "voltage0"));
    iio_channel_enable(output_of(transmitter, "voltage1"));

    struct synth *synth = synth_create(&(struct synth_setup){.rate_hz = 1e6, .smear_us = 4});
    synth_query(synth);
    synth_wait(synth, 2000);
    synth_finish(synth);
    size_t count = synth->count / 2 * 2;
    struct iio_buffer *buffer = iio_device_create_buffer(transmitter, count, true);
    REQUIRE(buffer);
    int16_t *words = iio_buffer_start(buffer);
    for (size_t i = 0; i < count; i++) {
        words[2 * i] = (int16_t)(28000 * synth->carrier[i]);
        words[2 * i + 1] = 0;
    }
    synth_destroy(synth);
    REQUIRE(iio_buffer_push(buffer) > 0);
    return buffer;
}

TEST(a_pluto_hears_a_tag_until_it_is_interrupted)
{
    pid_t emulator =
        emulation_start((struct emulation){"", "{ chip = \"ucode7\"; distance_m = 1.0; }", NULL});
    pid_t listener =
        start("listener", "sdrfid listen --radio $URI --frequency 915M --rate 1M --format json");
    await_text("listener.err", "listening from 914.5 to 915.5 MHz");
    assert_contains(expect(3, "sdrfid listen --radio $URI --frequency 866M")->err,
                    "another program");
    char uri[64];
    snprintf(uri, sizeof uri, "%s", getenv("URI"));
    struct iio_context *context = iio_create_context_from_uri(uri);
    REQUIRE(context);
    struct iio_buffer *buffer = send_queries(context);
    await_text("listener.out", "\"rn16\"");
    iio_buffer_destroy(buffer);
    iio_context_destroy(context);
    assert_int_equal(finish("listener", listener, SIGINT)->status, 0);
    assert_contains(all_of("command", "name"), "Query");
    assert_between(SUMMARY("replies"), 1, 1e9);
    emulation_stop(emulator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dongle_gives_the_records_of_decode),
        cmocka_unit_test(the_gain_follows_the_level_unless_it_is_given),
        cmocka_unit_test(a_radio_that_could_transmit_does_not),
        cmocka_unit_test(what_was_heard_outlasts_the_receiver),
        cmocka_unit_test(reads_are_published_and_frames_on_request),
        cmocka_unit_test(a_pluto_hears_a_tag_until_it_is_interrupted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
