/* What a user sees of guessed handles: the time that they take, the wait, and the refusal. */
#include "support/program.h"
#include "support/scenes.h"

#define RADIO " --radio sim:scene.cfg --rate 500k --format json"

static void place(int latency_us)
{
    write_file("scene.cfg", text_of("radio = { " HARD_WORLD " latency_us = %d; }; tags = ({ chip = "
                                    "\"ucode8\"; epc = \"CAFE0001\"; distance_m = 1; });",
                                    latency_us));
}

TEST(doctor_gives_the_time_for_a_handle_and_judges_access_by_it)
{
    place(2000);
    expect(0, "sdrfid doctor --duration 0.02" RADIO);
    assert_between(SUMMARY("handle_time_s"), 0.1, 0.15);
    assert_contains(all_of("check", "text"), "by the speculative ACK");
    assert_text(line_of("operation", -1), "status", "yes");
    assert_text(line_of("summary", 0), "method", "walk");

    place(3000);
    expect(0, "sdrfid doctor --duration 0.02" RADIO);
    assert_between(SUMMARY("handle_time_s"), 5, 12);
    assert_contains(text_at(line_of("operation", -1), "text"), "--patience");
    expect(0, "sdrfid doctor --duration 0.02 --patience 12" RADIO);
    assert_text(line_of("operation", -1), "status", "yes");
}

TEST(a_handle_that_would_take_too_long_is_refused_at_once_with_its_time)
{
    static const struct {
        int latency_us;
        const char *options, *reason, *remedy;
    } cases[] = {{3000, "", "a handle would take about 7.", "--patience"},
                 {2700, "--region fcc", "between the region's hops", "--patience"},
                 {2000, "--patience 0.1", "only 0.1 s are allowed", "--patience"},
                 {2000, "--method ack", "without a guess", "Leave --method out"},
                 {3000, "--method ack", "without a guess", "--radio local:"},
                 {2000, "--encoding m2", "the link that was asked for", "--encoding out"},
                 {5000, "--patience 1000", "No link allows", "--radio local:"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        place(cases[i].latency_us);
        const struct result *result = expect(3, "sdrfid info %s" RADIO, cases[i].options);
        assert_contains(result->err, cases[i].reason);
        assert_contains(result->err, cases[i].remedy);
        assert_between(SUMMARY("air_time_s"), 0, 0.05);
    }
}

TEST(a_patient_user_is_told_how_the_wait_goes)
{
    place(3000);
    const struct result *result = expect(0, "sdrfid read --bank tid --patience 10 --seed 2" RADIO);
    assert_contains(result->err, "each handle takes about 7.");
    assert_contains(result->err, "tries so far");
    assert_text(line_of("summary", 0), "method", "speculative");
    assert_true(SUMMARY("wrong_guesses") > 100);
}

TEST(an_inventory_guesses_for_what_only_an_ack_draws)
{
    place(2000);
    expect(0, "sdrfid inventory --radio sim:scene.cfg --format json");
    assert_text(line_of("summary", 0), "method", "walk");
    expect(0, "sdrfid inventory --append brand --radio sim:scene.cfg --format json");
    assert_text(line_of("summary", 0), "method", "speculative");
    assert_text(line_of("tag", 0), "brand", "AAAA");
}

TEST(a_tag_that_takes_no_guess_is_soon_named_for_it)
{
    static const char *const habits[] = {"t2_periods = 16;", "t2_spans_frame = true;",
                                         "repeats_rn16 = true;"};
    for (size_t i = 0; i < COUNT_OF(habits); i++) {
        write_file("scene.cfg", text_of("radio = { " HARD_WORLD " latency_us = 2000; }; "
                                        "tags = ({ chip = \"ucode8\"; %s });",
                                        habits[i]));
        assert_contains(expect(1, "sdrfid info --region etsi" RADIO)->err,
                        "takes none of the guessed ACKs");
        assert_between(SUMMARY("air_time_s"), 1, 30);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(doctor_gives_the_time_for_a_handle_and_judges_access_by_it),
        cmocka_unit_test(a_handle_that_would_take_too_long_is_refused_at_once_with_its_time),
        cmocka_unit_test(a_patient_user_is_told_how_the_wait_goes),
        cmocka_unit_test(a_tag_that_takes_no_guess_is_soon_named_for_it),
        cmocka_unit_test(an_inventory_guesses_for_what_only_an_ack_draws),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
