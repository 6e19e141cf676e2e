/* Expected values come from the data sheets and from formulas worked out here, not from the
 * simulator's own path. */
#include <complex.h>
#include <signal.h>
#include <unistd.h>

#include "support/chamber.h"

#define SWEEP "sdrfid sweep --radio sim:scene.cfg --format json "
#define AT_915 SWEEP "--frequency 915M "

TEST(the_data_sheets_sensitivities_come_out)
{
    static const struct {
        const char *tag, *operation;
        double dbm;
    } cases[] = {
        {"chip = \"g2xm\";", "query", -15},
        {"chip = \"g2im\";", "query", -17.5},
        {"chip = \"g2il\";", "read", -18},
        {"chip = \"ucode7\";", "query", -21},
        {"chip = \"ucode7\";", "write", -16},
        {"chip = \"g2il+\"; external_supply = true;", "query", -27},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        place("latency_us = 600;", text_of("{ %s }", cases[i].tag));
        expect(0, AT_915 "--operation %s --rate 1M", cases[i].operation);
        assert_near(at(0, "sensitivity_dbm"), cases[i].dbm, 0.1);
        assert_near(at(0, "threshold_dbm") - at(0, "sensitivity_dbm"), 31.68 - 6, 0.02);
        assert_near(at(0, "backscatter_dbm"), cases[i].dbm - 12.04, 0.35);
        assert_near(at(0, "delta_rcs_dbsm"), -20.68 - 12.04, 0.3);
        assert_text(line_of("point", 0), "calibrated", "false");
    }
}

/* Its table is for a dipole, half the power lost, and a chip 1 dB worse than the typical one. */
TEST(the_g2x_range_table_comes_out)
{
    place("", "{ chip = \"g2xm\"; antenna_gain_dbi = -1.86; }");
    expect(0, SWEEP "--frequency 868.5M --eirp 29.15");
    assert_near(at(0, "range_m"), 3.6, 0.1);
    expect(0, SWEEP "--from 865M --to 868M --region etsi --step 100k");
    assert_string_equal(all_of("point", "frequency_hz"), "865700000 866300000 866900000 867500000");
    assert_near(at(1, "range_m"), 7.1, 0.1);
    expect(0, SWEEP "--from 914.5M --to 916M --region fcc --step 500k");
    assert_int_equal(count_of("point"), 3);
    assert_near(at(1, "range_m"), 7.5, 0.1);
    assert_between(SUMMARY("air_time_s"), 1.2, 2);
    assert_usage_error("902.75 to 927.25", SWEEP "--from 840M --to 960M --region fcc");
}

/* A UCODE 7, 12.5 - j277 ohms at 915 MHz, on a lossless inductor that matches it at 900 MHz. */
static double mismatch_db(double hz)
{
    double complex admittance = 1 / (12.5 - 277 * I);
    double complex matched = 1 / (creal(admittance) + I * cimag(admittance) * 900 / 915);
    double complex chip = 1 / (creal(admittance) + I * cimag(admittance) * hz / 915e6);
    double complex antenna = creal(matched) - I * cimag(matched) * hz / 900e6;
    return -10 * log10(1 - square(cabs((chip - conj(antenna)) / (chip + antenna))));
}

TEST(a_reference_tag_takes_out_cable_loss_and_ripple)
{
    const char *radio =
        "latency_us = 10000; cable_loss_db = 2.3; ripple_db = 0.8; ripple_period_hz = 33e6;";
    place(radio, "{ chip = \"g2il\"; distance_m = 0.7; }");
    write_file("reference.csv", "Frequency MHz;Sensitivity dBm\r\n800;-18,0\r\n1000;-18,0\r\n");
    expect(
        0, SWEEP
        "--from 840M --to 960M --step 8M --reference reference.csv --save-calibration path.json");
    place(
        radio,
        "{ chip = \"ucode7\"; distance_m = 0.7; resonance_hz = 900e6; threshold_noise_db = 0.1; }");
    expect(0, SWEEP "--from 840M --to 960M --step 8M --calibration path.json");
    for (int i = 0; i < 16; i++)
        assert_near(at(i, "sensitivity_dbm"), -21 + mismatch_db(at(i, "frequency_hz")), 0.2);
    assert_text(line_of("point", 0), "calibrated", "true");
    assert_near(SUMMARY("bandwidth_hz"), 900e6 * 2 * 12.9 / 281.6, 3e6);
    assert_usage_error("has no path_loss_db for 970 MHz",
                       SWEEP "--from 900M --to 970M --calibration path.json");
    assert_usage_error("newer sdrfid", "sed -i 's/\"version\": 1/\"version\": 2/' path.json;" AT_915
                                       "--calibration path.json");
}

