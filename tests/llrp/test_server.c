/* The program, with a client on loopback and simulated tags. */
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "support/llrp_client.h"
#include "support/scenes.h"

#define QUICK HARD_WORLD "latency_us = 600;"
#define TAG(epc, more) "{ chip = \"g2im\"; distance_m = 0.5; epc = \"" epc "\"; " more " }"
#define THREE_TAGS TAG("AAAA0001", "") "," TAG("AAAA0002", "") "," TAG("BBBB0003", "")
#define PASSWORD "12345678"

static struct client *greeted(struct served served)
{
    struct client *client = client_dial(served.port);
    assert_contains(client_next(client), "ConnectionAttemptEvent=0");
    return client;
}

static void stop(struct served served, struct client *client)
{
    client_close(client);
    assert_int_equal(finish("llrp", served.pid, SIGTERM)->status, 0);
}

/* The report of one pass over the field. */
static const char *pass(struct client *client, const char *rospec)
{
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    client_run_rospec(client, rospec);
    client_order(client, LLRP_START_ROSPEC, ID_1);
    return client_await(client, "RO_ACCESS_REPORT");
}

/* The entry of the tag that it was run on. */
static const char *access_once(struct client *client, const char *targets, const char *ops)
{
    client_run_accessspec(client, text_of(ACCESSSPEC(ONCE, "%s", "%s"), targets, ops));
    const char *report = pass(client, ONE_PASS(""));
    assert_int_equal(occurrences(report, "AccessSpecID=1"), 1);
    REQUIRE(report);
    const char *start = report;
    for (const char *at = report; at && at < strstr(report, "AccessSpecID=1");
         at = strstr(at + 1, "TagReportData"))
        start = at;
    const char *end = strstr(start + 1, "TagReportData");
    return text_of("%.*s", end ? (int)(end - start) : 1000, start);
}

TEST(it_says_where_it_listens_and_what_it_has_done)
{
    struct served served = serve_scene(QUICK, THREE_TAGS, "");
    struct client *client = greeted(served);
    const char *report = pass(client, ONE_PASS(""));
    assert_int_equal(occurrences(report, "TagReportData"), 3);
    assert_contains(report, "EPCData=BBBB0003 ROSpecID=1 ");
    assert_between(number_after(report, "PeakRSSI=") - 256, -70, -10);
    assert_near(number_after(report, "FirstSeenTimestampUTC=") / 1e6, (double)time(NULL), 120);
    client_ask(client, LLRP_ADD_ACCESSSPEC, ACCESSSPEC(ONCE, ANY_TAG, OP_KILL("0001", PASSWORD)));
    client_order(client, LLRP_CLOSE, "");
    assert_null(client_next(client));
    stop(served, client);
    assert_memory_equal(read_file("llrp.out"), "{\"type\":\"listening\"", 19);
    assert_null(strstr(read_file("llrp.out"), PASSWORD));
    assert_contains(text_at(line_of("refused", 0), "error"), "--allow-writes");
    assert_int_equal(count_of("connected"), 1);
    assert_int_equal(SUMMARY("reads_reported"), SUMMARY("reads"));
    assert_text(line_of("summary", 0), "simulated", "true");
}

TEST(capabilities_end_at_the_region_and_the_power)
{
    struct served served = serve_scene(QUICK, THREE_TAGS, "--region fcc --power 20.5");
    struct client *client = greeted(served);
    const char *got = client_order(client, LLRP_GET_CAPABILITIES, "00");
    assert_contains(got, "(simulated)");
    assert_contains(got, "CommunicationsStandard=1 ");
    assert_contains(got, "TransmitPowerValue=2050) FrequencyInformation(Hopping=1 ");
    assert_contains(got, "902750,");
    assert_int_equal(occurrences(got, ","), 50);
    client_order(client, LLRP_SET_CONFIG, "00 (244" EVENT("0000") ")");
    client_run_rospec(client, EACH_READ(WITH_ALL));
    double channel = number_after(client_await(client, "TagReportData"), "ChannelIndex=");
    client_await(client, "HoppingEvent");
    assert_true(number_after(client_await(client, "TagReportData"), "ChannelIndex=") != channel);
    stop(served, client);
}

