/* Any of the test module's radios as a receiver, through the real SoapySDR. */
#include "radio/soapy_receiver.h"
#include "support/soapy.h"

enum { COUNT = 4096 };

#define TONE_CYCLES 0.125 /* for each sample */

static enum status open_as(struct receiver **receiver, const char *driver, double rate_hz,
                           double gain_db, struct error *error)
{
    soapy_use_test_module();
    struct receiver_setup setup = {text_of("driver=%s,truth=truth.json", driver), 866.3e6, rate_hz,
                                   gain_db};
    return soapy_receiver_open(receiver, &setup, error);
}

/* Returns the tone's level in the last read. */
static double listen_for(struct receiver *receiver, double duration_s)
{
    static iq samples[COUNT];
    struct error error;
    size_t count = 0;
    for (size_t total = 0; (double)total < duration_s * receiver->rate_hz; total += count)
        assert_ok(receiver->ops->read(receiver, samples, COUNT, &count, &error));
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += samples[i] * iq_phasor(-2 * M_PI * TONE_CYCLES * (double)i);
    return db_from_power(iq_power(sum / (double)count));
}

TEST(each_radio_hears_a_tone_and_gets_no_call_for_its_transmitter)
{
    static const char *const drivers[] = {"rtlsdr",  "hackrf", "uhd,type=b200",
                                          "bladerf", "lime",   "uhd,addr=127.0.0.1,type=x300"};
    static iq tone[1 << 18];
    for (size_t i = 0; i < COUNT_OF(tone); i++)
        tone[i] = (iq)(0.1 * iq_phasor(2 * M_PI * TONE_CYCLES * (double)i));
    write_bytes("tone.cf32", tone, sizeof tone);
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        struct receiver *receiver = NULL;
        struct error error;
        assert_ok(open_as(&receiver, text_of("%s,file=tone.cf32", drivers[i]), 0, 24, &error));
        assert_between(receiver->rate_hz, 2e6, 2.42e6);
        assert_true(receiver->frequency_hz == 866.3e6 && receiver->simulated);
        assert_near(listen_for(receiver, 0.02), -21, 0.2);
        assert_ok(receiver->ops->set_gain(receiver, 16, &error));
        assert_near(receiver->gain_db, 16, 0.01);
        assert_int_equal(receiver->overflows, 0);
        receiver->ops->close(receiver);
        assert_true(TRUTH("transmit_calls") == 0);
        soapy_check_manners();
    }
}

/* An RTL-SDR's times jump with every buffer, and a LimeSDR tells of a loss by nothing else. */
TEST(a_loss_is_counted_once_and_nothing_else_is)
{
    static const char *const drivers[] = {"rtlsdr", "uhd,type=b200", "bladerf", "lime"};
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        struct receiver *receiver = NULL;
        struct error error;
        assert_ok(open_as(&receiver, text_of("%s,file=/dev/null,overflow_at=0.1", drivers[i]), 0,
                          NAN, &error));
        listen_for(receiver, 0.25);
        assert_int_equal(receiver->overflows, 1);
        receiver->ops->close(receiver);
    }
}

TEST(what_a_receiver_cannot_do_is_refused_with_what_it_can)
{
    struct receiver *receiver = NULL;
    struct error error;
    assert_refused(open_as(&receiver, "rtlsdr", 8e6, NAN, &error), "nearest rate is 3.2 MS/s");
    assert_refused(open_as(&receiver, "rtlsdr", 0, 60, &error), "0 to 49.6 dB");
    assert_refused(open_as(&receiver, "uhd", 0, NAN, &error), "would search the network");

    assert_ok(open_as(&receiver, "rtlsdr,lost_at=0.05", 0, NAN, &error));
    enum status status = STATUS_OK;
    iq samples[COUNT];
    for (int reads = 0; reads < 100 && status == STATUS_OK; reads++)
        status = receiver->ops->read(receiver, samples, COUNT, &(size_t){0}, &error);
    assert_refused(status, "could not go on receiving");
    receiver->ops->close(receiver);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_radio_hears_a_tone_and_gets_no_call_for_its_transmitter),
        cmocka_unit_test(a_loss_is_counted_once_and_nothing_else_is),
        cmocka_unit_test(what_a_receiver_cannot_do_is_refused_with_what_it_can),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
