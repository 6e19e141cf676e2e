/* Streams that break, stall and are lost. Short blocks and libiio's timeout make these slow. */
#include "emulator/two_tags.h"

TEST(breaks_are_counted_explained_and_recovered_from)
{
    for (int fast = 0; fast <= 1; fast++) {
        pid_t emulator = emulate("--fault underflow@0.4 --fault overflow@0.7");
        const struct result *result =
            expect(0, READER "--duration 1.2 %s", fast ? "--block 128 --queue 6 --rate 1M" : "");
        assert_contains(result->err, "transmit underflows: 1.");
        assert_contains(result->err, "receive overflows: 1.");
        assert_true(SUMMARY("tags") == 2 && SUMMARY("realignments") >= 2);
        assert_between(number_at(line_of("read", -1), "time_s"), 1.1, 1.3);
        stop(emulator);
    }
}

TEST(a_lost_or_stalled_radio_keeps_what_was_read)
{
    static const char *const faults[] = {"--fault disconnect@0.5", "--fault stall@0.5"};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        pid_t emulator = emulate(faults[i]);
        assert_contains(expect(3, READER "--duration 100")->err,
                        "the radio was lost, or has stalled");
        assert_true(count_of("tag") == 2 && SUMMARY("tags") == 2);
        assert_silent();
        stop(emulator);
    }
    pid_t emulator = emulate("");
    pid_t reader = start("reader", READER "--duration 1e6");
    await_text("reader.out", "BBBB2222");
    finish("emulator", emulator, SIGKILL);
    const struct result *result = finish("reader", reader, 0);
    assert_int_equal(result->status, 3);
    assert_contains(result->err, "unplug it");
    assert_contains(all_of("tag", "epc"), "BBBB2222");
}

/* Nothing is read from the pipe until the radio has been turned off again. */
TEST(a_blocked_output_does_not_stall_the_stream)
{
    write_file("many.cfg", "tags = ({ count = 30; distance_m = 2; });");
    pid_t emulator = start_emulator("--radio sim:many.cfg");
    expect(0, READER "--block 100 --queue 2 --rate 1M --blf 80k --duration 2.5 | { read -r; until "
                     "iio_attr -u $URI -c ad9361-phy TX_LO powerdown | grep -qx 1; do sleep 0.1; "
                     "done; tee all.json; } && test $(wc -c < all.json) -gt 90000");
    assert_true(SUMMARY("underflows") == 0 && SUMMARY("dropped_records") == 0);
    stop(emulator);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(breaks_are_counted_explained_and_recovered_from),
        cmocka_unit_test(a_lost_or_stalled_radio_keeps_what_was_read),
        cmocka_unit_test(a_blocked_output_does_not_stall_the_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
