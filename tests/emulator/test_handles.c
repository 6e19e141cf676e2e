/* Guessed handles through the real libiio, with blocks that a Pluto's own processor is known to
 * hold. No link lies between that and the radio. */
#include "support/emulated.h"

#define ON_THE_BOARD                                                                               \
    HARD_WORLD "round_trip_us = 0; jitter_us = 0; pause_us = 0; bytes_per_s = 1e12;"
#define RADIO " --radio $URI --rate 1M --block 512 --format json"

TEST(a_tag_is_provisioned_across_hops_and_a_break_and_read_back)
{
    write_file("job.csv", "epc,access_password,lock\nA001,11112222,access=locked\n");
    pid_t emulator = emulation_start((struct emulation){
        ON_THE_BOARD, "{ chip = \"ucode7\"; distance_m = 1; }", "--fault underflow@0.5"});
    expect(0, "sdrfid provision job.csv --region fcc --queue 4" RADIO);
    assert_text(line_of("summary", 0), "method", "speculative");
    assert_between(SUMMARY("latency_us"), 2048, 2100);
    assert_true(SUMMARY("wrong_guesses") > 0 && SUMMARY("hops") > 0 && SUMMARY("underflows") == 1);

    expect(
        0,
        "sdrfid read --epc A001 --bank reserved --password 11112222 --region etsi --queue 3" RADIO);
    assert_text(line_of("result", 0), "data", "0000000011112222");
    assert_true(emulation_stop(emulator).untuned_s == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tag_is_provisioned_across_hops_and_a_break_and_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