TEST(power_channel_mode_and_filters_reach_the_air)
{
    static const struct {
        const char *filters, *epcs;
    } cases[] = {
        {EPC_FILTER("0010", "AAAA", ""), "12"},
        {EPC_FILTER("0020", "AAAA0002", "") EPC_FILTER("0004", "B0", ""), "23"},
        {EPC_FILTER("0010", "AAAA", "(334 03)"), "3"},
        {EPC_FILTER("0010", "AAAA", "(334 00)") EPC_FILTER("0020", "AAAA0001", "(334 03)"), "2"},
        {EPC_FILTER("0000", "", "(333 00 00)"), "123"},
        {"(331 00 (332 80 0000 0010 E280))", ""},
        {"(335 0002 0000)" SESSION("40"), "123"},
    };
    struct served served = serve_scene(QUICK, THREE_TAGS, "--region etsi");
    struct client *client = greeted(served);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *report = pass(client, text_of(ONE_PASS(ANTENNA(GEN2("%s"))), cases[i].filters));
        assert_int_equal(occurrences(report, "TagReportData"), strlen(cases[i].epcs));
        for (const char *digit = cases[i].epcs; *digit; digit++)
            assert_contains(report, text_of("000%c ROSpecID", *digit));
    }
    assert_null(strstr(pass(client, ONE_PASS(ANTENNA(TRANSMITTER("0001", "0001")))), "EPC"));
    assert_int_equal(
        occurrences(pass(client, ONE_PASS(ANTENNA(TRANSMITTER("0003", "0000")))), "ChannelIndex=3"),
        3);
    stop(served, client);
}

TEST(each_opspec_acts_on_the_tag_that_is_meant_and_no_other)
{
    struct served served = serve_scene(
        QUICK,
        TAG("AAAA0001", "user = \"01020304\";") "," TAG("BBBB0002", "") "," TAG("CCCC0003", ""),
        "--allow-writes --sim-state state.json");
    struct client *client = greeted(served);
    assert_contains(access_once(client, "(339 E0 0010 0008 FF 0008 03)",
                                OP_READ("0007", NO_PASSWORD, IN_USER, "0000", "0002")),
                    "C1G2ReadOpSpecResult(Result=0 OpSpecID=7 ReadData=01020304)");

    const char *entry =
        access_once(client, EPC_STARTS("BBBB"),
                    OP_BLOCK_WRITE("0001", NO_PASSWORD, IN_USER, "0000", "0003 111122223333")
                        OP_BLOCK_ERASE("0002", NO_PASSWORD, IN_USER, "0001", "0001")
                            OP_WRITE("0003", NO_PASSWORD, IN_RESERVED, "0002", "0002" PASSWORD)
                                OP_LOCK("0004", PASSWORD, "(345 00 04)"));
    assert_contains(entry, "EPCData=BBBB0002");
    assert_contains(entry, "C1G2BlockWriteOpSpecResult(Result=0 OpSpecID=1 NumWordsWritten=3)");
    assert_contains(entry, "C1G2LockOpSpecResult(Result=0 OpSpecID=4)");

    /* The first that fails is the last. */
    entry = access_once(client, EPC_STARTS("BBBB"),
                        OP_WRITE("0001", NO_PASSWORD, IN_USER, "0000", "0001 DEAD")
                            OP_READ("0002", NO_PASSWORD, IN_USER, "0000", "0001"));
    assert_contains(entry, "C1G2WriteOpSpecResult(Result=2 OpSpecID=1 NumWordsWritten=0))");
    assert_contains(access_once(client, EPC_STARTS("AAAA"),
                                OP_READ("0001", NO_PASSWORD, IN_USER, "0100", "0001")),
                    "C1G2ReadOpSpecResult(Result=1 ");
    assert_contains(access_once(client, EPC_STARTS("AAAA"),
                                OP_WRITE("0001", NO_PASSWORD, IN_EPC, "0001", "0002 0800 D00D")),
                    "Result=0 OpSpecID=1 NumWordsWritten=2");

    assert_contains(access_once(client, EPC_STARTS("CCCC"), OP_KILL("0001", PASSWORD)),
                    "C1G2KillOpSpecResult(Result=1 ");
    assert_contains(access_once(client, EPC_STARTS("CCCC"),
                                OP_WRITE("0001", NO_PASSWORD, IN_RESERVED, "0000", "0002" PASSWORD)
                                    OP_KILL("0002", PASSWORD)),
                    "C1G2KillOpSpecResult(Result=0 OpSpecID=2)");
    assert_null(strstr(client_order(client, LLRP_GET_ACCESSSPECS, ""), "AccessSpec("));
    stop(served, client);
    assert_null(strstr(read_file("llrp.out"), PASSWORD));
    assert_string_equal(all_of("access", "ok"), "true true true true false true false true true");

#define AFTERWARDS "--radio sim:scene.cfg --sim-state state.json --format json"
    expect(0, "sdrfid inventory " AFTERWARDS);
    assert_int_equal(count_of("tag"), 2);
    assert_contains(expect(0, "sdrfid read --epc BBBB0002 --bank user --count 3 " AFTERWARDS)->out,
                    "\"111100003333\"");
    assert_contains(expect(0, "sdrfid read --epc D00D --bank user --count 3 " AFTERWARDS)->out,
                    "\"010203040000\"");
}

