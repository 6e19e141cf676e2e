/* Every kind of fault, through Debian's SoapySDR against each of our module's radios. */
#include <signal.h>
#include <unistd.h>

#include "support/soapy.h"

#define NEAR "distance_m = 0.2; "
#define FIELD "{ count = 5; epc = \"AAA0\"; epc_step = 1; " NEAR "far_distance_m = 0.35; }"

static const struct fault {
    const char *name, *counted_as;
} faults[] = {{"overflow", "overflows"}, {"pause", "underflows"}, {"slip", NULL}};

static const char *fault_at(const struct fault *fault, double time_s)
{
    return text_of(",%s_at=%g", fault->name, time_s);
}

static void assert_whole_field(void)
{
    assert_int_equal(count_of("tag"), 5);
    for (int i = 0; i < 5; i++)
        assert_contains(all_of("tag", "epc"), text_of("AAA%d", i));
}

/* Each comes in the middle of the second stay. One between two streams would do no harm. */
TEST(an_inventory_hops_in_silence_and_outlives_each_fault)
{
    soapy_place(FIELD);
    for (int radio = 0; radio < SOAPY_RADIO_COUNT; radio++) {
        bool tells = radio != SOAPY_BLADERF_2 && radio != SOAPY_BLADERF_X40 && radio != SOAPY_PLAIN;
        for (size_t i = 0; i < COUNT_OF(faults); i++) {
            bool slow = radio == SOAPY_PLAIN;
            soapy_expect(0, radio,
                         text_of("%s,pause_us=%d", fault_at(&faults[i], 0.6), slow ? 25000 : 3000),
                         slow ? "inventory --region fcc --duration 3"
                              : "inventory --region fcc --duration 0.78");
            assert_whole_field();
            assert_true(SUMMARY("hops") >= 1);
            assert_int_equal(SUMMARY("realignments"), 1);
            assert_between(number_at(line_of("read", -1), "time_s"), 0.7, 3.1);
            if (faults[i].counted_as && (tells || i == 0) && !slow)
                assert_true(SUMMARY(faults[i].counted_as) >= 1);
        }
    }
}

TEST(a_write_lands_on_its_tag_wherever_a_fault_comes)
{
    soapy_place("{ chip = \"g2xm\"; epc = \"AAAA\"; " NEAR
                "}, { chip = \"g2xm\"; epc = \"BBBB\"; " NEAR "}");
    for (int radio = 0; radio < SOAPY_RADIO_COUNT; radio++) {
        const char *write = "write --region etsi --epc AAAA --bank user --word 0 --data 12345678";
        if (radio == SOAPY_PLAIN) {
            assert_contains(soapy_expect(3, radio, "", write)->err, "latency");
            continue;
        }
        soapy_expect(0, radio, "", write);
        double end_s = TRUTH("time_s");
        for (int trial = 0; trial < (radio < SOAPY_PLAIN ? 9 : 3); trial++) {
            unlink("tags.json");
            const char *fault = fault_at(&faults[trial % 3], end_s - 0.01 - 0.007 * trial);
            soapy_expect(0, radio, text_of(",state=tags.json%s", fault), write);
            for (int tag = 0; tag < 2; tag++) {
                expect(0,
                       "sdrfid read --radio sim:scene.cfg --sim-state tags.json --format json "
                       "--bank user --count 2 --epc %s",
                       tag ? "BBBB" : "AAAA");
                assert_text(line_of("result", 0), "data", tag ? "00000000" : "12345678");
            }
        }
    }
}

/* A write opens several streams, and some of these pauses come before or within a marker. */
TEST(a_slip_that_nobody_reports_never_passes_for_latency)
{
    soapy_place("{ chip = \"g2xm\"; " NEAR "}");
    for (int step = 0; step < 30; step++) {
        soapy_expect(0, SOAPY_BLADERF_X40, text_of(",pause_at=%g", 0.03 + 0.0031 * step),
                     "write --region etsi --bank user --word 0 --data 1234");
        assert_near(SUMMARY("latency_us"), 768, 2);
        assert_between(SUMMARY("air_time_s"), 0, 0.6);
    }
}