TEST(a_noisy_sweep_of_121_points_takes_under_30_s_at_10_ms)
{
    int covered = 0;
    place("latency_us = 10000;", "{ chip = \"g2il\"; threshold_noise_db = 0.3; }");
    expect(0, SWEEP "--from 840M --to 960M --step 1M --rate 1.5M");
    assert_between(SUMMARY("air_time_s"), 5, 30);
    for (int i = 0; i < 121; i++)
        covered += fabs(at(i, "sensitivity_dbm") + 18) <= at(i, "uncertainty_db");
    assert_between(covered, 105, 121);
    assert_near(at(120, "spread_db"), 0.3, 0.16);
}

TEST(what_cannot_be_measured_is_not_a_number)
{
    place("power_dbm = 10;", "{ chip = \"ucode7\"; resonance_hz = 950e6; bandwidth_hz = 20e6; }");
    expect(0, SWEEP "--from 850M --to 950M --step 50M");
    assert_string_equal(all_of("point", "status"), "no_reply no_reply ok");
    assert_true(!text_at(line_of("point", 0), "threshold_dbm") &&
                !text_at(line_of("point", 0), "range_m"));
    place("noise_dbm_hz = -113;", "{ chip = \"ucode7\"; }");
    expect(1, AT_915 "--blf 250k --encoding fm0");
    assert_text(line_of("point", 0), "status", "receiver_limited");
    assert_null(text_at(line_of("point", 0), "sensitivity_dbm"));
    expect(0, AT_915);
    assert_text(line_of("point", 0), "encoding", "m8");
    assert_near(at(0, "sensitivity_dbm"), -21, 0.1);
}

TEST(one_tag_is_picked_among_several)
{
    place("latency_us = 10000;", "{ chip = \"g2xm\"; epc = \"AAAA\"; }, { chip = \"ucode7\"; count "
                                 "= 3; distance_m = 0.5; }");
    assert_contains(expect(1, AT_915)->err, "4 tags are in the field");
    expect(0, AT_915 "--epc AAAA");
    assert_near(at(0, "sensitivity_dbm"), -15, 0.1);
    assert_contains(expect(3, AT_915 "--epc AAAA --operation read")->err, "needs a handle");
}

TEST(a_write_sweep_leaves_the_memory_as_it_was)
{
    place("", "{ chip = \"g2im\"; user = \"CAFE\"; threshold_noise_db = 0.1; }");
    unlink("state.json");
    expect(0, SWEEP "--from 900M --to 910M --step 10M --operation write --sim-state state.json");
    assert_between(SUMMARY("write_cycles"), 4, at(0, "trials") + at(1, "trials"));
    assert_contains(read_file("state.json"), "\"user\": \"CAFE0000");
    place("", "{ chip = \"g2im\"; user = \"CAFE\"; config_word = \"0048\"; }");
    assert_contains(expect(1, AT_915 "--operation write")->err, "read-protected");
}

TEST(backscatter_follows_the_power)
{
    place("", "{ chip = \"g2il\"; distance_m = 0.5; }");
    expect(0, AT_915 "--operation backscatter --power-step 5 --distance 0.5");
    assert_string_equal(all_of("point", "power_dbm"), "5.0 10.0 15.0 20.0 25.0 30.0");
    for (int i = 0; i < 6; i++)
        assert_near(at(i, "backscatter_dbm") - at(i, "incident_dbm"), -12.04, 0.3);
}

