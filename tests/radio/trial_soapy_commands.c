/* Every subcommand that takes a radio, and every way out of it, through Debian's SoapySDR against
 * each driver of our module. */
#include <signal.h>

#include "support/llrp_client.h"
#include "support/soapy.h"

#define NEAR "distance_m = 0.2; "
#define G2XM "--epc AAAA "
#define PASSWORD "--password 1234ABCD "
#define JOB_EPC "3034257BF7194E4000001A85"
#define DONE "\"ok\":true"
#define AT_ONE_CHANNEL "--at 866.3M --distance 0.2 "
#define THREE_ANGLES "--angle-step 120 --turntable "

struct step {
    const char *command, *said;
};

/* Each depends on what the ones before did to the tags. */
static void take_steps(int radio, const struct step *steps, size_t count)
{
    expect(0, "rm -f tags.json job.journal run.sigmf-*");
    for (size_t i = 0; i < count; i++) {
        const char *command = text_of("%s --region etsi", steps[i].command);
        assert_contains(soapy_expect(0, radio, ",state=tags.json", command)->out, steps[i].said);
    }
    expect(0, "sdrfid inventory --radio sim:scene.cfg --sim-state tags.json --format json");
}

TEST(tags_are_read_changed_and_provisioned)
{
    static const struct step steps[] = {
        {"info " G2XM, "g2xm"},
        {"write " G2XM "--bank reserved --word 0 --data DEADC0DE1234ABCD", DONE},
        {"read " G2XM "--bank reserved --count 2", "DEADC0DE"},
        {"lock access=locked " G2XM PASSWORD, DONE},
        {"eas on " G2XM PASSWORD, DONE},
        {"eas check", "\"alarm\":true"},
        {"calibrate " G2XM PASSWORD, "blf_hz"},
        {"protect on " G2XM PASSWORD, DONE},
        {"protect off " PASSWORD, DONE},
        {"kill " G2XM "--password DEADC0DE --yes", DONE},
        {"config psf=on", DONE},
        {"provision job.csv --journal job.journal --yes", JOB_EPC},
        {"inventory --record run", JOB_EPC},
        {"encode 0614141.812346 --yes", "257BF7194E80"},
    };
    soapy_place("{ chip = \"g2xm\"; epc = \"AAAA\"; " NEAR "}, { chip = \"ucode7\"; " NEAR "}");
    write_file("job.csv", "epc\n" JOB_EPC "\n");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        take_steps(radio, steps, COUNT_OF(steps));
        assert_int_equal(count_of("tag"), 1);
        assert_contains(all_of("tag", "epc"), "257BF7194E80");
        assert_contains(expect(0, "sdrfid decode run.sigmf-meta")->out, JOB_EPC);
    }
}

TEST(other_chips_and_the_older_protocol_have_their_commands)
{
    static const struct step steps[] = {
        {"memconfig --epc AAAA --epc-bits 192 --private-bits 384 --yes", DONE},
        {"untraceable length=16 --epc BBBB0001 " PASSWORD, DONE},
        {"inventory --air epc119", "EF04020000000001"},
    };
    soapy_place("{ chip = \"g2im+\"; epc = \"AAAA\"; " NEAR "},"
                "{ chip = \"ucode8\"; epc = \"BBBB0001\"; access_password = \"1234ABCD\"; " NEAR
                "},"
                "{ chip = \"epc119\"; snr = \"EF04020000000001\"; " NEAR "}");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++) {
        take_steps(radio, steps, COUNT_OF(steps));
        assert_contains(all_of("tag", "epc"), "BBBB");
        assert_null(strstr(all_of("tag", "epc"), "BBBB0001"));
    }
}

/* A UCODE 7 needs -21 dBm. */
TEST(the_lab_measures_a_pattern_a_batch_and_a_spectrum)
{
    for (int radio = 0; radio <= SOAPY_PLAIN; radio++) {
        soapy_place("{ chip = \"ucode7\"; " NEAR "}");
        soapy_expect(0, radio, ",slip_at=0.4",
                     "pattern --region etsi " AT_ONE_CHANNEL THREE_ANGLES "command:true");
        assert_int_equal(count_of("point"), 3);
        for (int i = 0; i < 3; i++)
            assert_near(number_at(line_of("point", i), "sensitivity_dbm"), -21, 0.3);

        soapy_expect(0, radio, "", "spectrum --region etsi --tari 25 --modulation pr-ask");
        assert_true(count_of("band") > 0);

        soapy_place("{ count = 2; chip = \"ucode7\"; " NEAR "}");
        soapy_expect(0, radio, ",pause_at=0.4", "batch --region etsi " AT_ONE_CHANNEL);
        assert_true(SUMMARY("labels") == 2 && SUMMARY("passed") == 2);
    }
}

/* Its rests are seconds without a carrier, in which noise must not pass for a slip. */
TEST(examine_faults_no_good_tag_and_sees_no_slip_that_was_not_there)
{
    static const struct {
        int radio;
        bool slips;
        const char *more;
    } cases[] = {
        {SOAPY_B200, true, ",slip_at=0.2,every_s=0.53"},
        {SOAPY_BLADERF_2, false, ""},
        {SOAPY_LIME, false, ""},
        {SOAPY_PLAIN, false, ",seed=2"},
        {SOAPY_PLAIN, false, ",seed=3"},
    };
    soapy_place("{ chip = \"g2xm\"; " NEAR "}");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        soapy_expect(0, cases[i].radio, cases[i].more,
                     text_of("examine --region fcc --save found-%zu.jsonl", i));
        assert_true(SUMMARY("failed") == 0 && SUMMARY("passed") >= 20);
        assert_int_equal(SUMMARY("realignments") > 0, cases[i].slips);
    }
}