TEST(a_walk_spells_the_tid_wherever_a_fault_comes)
{
    const char *walk = "inventory --region etsi --method walk --tid";
    soapy_place("{ chip = \"ucode7\"; " NEAR "}");
    soapy_expect(0, SOAPY_LIME, "", walk);
    char tid[64];
    snprintf(tid, sizeof tid, "%s", all_of("tag", "tid"));
    assert_int_equal(strlen(tid), 24);
    double end_s = soapy_opening_s() + number_at(line_of("read", 0), "time_s");
    for (int trial = 0; trial < 9; trial++) {
        soapy_expect(0, SOAPY_LIME, fault_at(&faults[trial % 3], end_s - 0.012 * (trial + 1)),
                     walk);
        assert_string_equal(all_of("tag", "tid"), tid);
    }
}

TEST(a_gate_alarms_once_for_the_armed_tag_whatever_the_fault)
{
    soapy_place("{ chip = \"g2xm\"; epc = \"AAAA\"; eas = true; " NEAR "enter_s = 0.5; },"
                "{ chip = \"g2xm\"; epc = \"BBBB\"; " NEAR "}");
    for (int radio = 0; radio <= SOAPY_PLAIN; radio++) {
        for (size_t i = 0; i < COUNT_OF(faults); i++) {
            soapy_expect(0, radio, fault_at(&faults[i], 0.3),
                         radio == SOAPY_PLAIN ? "gate --region etsi --duration 3"
                                              : "gate --region etsi --duration 0.9");
            assert_int_equal(count_of("alarm"), 1);
            assert_between(soapy_opening_s() + number_at(line_of("alarm", 0), "time_s"), 0.5, 0.7);
            assert_string_equal(all_of("article", "epc"), "AAAA");
        }
    }
}

/* A gate repeats itself, so some slips put another pulse where each delimiter was. */
TEST(no_length_of_silent_slip_leaves_a_gate_blind)
{
    soapy_place("{ chip = \"g2xm\"; eas = true; " NEAR "enter_s = 0.15; }");
    for (int slip_us = 23; slip_us < 3200; slip_us += 122) {
        soapy_expect(0, slip_us % 4 == 1 ? SOAPY_BLADERF_X40 : SOAPY_N210,
                     text_of(",slip_at=0.12,slip_us=%d", slip_us),
                     "gate --region lab --duration 0.2");
        assert_int_equal(count_of("alarm"), 1);
        assert_int_equal(SUMMARY("realignments"), 1);
    }
}

/* The built-in radio has no gain steps, and is the reference. */
TEST(a_sweep_finds_the_threshold_that_the_built_in_radio_does)
{
    const char *sweep = "sweep --region lab --from 900M --to 920M --step 20M --distance 0.2";
    double wanted_dbm[2];
    soapy_place("{ chip = \"ucode7\"; " NEAR "resonance_hz = 890e6; bandwidth_hz = 70e6; }");
    expect(0, "sdrfid %s --radio sim:scene.cfg --format json", sweep);
    for (int i = 0; i < 2; i++)
        wanted_dbm[i] = number_at(line_of("point", i), "threshold_dbm");
    for (int radio = 0; radio < SOAPY_RADIO_COUNT; radio++) {
        soapy_expect(0, radio, fault_at(&faults[radio % 3], 0.3), sweep);
        for (int i = 0; i < 2; i++)
            assert_near(number_at(line_of("point", i), "threshold_dbm"), wanted_dbm[i], 0.3);
    }
}

/* With 200 us to the host and back, three packets hold. A pause of 0.4 ms every 30 needs six. */
TEST(doctor_finds_the_least_buffers_that_hold)
{
    soapy_place("");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        soapy_expect(0, radio, "", "doctor --region etsi --duration 0.1");
        assert_true(SUMMARY("proposed_queue") == 3);
        assert_between(SUMMARY("proposed_latency_us"), 381, 420);
        soapy_expect(0, radio, ",pause_at=0,every_s=0.03,pause_us=380",
                     "doctor --region etsi --duration 0.1");
        assert_between(SUMMARY("proposed_latency_us"), 720, 800);
        assert_true(SUMMARY("realignments") == 0);
    }
    soapy_expect(0, SOAPY_PLAIN, "", "doctor --region etsi --duration 0.1");
    assert_between(SUMMARY("proposed_latency_us"), 2000, 8000);
}