TEST(limits_decide_the_exit_status_and_runs_are_overlaid)
{
    place("", "{ chip = \"g2il\"; }");
    write_file("easy.csv", "frequency_hz,max_sensitivity_dbm\n900M,-17\n920M,-17.8\n");
    write_file("hard.csv",
               "frequency_hz,max_sensitivity_dbm,min_range_m\n900e6,-17,5\n920e6,-18.5,5\n");
    expect(
        0,
        "sdrfid sweep --radio sim:scene.cfg --from 890M --to 920M --step 10M --distance 1 --limits "
        "easy.csv --label '=on <b>glass</b>' --format csv > a.csv");
    expect(1, SWEEP "--from 890M --to 920M --step 10M --distance 1 --limits hard.csv | tee b.json");
    assert_string_equal(all_of("point", "pass"), "true true false");
    expect(1, "sdrfid sweep --compare a.csv --compare b.json --distance 1 --limits hard.csv "
              "--report both.html "
              "--label '<script>'");
    const char *page = read_file("both.html");
    assert_contains(page, ">=on &#60;b&#62;glass");
    assert_contains(page, "<b>Fail.</b> 4 of 6 points");
    assert_contains(page, "<b>Simulated.</b>");
    assert_contains(page, "Uncalibrated");
    assert_true(!strstr(page, "<script") && !strstr(page, "src=") && !strstr(page, "href=") &&
                !strstr(page, "nan"));

    assert_usage_error("no limit at any", SWEEP "--frequency 950M --distance 1 --limits easy.csv");
    assert_usage_error("did you mean max_sensitivity_dbm",
                       "sed s/ivity/vity/ easy.csv > typo.csv;" AT_915
                       "--distance 1 --limits typo.csv");
    assert_usage_error("No such file", AT_915 "--report nowhere/a.html");
}

TEST(no_verdict_or_calibration_rests_on_a_slip)
{
    place("", "{ chip = \"g2il\"; }");
    write_file("limits.csv", "frequency_mhz,max_sensitivity_dbm\n900,-17\n930,-17\n");
    assert_usage_error("needs --calibration or --distance", AT_915 "--limits limits.csv");
    assert_usage_error("does not measure",
                       AT_915 "--limits limits.csv --distance 1 --operation backscatter");
    assert_usage_error("minus sign", AT_915 "--reference 18 --save-calibration slip.json");
    expect(0, SWEEP "--from 865M --to 868M --region etsi");
    assert_int_equal(count_of("point"), 4);
}

TEST(the_field_and_the_conventions_are_given)
{
    place("", "{ chip = \"g2il\"; }");
    expect(0, AT_915 "--report a.html");
    /* 15.8 uW into 85.4 square centimetres, in 377 ohms. */
    assert_near(at(0, "field_v_m"), sqrt(15.85e-6 / 85.4e-4 * 377), 0.01);
    assert_text(line_of("summary", 0), "backscatter_convention", "half step");
    const char *facts[] = {"Time UTC</dt><dd>20",
                           "Radio</dt><dd>simulated",
                           "Tari</dt><dd>12.5",
                           "BLF</dt><dd>250 kHz",
                           "<dd>half step",
                           "EIRP</dt><dd>36 dBm",
                           "Reader sensitivity</dt><dd>-80 dBm",
                           "<th>V/m"};
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        assert_contains(read_file("a.html"), facts[i]);
}

TEST(the_link_is_the_same_in_every_region)
{
    const char *places[] = {"lab --frequency 900M", "etsi --frequency 866.3M",
                            "etsi-upper --frequency 917.5M", "fcc --from 914.5M --to 915M"};
    place(USB_PLUTO, "{ chip = \"ucode7\"; distance_m = 0.5; }");
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        expect(0, SWEEP "--region %s", places[i]);
        assert_true(at(0, "tari_us") == 12.5 && SUMMARY("blf_hz") == 250e3);
        assert_text(line_of("point", 0), "encoding", "fm0");
    }
    expect(0, AT_915 "--blf 640k");
    assert_true(at(0, "tari_us") == 6.25);
}

