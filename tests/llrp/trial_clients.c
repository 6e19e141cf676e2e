/* The sequences that five families of clients send, as read from their sources, each twice on one
 * reader; and what takes real time: a client that stalls, and a radio that goes and comes. */
#include <signal.h>
#include <unistd.h>

#include "base/thread.h"
#include "support/emulated.h"
#include "support/llrp_client.h"

#define AN_EPC "EPC_96=3034257BF7194E4000001A85"
#define FOUR_ANTENNAS "0004 0001 0002 0003 0004"
#define TAG "{ chip = \"g2im\"; distance_m = 0.5; epc = \"AAAA0001\"; user = \"CAFE\"; }"

static struct client *greeted(struct served served)
{
    struct client *client = client_dial(served.port);
    const char *greeting = client_next(client);
    assert_contains(greeting, "UTCTimestamp=");
    assert_contains(greeting, "ConnectionAttemptEvent=0");
    return client;
}

static void stop(struct served served)
{
    assert_int_equal(finish("llrp", served.pid, SIGTERM)->status, 0);
}

static void twice(void (*sequence)(struct client *client))
{
    struct served served = serve_llrp("--allow-writes");
    for (size_t i = 0; i < 2; i++) {
        struct client *client = greeted(served);
        sequence(client);
        client_close(client);
        while (occurrences(read_file("llrp.out"), "\"disconnected\"") == i)
            usleep(10000);
    }
    stop(served);
    assert_int_equal(SUMMARY("reads_lost"), 0);
}

/* It takes each response only in its turn, and a report only once its ROSpec is enabled. */
static void sllurp(struct client *client)
{
    const char *got = client_order(client, LLRP_GET_CAPABILITIES, "00");
    size_t powers = occurrences(got, "TransmitPowerLevelTableEntry");
    assert_contains(got, "TransmitPowerLevelTableEntry(Index=1 ");
    assert_contains(got, "C1G2UHFRFModeTableEntry(ModeIdentifier=0 ");
    client_order(client, LLRP_GET_CONFIG, "0000 00 0000 0000");
    client_send(client, LLRP_ENABLE_EVENTS, "");
    client_order(client, LLRP_SET_CONFIG, "00 (244 (245 0000 00) (245 0001 00) (245 0008 00))");
    client_order(client, LLRP_DELETE_ACCESSSPEC, ID_0);
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    client_run_rospec(
        client,
        text_of(ROSPEC(AT_ONCE, ENDLESS,
                       AISPEC(UNTIL_STOPPED, ANTENNA(TRANSMITTER("0001", "%04zX") GEN2(
                                                 EPC_FILTER("0010", "3034", "") SESSION("80")))),
                       REPORTING("01", "0000", "(238 1FC0 (348 00))")),
                powers));
    assert_int_equal(occurrences(client->heard, "\n"), 8);
    client_run_accessspec(client,
                          "(207 00000001 0000 01 00 00000000 (208 00 0000) (209 (338 " ANY_TAG
                          ")" OP_READ("0000", NO_PASSWORD, IN_TID, "0000", "0001") ") (239 01))");
    client_await(client, "C1G2ReadOpSpecResult(Result=0 OpSpecID=0 ReadData=E2");
    client_order(client, LLRP_DELETE_ACCESSSPEC, ID_0);

    /* Nothing is due before the end. */
    sleep(2);
    client_order(client, LLRP_GET_ROSPECS, "");
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    assert_contains(client->heard, "TagSeenCount=");
    assert_null(strstr(client->heard, "EPC_96=E2"));
    client_forget(client);
    client_order(client, LLRP_CLOSE, "");
    assert_int_equal(occurrences(client_drain(client), "\n"), 1);
}

