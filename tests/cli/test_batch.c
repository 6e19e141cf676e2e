#include <signal.h>

#include "support/chamber.h"

#define BATCH "sdrfid batch --radio sim:scene.cfg --distance 0.5 "
#define JUDGED BATCH "--limits limits.csv --format json "
/* A label that is missed would be waited for without end. */
#define ARRIVING "timeout -s INT 600 " JUDGED "--feed auto "
#define LABEL "chip = \"ucode7\"; distance_m = 0.5; "

static void set_limits(void)
{
    write_file("limits.csv", "frequency_mhz,max_sensitivity_dbm\n866.3,-19\n902,-19\n928,-19\n");
}

static double of_label(int index, const char *key)
{
    return number_at(line_of("label", index), key);
}

static json_t *label_with(const char *epc)
{
    int index = 0;
    while (strcmp(shown_at(line_of("label", index), "epc"), epc) != 0)
        index++;
    return line_of("label", index);
}

/* Their sensitivities are -21, -20, -19.12, -18.88 and -15 dBm. */
TEST(every_tag_in_the_field_gets_a_row_and_a_verdict)
{
    static const double gains_db[] = {0, -1, -1.88, -2.12, -6};
    const char *tags = "";
    for (size_t i = 0; i < COUNT_OF(gains_db); i++)
        tags = text_of("%s%s{" LABEL "epc = \"AAA%zu\"; antenna_gain_dbi = %.2f; }", tags,
                       i ? "," : "", i, gains_db[i]);
    set_limits();
    place(USB_PLUTO, tags);
    expect(1, JUDGED "--count 6 --report b.html --label '<b>'");
    for (size_t i = 0; i < COUNT_OF(gains_db); i++) {
        json_t *label = label_with(text_of("AAA%zu", i));
        assert_near(number_at(label, "sensitivity_dbm_866.3"), -21 - gains_db[i], 0.25);
        assert_near(number_at(label, "sensitivity_dbm_928"), -21 - gains_db[i], 0.25);
        assert_text(label, "pass", i < 3 ? "true" : "false");
    }
    assert_contains(text_at(label_with("AAA4"), "failure"), "866.3 MHz: sensitivity_dbm is -1");
    assert_near(number_at(line_of("spread", 1), "mean_sensitivity_dbm"), -18.8, 0.1);
    assert_near(number_at(line_of("spread", 1), "sensitivity_deviation_db"), 2.28, 0.1);
    assert_true(SUMMARY("yield_percent") == 50 && SUMMARY("missing") == 1);
    assert_contains(read_file("b.html"), "Sensitivity at 902 MHz");
    assert_contains(read_file("b.html"), "&#60;b&#62;");
    assert_null(strstr(read_file("b.html"), "nan"));
}

TEST(tags_with_one_epc_or_one_good_frequency_are_all_found)
{
    place("", "{" LABEL "epc = \"AAAA\"; count = 2; }, {" LABEL
              "antenna_gain_dbi = -14; resonance_hz = 950e6; bandwidth_hz = 10e6; }");
    const char *rows = expect(1, BATCH "--at 850M,950M --format csv")->out;
    assert_contains(rows, ",sensitivity_dbm_850,uncertainty_db_850,");
    assert_contains(rows, "\nlabel,2,AAAA,");
    assert_contains(rows, "false,850 MHz: no reply");
    const char *table = expect(1, BATCH "--at 850M,950M")->out;
    assert_contains(table, "2 ##");
    assert_contains(table, "a yield of 66.7 %");
}

TEST(a_label_takes_under_a_second_at_three_frequencies)
{
    set_limits();
    place(USB_PLUTO, "{" LABEL "count = 5; enter_s = 1.2; leave_s = 2.3; "
                     "stagger_s = 1.2; spread_db = 0.3; threshold_noise_db = 0.05; }");
    expect(0, ARRIVING "--count 5");
    for (int i = 0; i < 5; i++) {
        assert_between(of_label(i, "took_s"), 0.2, 1);
        assert_between(of_label(i, "time_s"), 1.2 * i + 1.2, 1.2 * i + 2.3);
    }
}

TEST(a_label_that_leaves_too_soon_is_no_reject_and_no_pass)
{
    set_limits();
    place(USB_PLUTO,
          "{" LABEL "enter_s = 1.0; leave_s = 1.45; }, {" LABEL "enter_s = 3.0; epc = \"BBBB\"; }");
    expect(1, ARRIVING "--count 2");
    assert_string_equal(all_of("label", "epc"), "BBBB");
    assert_true(SUMMARY("left_early") == 1 && SUMMARY("yield_percent") == 100);
    assert_text(line_of("summary", 0), "complete", "false");
}

TEST(a_fed_label_that_is_dead_fails)
{
    set_limits();
    place("", "{" LABEL "}");
    expect(1, JUDGED "--feed 'command:[ $SDRFID_NUMBER -le 2 ]'");
    assert_string_equal(all_of("label", "pass"), "true false");
    assert_contains(text_at(line_of("label", 1), "failure"), "measured before");
    assert_contains(expect(3, JUDGED "--feed 'command:exit 2'")->err, "status 2 before label 1");
    place("", "");
    assert_contains(expect(1, "echo | " JUDGED "--feed prompt")->err, "put label 2 in place");
    assert_string_equal(all_of("label", "failure"), "no reply");
    assert_contains(expect(1, JUDGED)->err, "no tag was found");
    assert_usage_error("auto, prompt or", JUDGED "--feed reel");
}

TEST(ctrl_c_keeps_the_rows)
{
    set_limits();
    place("", "{" LABEL "count = 2; }");
    pid_t batch = start("batch", JUDGED "--feed auto --count 3 --realtime --report part.html");
    await_text("batch.out", "\"number\":2");
    assert_int_equal(finish("batch", batch, SIGINT)->status, 1);
    assert_string_equal(all_of("label", "pass"), "true true");
    assert_contains(read_file("part.html"), "The run did not finish");
    assert_contains(read_file("part.html"), "<td>2</td>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_tag_in_the_field_gets_a_row_and_a_verdict),
        cmocka_unit_test(tags_with_one_epc_or_one_good_frequency_are_all_found),
        cmocka_unit_test(a_label_takes_under_a_second_at_three_frequencies),
        cmocka_unit_test(a_label_that_leaves_too_soon_is_no_reject_and_no_pass),
        cmocka_unit_test(a_fed_label_that_is_dead_fails),
        cmocka_unit_test(ctrl_c_keeps_the_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