TEST(weak_backscatter_lies_within_its_uncertainty)
{
    for (int metres = 2; metres <= 4; metres += 2) {
        place(USB_PLUTO, text_of("{ chip = \"ucode7\"; distance_m = %d; }", metres));
        expect(0, SWEEP "--from 860M --to 960M --step 25M --distance %d", metres);
        for (int i = 0; i < 5; i++) {
            assert_between(at(i, "backscatter_uncertainty_db"), 0.3, 0.6);
            assert_near(at(i, "backscatter_dbm"), -21 - 12.04,
                        at(i, "backscatter_uncertainty_db") + 0.1);
            assert_near(at(i, "sensitivity_dbm"), -21, 0.1);
        }
    }
    assert_string_equal(all_of("point", "encoding"), "m8 m8 m8 m8 m8");
}

TEST(a_spreadsheets_total_is_no_point)
{
    const char *files[] = {
        "type,frequency_hz,sensitivity_dbm\npoint,860000000,-17\npoint,900000000,-21\nSumme,"
        "1760000000,-38\n",
        "frequency_mhz;sensitivity_dbm\n860;-17\n900;-21\nAverage:;-19\n",
        "name,frequency_mhz,sensitivity_dbm\n,860,-17\n,900,-21\nYhteensa,1760,-38\n",
        "label,frequency_mhz,sensitivity_dbm\na,860,-17\na,900,-21\nMean,880,-19\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        write_file("run.csv", files[i]);
        assert_contains(expect(0, "sdrfid sweep --compare run.csv --format json")->err,
                        "row 4 is a total");
        assert_string_equal(all_of("point", "frequency_hz"), "860000000 900000000");
    }
}

TEST(each_row_of_the_limits_is_measured_or_named)
{
    place("", "{ chip = \"g2il\"; }");
    write_file("limits.csv",
               "frequency_mhz,max_sensitivity_dbm\n865,-10\n866.4,-30\n866.5,-10\n928,-10\n");
    expect(1, SWEEP "--from 860M --to 880M --step 10M --distance 1 --limits limits.csv");
    assert_string_equal(all_of("point", "frequency_hz"),
                        "860000000 865000000 866400000 866500000 870000000 880000000");
    assert_string_equal(all_of("point", "pass"), "true false true true true");
    assert_contains(text_at(line_of("summary", 0), "verdict"), "not judged: the limits at 928 MHz");

    expect(
        0, SWEEP
        "--from 866.8M --to 868M --region etsi --distance 1 --limits limits.csv | tee etsi.json");
    assert_contains(text_at(line_of("summary", 0), "verdict"), "865, 866.4, 866.5, 928 MHz");
    assert_contains(expect(0, "sdrfid sweep --compare etsi.json --limits limits.csv")->out,
                    "not judged: the limits at 865, 866.4");
    expect(0, "sdrfid sweep --compare etsi.json --limits limits.csv | grep '^PASS: '");
}

TEST(ctrl_c_keeps_the_points_so_far)
{
    place("", "{ chip = \"g2il\"; }");
    pid_t sweep =
        start("sweep", SWEEP "--from 800M --to 990M --step 10k --realtime --report part.html");
    await_text("sweep.out", "800020000");
    assert_int_equal(finish("sweep", sweep, SIGINT)->status, 0);
    assert_true(SUMMARY("points") == (double)count_of("point"));
    assert_text(line_of("summary", 0), "complete", "false");
    assert_contains(read_file("part.html"), "<td>800.02</td>");
}