static void crossmgr(struct client *client)
{
    client_order(client, LLRP_SET_CONFIG, "80");
    assert_contains(client_order(client, LLRP_GET_CONFIG, "0000 02 0000 0000"),
                    "AntennaProperties(AntennaConnected=1 AntennaID=1 ");
    client_order(client, LLRP_SET_CONFIG,
                 "00" ANTENNA(GEN2("(335 0000 0000)" SESSION("80"))) KEEPALIVES("000007D0"));
    client_order(client, LLRP_DISABLE_ROSPEC, ID_0);
    assert_contains(client_ask(client, LLRP_DELETE_ROSPEC, "0000007B"), "DELETE_ROSPEC_RESPONSE");
    client_order(client, LLRP_GET_CAPABILITIES, "00");
    client_forget(client);
    client_run_rospec(client, EACH_READ("(238 1600)"));
    double earlier_us = 0;
    for (int i = 0; i < 4; i++) {
        const char *read = client_await(client, AN_EPC " AntennaID=1 PeakRSSI=");
        assert_true(number_after(read, "FirstSeenTimestampUTC=") > earlier_us);
        earlier_us = number_after(read, "FirstSeenTimestampUTC=");
    }
    client_await(client, "KEEPALIVE#");
    client_send(client, LLRP_KEEPALIVE_ACK, "");
    client_order(client, LLRP_DELETE_ROSPEC, ID_1);

    /* Its first-read mode never starts the ROSpec again. */
    client_run_rospec(client, ROSPEC(AT_ONCE, ENDLESS,
                                     AISPEC_ON(FOUR_ANTENNAS, UNTIL_TAGS("01F4", "000001F4"), ""),
                                     REPORTING("02", "0000", "(238 1200)")));
    for (int i = 0; i < 2; i++)
        client_await(client, AN_EPC " AntennaID=1 FirstSeenTimestampUTC=");
    client_order(client, LLRP_DISABLE_ROSPEC, ID_1);
    client_order(client, LLRP_DELETE_ROSPEC, ID_1);

    /* Its writer sets PC and EPC together, up to ten times. */
    client_run_accessspec(
        client, ACCESSSPEC("01 000A", EPC_STARTS("3174"),
                           OP_WRITE("0001", NO_PASSWORD, IN_EPC, "0001", "0003 1000 3174 0042")));
    client_run_rospec(client, ROSPEC(AT_ONCE, ENDLESS, AISPEC(UNTIL_ATTEMPTS("0001"), ""),
                                     REPORTING("02", "0000", EPC_ALONE)));
    client_await(client, "C1G2WriteOpSpecResult(Result=0 OpSpecID=1 NumWordsWritten=3)");
    client_await(client, "EPCData=31740042");
    client_order(client, LLRP_DISABLE_ROSPEC, ID_1);
}

static void edgex(struct client *client)
{
    uint8_t bytes[16];
    client_send_bytes(client, bytes, llrp_spell(bytes, sizeof bytes, "082E 0000000A 00000000"));
    assert_contains(client_next(client), "ERROR_MESSAGE#0 version 2 LLRPStatus(StatusCode=110 ");
    client_order(client, LLRP_SET_CONFIG, "00" KEEPALIVES("00007530"));
    assert_contains(client_order(client, LLRP_GET_CONFIG, "0000 01 0000 0000"),
                    "Identification(IDType=0 ReaderID=02");
    const char *got = client_order(client, LLRP_GET_CAPABILITIES, "00");
    assert_contains(got, "DeviceManufacturerName=0 ");
    assert_contains(got, "FrequencyInformation(");
    assert_contains(got, "C1G2LLRPCapabilities(");
    client_order(client, LLRP_SET_CONFIG, "80" REPORTING("01", "0001", "(238 1500)"));
    client_run_rospec(
        client, ROSPEC(ON_REQUEST, ENDLESS,
                       AISPEC(UNTIL_QUIET("01F4"),
                              ANTENNA("(330 80 (331 40 (332 40 0000 0000) (333 03 00) (334 00))"
                                      "(335 0000 0000) (336 80 01F4 00002710 (337 00)))")),
                       ""));
    client_order(client, LLRP_START_ROSPEC, ID_1);
    assert_contains(client_await(client, AN_EPC " AntennaID=1 PeakRSSI="), "LastSeenTimestampUTC=");
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    client_order(client, LLRP_CLOSE, "");
    assert_null(client_next(client));
}

/* It waits for each response by its type, and for one report each time, be it empty. */
static void ltk(struct client *client)
{
    client_order(client, LLRP_SET_CONFIG, "80" KEEPALIVES("00002710"));
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    for (int empty = 0; empty < 2; empty++) {
        client_run_rospec(client,
                          text_of(ROSPEC(ON_REQUEST, ENDLESS, AISPEC(UNTIL_MS("000001F4"), "%s"),
                                         REPORTING("02", "0000", EPC_ALONE)),
                                  empty ? ANTENNA(GEN2(EPC_FILTER("0010", "FFFF", ""))) : ""));
        for (int i = 0; i < 2; i++) {
            client_order(client, LLRP_START_ROSPEC, ID_1);
            assert_int_equal(occurrences(client_await(client, "RO_ACCESS_REPORT"), AN_EPC), !empty);
        }
        client_order(client, LLRP_DELETE_ROSPEC, ID_1);
    }
    assert_contains(client_ask(client, LLRP_START_ROSPEC, ID_1), "START_ROSPEC_RESPONSE");
    assert_null(strstr(client->heard, "ERROR_MESSAGE"));
}

/* Every id is 0, no status is looked at, and each event makes it start the ROSpec again. */
static void llrp_nodejs(struct client *client)
{
    static const struct {
        unsigned type;
        const char *body;
    } messages[] = {
        {LLRP_SET_CONFIG, "00 (226 80)"},
        {LLRP_ENABLE_EVENTS, ""},
        {LLRP_ADD_ROSPEC,
         ROSPEC(ON_REQUEST, ENDLESS, AISPEC(UNTIL_MS("000003E8"), ""),
                REPORTING("02", "0000", "(238 FFC0) (1023 000067BA 0000008E 01000000)"))},
        {LLRP_ENABLE_ROSPEC, ID_1},
    };
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        client->id = UINT32_MAX;
        client_send(client, messages[i].type, messages[i].body);
    }
    for (int i = 0; i < 2; i++) {
        client->id = UINT32_MAX;
        client_send(client, LLRP_START_ROSPEC, ID_1);
        client_await(client, AN_EPC);
        client_await(client, "ROSpecEvent(EventType=1 ");
    }
}