TEST(a_radio_without_handles_lists_tags_and_fails_an_opspec)
{
    struct served served =
        serve_scene(HARD_WORLD "latency_us = 10000;", TAG("AAAA0001", ""), "--allow-writes");
    struct client *client = greeted(served);
    assert_contains(
        access_once(client, ANY_TAG, OP_READ("0001", NO_PASSWORD, IN_TID, "0000", "0002")),
        "C1G2ReadOpSpecResult(Result=3 OpSpecID=1 ReadData=)");
    assert_contains(access_once(client, EPC_STARTS("AAAA"),
                                OP_WRITE("0001", NO_PASSWORD, IN_USER, "0000", "0001 CAFE")),
                    "C1G2WriteOpSpecResult(Result=6 OpSpecID=1 NumWordsWritten=0)");
    stop(served, client);
    assert_int_equal(count_of("access"), 1);
    assert_contains(text_at(line_of("access", 0), "error"), "latency");
}

TEST(there_is_one_client_at_a_time_and_the_last_gets_a_farewell)
{
    struct served served = serve_scene(QUICK, THREE_TAGS, "");
    struct client *first = greeted(served);
    struct client *second = client_dial(served.port);
    assert_contains(client_next(second), "ConnectionAttemptEvent=2");
    assert_null(client_next(second));
    assert_contains(client_next(first), "ConnectionAttemptEvent=4");
    client_close(second);

    /* It goes in the middle of a message. */
    client_run_rospec(first, EACH_READ(EPC_ALONE));
    client_send_bytes(first, (const uint8_t[]){0x04, 0x14, 0, 0, 1, 0, 0, 0, 0, 9, 0}, 11);
    client_close(first);
    await_text("llrp.out", "\"disconnected\"");

    struct client *third = greeted(served);
    client_await(third, "AAAA0001");
    kill(served.pid, SIGINT);
    client_await(third, "ConnectionCloseEvent");
    assert_null(client_next(third));
    client_close(third);
    assert_int_equal(finish("llrp", served.pid, 0)->status, 0);
    assert_int_equal(count_of("turned_away"), 1);
}

TEST(a_message_may_come_in_pieces_and_a_huge_one_is_not_waited_for)
{
    struct served served = serve_scene(QUICK, THREE_TAGS, "");
    struct client *client = greeted(served);
    uint8_t bytes[32];
    size_t size =
        llrp_spell(bytes, sizeof bytes, "0415 0000000E 00000001 00000000 0414 7FFFFFFF 00000002");
    for (size_t i = 0; i < size; i++) {
        client_send_bytes(client, bytes + i, 1);
        usleep(2000);
    }
    assert_contains(client_next(client), "DELETE_ROSPEC_RESPONSE#1 LLRPStatus(StatusCode=0 ");
    assert_contains(client_next(client), "ERROR_MESSAGE#2 LLRPStatus(StatusCode=106 ");
    assert_contains(client_drain(client), "ConnectionCloseEvent");
    client_close(client);
    stop(served, greeted(served));
}

TEST(it_dials_out_and_again_when_the_client_is_lost)
{
    unsigned port = 0;
    int listener = listen_on_loopback(&port);
    pid_t pid = start("llrp", "sdrfid llrp --connect 127.0.0.1:%u --format json", port);
    for (int i = 0; i < 2; i++) {
        struct client *client = client_accept(listener);
        assert_contains(client_next(client), "ConnectionAttemptEvent=0");
        client_order(client, LLRP_GET_ROSPECS, "");
        client_close(client);
    }
    close(listener);
    await_text("llrp.out", "\"unreachable\"");
    assert_int_equal(finish("llrp", pid, SIGTERM)->status, 0);
    assert_int_equal(count_of("listening"), 0);
    assert_text(line_of("dialling", 0), "uri", text_of("llrp://127.0.0.1:%u", port));
}

TEST(a_bad_address_is_refused_by_name)
{
    unsigned port = 0;
    int listener = listen_on_loopback(&port);
    assert_usage_error("Address already in use", "sdrfid llrp --listen 127.0.0.1:%u", port);
    assert_usage_error("--listen: '5084' is not an address", "sdrfid llrp --listen 5084");
    assert_usage_error("is not an address", "sdrfid llrp --listen 127.0.0.1:65536");
    assert_usage_error("port 0", "sdrfid llrp --connect 127.0.0.1:0");
    close(listener);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_says_where_it_listens_and_what_it_has_done),
        cmocka_unit_test(capabilities_end_at_the_region_and_the_power),
        cmocka_unit_test(power_channel_mode_and_filters_reach_the_air),
        cmocka_unit_test(each_opspec_acts_on_the_tag_that_is_meant_and_no_other),
        cmocka_unit_test(a_radio_without_handles_lists_tags_and_fails_an_opspec),
        cmocka_unit_test(there_is_one_client_at_a_time_and_the_last_gets_a_farewell),
        cmocka_unit_test(a_message_may_come_in_pieces_and_a_huge_one_is_not_waited_for),
        cmocka_unit_test(it_dials_out_and_again_when_the_client_is_lost),
        cmocka_unit_test(a_bad_address_is_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