/* Zeros in FM0 are a square wave, whose fundamental has 4/pi^2 of its power on each side. */
TEST(calibrate_measures_the_endless_reply)
{
    const char *calibrate =
        "sdrfid calibrate --radio sim:scene.cfg --format json --password 1234ABCD";
    place(
        "latency_us = 600;",
        "{ chip = \"g2xl\"; distance_m = 2; clock_error = 0.5; access_password = \"1234ABCD\"; }");
    expect(0, "%s --region fcc --report c.html", calibrate);
    json_t *result = line_of("result", 0);
    assert_near(number_at(result, "blf_error_percent"), 2, 0.02);
    assert_near(number_at(result, "peak_hz"), 40800, 20);
    assert_near(number_at(result, "sideband_dbm"), number_at(result, "rssi_dbm") - 3.92, 0.3);
    assert_true(number_at(result, "bits") == 4096 && number_at(result, "bit_errors") == 0);

    place("noise_dbm_hz = -98.5;", "{ chip = \"g2xm\"; distance_m = 1.95; user = \"C0FFEE00\"; "
                                   "access_password = \"1234ABCD\"; }");
    expect(0, "%s --blf 40k", calibrate);
    assert_between(number_at(line_of("result", 0), "bit_errors"), 1, 60);
    place("", "{ chip = \"g2xm\"; }");
    assert_contains(expect(1, "sdrfid calibrate --radio sim:scene.cfg")->err,
                    "access password is zero");
    place("", "{ chip = \"g2il\"; access_password = \"1234ABCD\"; }");
    assert_contains(expect(1, "%s", calibrate)->err, "only G2XM and G2XL");
}

TEST(spectrum_gives_a_verdict_on_both_masks)
{
    expect(0, "sdrfid spectrum --tari 25 --modulation pr-ask --mask dense --format json");
    assert_string_equal(all_of("mask", "verdict"), "pass pass");
    expect(1, "sdrfid spectrum --tari 25 --mask dense --format json");
    assert_string_equal(all_of("mask", "verdict"), "pass fail");
    double margin_db = number_at(line_of("mask", 1), "margin_db");

    /* Heard back, the first neighbour is the same, and the rate hides the far bands. */
    place("", "");
    expect(0, "sdrfid spectrum --radio sim:scene.cfg --tari 25 --format json --record own");
    assert_string_equal(all_of("mask", "verdict"), "unproved fail");
    assert_near(number_at(line_of("mask", 1), "margin_db"), margin_db, 0.5);
    expect(0, "sdrfid spectrum own.sigmf-meta --format json --report s.html");
    assert_near(number_at(line_of("mask", 1), "margin_db"), margin_db, 0.5);
    assert_usage_error("no reader command",
                       "head -c 80000 /dev/zero > quiet_2M.cf32; sdrfid spectrum quiet_2M.cf32");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_data_sheets_sensitivities_come_out),
        cmocka_unit_test(the_g2x_range_table_comes_out),
        cmocka_unit_test(a_reference_tag_takes_out_cable_loss_and_ripple),
        cmocka_unit_test(a_noisy_sweep_of_121_points_takes_under_30_s_at_10_ms),
        cmocka_unit_test(what_cannot_be_measured_is_not_a_number),
        cmocka_unit_test(one_tag_is_picked_among_several),
        cmocka_unit_test(a_write_sweep_leaves_the_memory_as_it_was),
        cmocka_unit_test(backscatter_follows_the_power),
        cmocka_unit_test(limits_decide_the_exit_status_and_runs_are_overlaid),
        cmocka_unit_test(no_verdict_or_calibration_rests_on_a_slip),
        cmocka_unit_test(the_field_and_the_conventions_are_given),
        cmocka_unit_test(the_link_is_the_same_in_every_region),
        cmocka_unit_test(weak_backscatter_lies_within_its_uncertainty),
        cmocka_unit_test(a_spreadsheets_total_is_no_point),
        cmocka_unit_test(each_row_of_the_limits_is_measured_or_named),
        cmocka_unit_test(ctrl_c_keeps_the_points_so_far),
        cmocka_unit_test(calibrate_measures_the_endless_reply),
        cmocka_unit_test(spectrum_gives_a_verdict_on_both_masks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