TEST(sllurps_sequence_works)
{
    twice(sllurp);
}

TEST(crossmgrs_sequence_works)
{
    twice(crossmgr);
}

TEST(edgexs_sequence_works)
{
    twice(edgex);
}

TEST(ltks_sequence_works)
{
    twice(ltk);
}

TEST(llrp_nodejs_sequence_works)
{
    twice(llrp_nodejs);
}

TEST(a_client_that_stalls_stops_no_read_and_is_told_of_the_loss)
{
    struct served served = serve_scene("", "{ count = 20; distance_m = 1.0; }",
                                       "--tari 6.25 --blf 640k --report-queue 100");
    struct client *client = greeted(served);
    client_run_rospec(client, EACH_READ(WITH_ALL));
    await_text("llrp.out", "\"overflow\"");
    client_await(client, "ReportBufferOverflowErrorEvent");
    client_await(client, "TagReportData");
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    size_t told = occurrences(client->heard, "TagReportData");
    client_close(client);
    stop(served);
    assert_true(SUMMARY("reads_lost") > 0);
    assert_int_equal(SUMMARY("reads") - SUMMARY("reads_lost"), told);
}

TEST(a_guessed_ack_serves_an_opspec)
{
    struct served served = serve_scene(HARD_WORLD "latency_us = 1750;", TAG, "--allow-writes");
    struct client *client = greeted(served);
    client_run_accessspec(client,
                          ACCESSSPEC(ONCE, ANY_TAG,
                                     OP_WRITE("0001", NO_PASSWORD, IN_USER, "0001", "0001 F00D")
                                         OP_READ("0002", NO_PASSWORD, IN_USER, "0000", "0002")));
    client_run_rospec(client, EACH_READ(EPC_ALONE));
    assert_contains(client_await(client, "OpSpecResult"), "Result=0 OpSpecID=2 ReadData=CAFEF00D");
    client_await(client, "(EPCData=AAAA0001)");
    client_close(client);
    stop(served);
}

/* The emulator's clock is its own, so the carrier's time is set against the ROSpecs'. */
TEST(through_libiio_the_carrier_is_on_only_for_a_rospec_and_within_the_power)
{
    pid_t emulator = emulation_start((struct emulation){HARD_WORLD, TAG});
    struct served served = serve_llrp("--radio $URI --region etsi --power 3");
    struct client *client = greeted(served);
    client_run_rospec(client, ROSPEC(ON_REQUEST, LASTING("000003E8"), AISPEC(UNTIL_STOPPED, ""),
                                     REPORTING("02", "0000", EPC_ALONE)));
    for (int i = 0; i < 2; i++) {
        client_order(client, LLRP_START_ROSPEC, ID_1);
        client_await(client, "RO_ACCESS_REPORT");
        sleep(2);
    }
    client_close(client);
    stop(served);
    struct truth truth = emulation_stop(emulator);
    assert_between(truth.carrier_on_s, 1.6, 3);
    assert_between(truth.power_dbm, 2, 3.01);
}

TEST(a_radio_that_goes_is_an_event_and_is_waited_for)
{
    pid_t emulator = emulation_start((struct emulation){HARD_WORLD "power_dbm = 20;", TAG});
    struct served served = serve_llrp("--radio $URI --region etsi");
    struct client *client = greeted(served);
    client_run_rospec(client, EACH_READ(EPC_ALONE));
    client_await(client, "AAAA0001");
    finish("emulator", emulator, SIGKILL);
    client_await(client, "ReaderExceptionEvent=");
    client_order(client, LLRP_GET_ROSPECS, "");
    emulator = start("emulator", "sdrfid emulate --radio sim:scene.cfg --listen %s",
                     getenv("URI") + strlen("ip:"));
    client_await(client, "AAAA0001");
    client_close(client);
    stop(served);
    assert_int_equal(count_of("fault"), 1);
    assert_int_equal(count_of("recovered"), 1);
    finish("emulator", emulator, SIGTERM);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sllurps_sequence_works),
        cmocka_unit_test(crossmgrs_sequence_works),
        cmocka_unit_test(edgexs_sequence_works),
        cmocka_unit_test(ltks_sequence_works),
        cmocka_unit_test(llrp_nodejs_sequence_works),
        cmocka_unit_test(a_client_that_stalls_stops_no_read_and_is_told_of_the_loss),
        cmocka_unit_test(a_guessed_ack_serves_an_opspec),
        cmocka_unit_test(through_libiio_the_carrier_is_on_only_for_a_rospec_and_within_the_power),
        cmocka_unit_test(a_radio_that_goes_is_an_event_and_is_waited_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