TEST(listening_leaves_the_transmitter_alone)
{
    static const char *const drivers[] = {"uhd,type=b200", "bladerf", "lime", "plain", "hackrf"};
    soapy_use_test_module();
    soapy_place("{ epc = \"AAAA\"; " NEAR "}");
    expect(0, "sdrfid inventory --radio sim:scene.cfg --duration 0.3 --record heard");
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        expect(0,
               "sdrfid listen --frequency 915M --rate 2M --duration 0.3 --format json "
               "--radio soapy:driver=%s,file=heard.sigmf-data,truth=truth.json",
               drivers[i]);
        assert_string_equal(all_of("tag", "epc"), "AAAA");
        assert_true(TRUTH("transmit_calls") == 0);
    }
}

static struct client *begin_reading(struct served served)
{
    struct client *client = client_dial(served.port);
    client_run_accessspec(
        client, ACCESSSPEC(ONCE, ANY_TAG, OP_READ("0001", NO_PASSWORD, IN_USER, "0000", "0002")));
    client_run_rospec(client, EACH_READ(WITH_ALL));
    return client;
}

TEST(an_llrp_client_gets_its_reads_and_outlives_a_lost_radio)
{
    soapy_place("{ chip = \"g2xm\"; epc = \"AAAA\"; user = \"01020304\"; " NEAR "}");
    for (int radio = 0; radio <= SOAPY_PLAIN; radio++) {
        struct served served =
            serve_llrp(text_of("--region fcc %s", soapy_options(radio, ",slip_at=0.2,every_s=40")));
        struct client *client = begin_reading(served);
        const char *report = client_await(client, "C1G2ReadOpSpecResult");
        assert_contains(report, "EPCData=AAAA");
        if (radio == SOAPY_PLAIN)
            assert_null(strstr(report, "Result=0"));
        else
            assert_contains(report, "Result=0 OpSpecID=1 ReadData=01020304");
        assert_int_equal(finish("llrp", served.pid, SIGTERM)->status, 0);
        client_close(client);
        soapy_check_manners();

        const char *lost = radio == SOAPY_PLAIN ? ",lost_at=3" : ",lost_at=0.5";
        served = serve_llrp(text_of("--region etsi %s", soapy_options(radio, lost)));
        client = begin_reading(served);
        client_await(client, "ReaderExceptionEvent");
        await_text("llrp.out", "\"recovered\"");
        client_await(client, "EPCData=AAAA");
        finish("llrp", served.pid, SIGTERM);
        client_close(client);
    }
}

TEST(the_transmitter_goes_off_on_a_signal_and_a_closed_pipe)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    static const struct step endless[] = {
        {"gate", "\"alarm\""},
        {"sweep --from 860M --to 960M --step 100k --distance 0.2", "\"point\""},
        {"pattern " AT_ONE_CHANNEL "--angle-step 0.25 --turntable command:true", "\"point\""},
    };
    soapy_place("{ chip = \"g2xm\"; eas = true; " NEAR "}");
    for (int radio = 0; radio <= SOAPY_PLAIN; radio++) {
        for (size_t i = 0; i < COUNT_OF(endless); i++) {
            pid_t pid = start("long", "sdrfid %s --region lab %s", endless[i].command,
                              soapy_options(radio, ""));
            await_text("long.out", endless[i].said);
            int signal_number = signals[((size_t)radio + i) % COUNT_OF(signals)];
            assert_int_equal(finish("long", pid, signal_number)->status, 0);
            soapy_check_manners();
        }
        run("sdrfid %s --region lab %s | head -1", endless[1].command, soapy_options(radio, ""));
        soapy_check_manners();
    }
}

TEST(the_transmitter_goes_off_after_each_kind_of_error)
{
    static const struct {
        int status;
        const char *command;
    } failures[] = {
        {1, "read --epc BBBB --bank user --count 1"},
        {1, "write --bank tid --word 0 --data 1234"},
        {2, "inventory --record no/such/folder"},
        {2, "inventory --duration 9 >/dev/full"},
        {3, "pattern " AT_ONE_CHANNEL THREE_ANGLES "command:false"},
    };
    soapy_place("{ chip = \"g2xm\"; epc = \"AAAA\"; " NEAR "}");
    for (int radio = 0; radio < SOAPY_PLAIN; radio++)
        for (size_t i = 0; i < COUNT_OF(failures); i++)
            soapy_expect(failures[i].status, radio, "",
                         text_of("%s --region etsi", failures[i].command));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tags_are_read_changed_and_provisioned),
        cmocka_unit_test(other_chips_and_the_older_protocol_have_their_commands),
        cmocka_unit_test(the_lab_measures_a_pattern_a_batch_and_a_spectrum),
        cmocka_unit_test(examine_faults_no_good_tag_and_sees_no_slip_that_was_not_there),
        cmocka_unit_test(listening_leaves_the_transmitter_alone),
        cmocka_unit_test(an_llrp_client_gets_its_reads_and_outlives_a_lost_radio),
        cmocka_unit_test(the_transmitter_goes_off_on_a_signal_and_a_closed_pipe),
        cmocka_unit_test(the_transmitter_goes_off_after_each_kind_of_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