TEST(doctor_tells_of_each_fault)
{
    soapy_place("");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        for (size_t i = 0; i < COUNT_OF(faults); i++) {
            soapy_expect(0, radio, fault_at(&faults[i], 0.25),
                         "doctor --region etsi --duration 0.3 --block 128 --queue 6");
            assert_contains(all_of("check", "text"), "1 restarts");
        }
    }
}

TEST(buffers_grow_until_they_outlast_the_hosts_pauses)
{
    soapy_place(FIELD);
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        const char *said = soapy_expect(0, radio, ",pause_at=0.1,every_s=0.05,pause_us=1500",
                                        "inventory --region etsi --duration 1.2")
                               ->err;
        assert_contains(said, "buffers were enlarged");
        assert_between(SUMMARY("latency_us"), 1500, 4200);
        assert_between(SUMMARY("realignments"), 2, 7);
        assert_whole_field();
    }
}

TEST(a_lost_radio_ends_the_run_with_what_was_read)
{
    soapy_place(FIELD);
    for (int radio = 0; radio <= SOAPY_PLAIN; radio++) {
        const char *options =
            soapy_options(radio, radio == SOAPY_PLAIN ? ",lost_at=3" : ",lost_at=0.3");
        assert_contains(expect(3, "sdrfid inventory --region etsi --duration 9 %s", options)->err,
                        "unplug it");
        assert_whole_field();
    }
    assert_contains(
        soapy_expect(3, SOAPY_B200, ",stall_at=0.3", "inventory --region etsi --duration 9")->err,
        "no samples for 2 s");
    assert_whole_field();
}

TEST(no_command_claims_success_on_a_lost_radio)
{
    static const char *const commands[] = {
        "write --region etsi --bank user --word 0 --data 12345678",
        "sweep --region lab --from 900M --to 920M --step 20M --distance 0.2",
        "doctor --region etsi --duration 0.05",
    };
    soapy_place("{ chip = \"g2xm\"; " NEAR "}");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        for (size_t i = 0; i < COUNT_OF(commands); i++) {
            soapy_expect(0, radio, "", commands[i]);
            double end_s = TRUTH("time_s");
            for (int tenths = 1; tenths < 10; tenths += 4) {
                const char *lost = text_of(",lost_at=%g", end_s * tenths / 10);
                assert_contains(
                    expect(3, "sdrfid %s %s", commands[i], soapy_options(radio, lost))->err,
                    "could not");
            }
        }
    }
}

TEST(a_gate_reports_a_lost_radio_and_opens_it_again)
{
    soapy_place("");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        pid_t pid =
            start("gate", "sdrfid gate --region etsi %s", soapy_options(radio, ",lost_at=0.3"));
        await_text("gate.out", "\"recovered\"");
        finish("gate", pid, SIGTERM);
        assert_true(count_of("fault") >= 1 && count_of("alarm") == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_inventory_hops_in_silence_and_outlives_each_fault),
        cmocka_unit_test(a_write_lands_on_its_tag_wherever_a_fault_comes),
        cmocka_unit_test(a_slip_that_nobody_reports_never_passes_for_latency),
        cmocka_unit_test(a_walk_spells_the_tid_wherever_a_fault_comes),
        cmocka_unit_test(a_gate_alarms_once_for_the_armed_tag_whatever_the_fault),
        cmocka_unit_test(no_length_of_silent_slip_leaves_a_gate_blind),
        cmocka_unit_test(a_sweep_finds_the_threshold_that_the_built_in_radio_does),
        cmocka_unit_test(doctor_finds_the_least_buffers_that_hold),
        cmocka_unit_test(doctor_tells_of_each_fault),
        cmocka_unit_test(buffers_grow_until_they_outlast_the_hosts_pauses),
        cmocka_unit_test(a_lost_radio_ends_the_run_with_what_was_read),
        cmocka_unit_test(no_command_claims_success_on_a_lost_radio),
        cmocka_unit_test(a_gate_reports_a_lost_radio_and_opens_it_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
