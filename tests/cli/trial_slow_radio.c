/* Every command that needs a handle, at the longest latency that is promised, with the fastest and
 * the slowest legal tag. A later run checks each step. */
#include <unistd.h>

#include "support/program.h"
#include "support/scenes.h"

#define PASSWORD " --password 1234ABCD"

static const char *region;

static void place(const char *chip, int clock)
{
    region = clock > 0 ? "fcc" : "etsi";
    write_file("scene.cfg",
               text_of("radio = { " HARD_WORLD " latency_us = 2500; }; tags = ({ chip = \"%s\"; "
                       "epc = \"A001\"; distance_m = 1; access_password = \"1234ABCD\"; "
                       "clock_error = %d; clock_drift = %d; });",
                       chip, clock, clock));
    unlink("state.json");
}

static json_t *act(int status, const char *arguments)
{
    expect(status,
           "sdrfid %s --region %s --radio sim:scene.cfg --sim-state state.json --rate 500k "
           "--format json",
           arguments, region);
    return count_of("result") ? line_of("result", -1) : count_of("tag") ? line_of("tag", 0) : NULL;
}

TEST(a_g2xm_is_written_locked_armed_hidden_and_calibrated)
{
    for (int clock = -1; clock <= 1; clock += 2) {
        place("g2xm", clock);
        act(0, "write --bank user --word 0 --data C0FFEE00");
        assert_text(line_of("summary", 0), "method", "speculative");
        assert_text(act(0, "read --bank user --count 2"), "data", "C0FFEE00");
        assert_text(act(0, "write --new-epc B001B002"), "epc", "B001B002");
        act(0, "lock user=locked" PASSWORD);
        assert_contains(text_at(act(1, "write --bank user --word 0 --data 1111"), "error"),
                        "locked");
        act(0, "eas on" PASSWORD);
        assert_text(act(0, "eas check"), "alarm", "true");
        act(0, "protect on" PASSWORD);
        assert_text(act(0, "inventory"), "epc", "00000000");
        assert_text(act(0, "protect off" PASSWORD), "epc", "B001B002");
        json_t *result = act(0, "calibrate" PASSWORD);
        assert_true(number_at(result, "bits") >= 512 && number_at(result, "bit_errors") == 0);
    }
}

TEST(a_g2im_is_configured_provisioned_and_killed)
{
    write_file("job.csv", "epc,kill_password,lock\nC001,DEADC0DE,epc=locked\n");
    for (int clock = -1; clock <= 1; clock += 2) {
        place("g2im+", clock);
        unlink("job.csv.journal");
        act(0, "config psf=on" PASSWORD);
        act(0, "memconfig --epc-bits 192 --private-bits 384 --yes" PASSWORD);
        act(0, "provision job.csv --overwrite" PASSWORD);
        json_t *tag = act(0, "info");
        assert_text(tag, "psf", "true");
        assert_text(tag, "mem_config_word", "0106");
        assert_text(tag, "epc", "C001");
        act(0, "kill --password DEADC0DE --yes");
        assert_null(act(0, "inventory"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_g2xm_is_written_locked_armed_hidden_and_calibrated),
        cmocka_unit_test(a_g2im_is_configured_provisioned_and_killed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
