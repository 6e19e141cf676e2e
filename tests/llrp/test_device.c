/* The protocol, with the test in the place of the network, the clock and the radio. */
#include "base/rng.h"
#include "base/text.h"
#include "support/llrp_client.h"

#define IDLE_ROSPEC ROSPEC(ON_REQUEST, ENDLESS, AISPEC(UNTIL_STOPPED, ""), "")
#define TID_READ OP_READ("0001", NO_PASSWORD, IN_TID, "0000", "0002")
#define USER_WRITE OP_WRITE("0001", NO_PASSWORD, IN_USER, "0000", "0001 CAFE")
#define ROSPEC_EVENTS "00 (244 " EVENT("0002") ")"
#define STARTED(id) "ROSpecEvent(EventType=0 ROSpecID=" #id
#define ENDED(id) "ROSpecEvent(EventType=1 ROSpecID=" #id

static struct client *greeted(size_t queue_entries, bool allows_writes)
{
    struct client *client = client_attach(device_for_tests(queue_entries, allows_writes));
    assert_contains(client_next(client),
                    "(UTCTimestamp=1000000000000000 ConnectionAttemptEvent=0)");
    client_forget(client);
    return client;
}

static void discard(struct client *client)
{
    struct llrp_device *device = client->device;
    client_close(client);
    llrp_device_destroy(device);
}

static struct client *reconnected(struct client *client)
{
    struct llrp_device *device = client->device;
    client_close(client);
    return client_attach(device);
}

static void sight(struct client *client, uint16_t serial, int8_t rssi_dbm, uint64_t time_us)
{
    struct llrp_entry entry = {.identity = {.pc = 0x3000, .epc = {0x3034, [5] = serial}},
                               .first_us = time_us,
                               .last_us = time_us,
                               .rssi_dbm = rssi_dbm,
                               .channel = 2,
                               .count = 1};
    REQUIRE(client->device->schedule.active);
    llrp_schedule_sight(&client->device->schedule, &entry, false);
}

static const char *since(struct client *client)
{
    client_forget(client);
    return client_drain(client);
}

static const char *at_air_time(struct client *client, double air_s)
{
    llrp_schedule_advance(&client->device->schedule, air_s, true);
    return since(client);
}

static const char *at_clock(struct client *client, double clock_s)
{
    llrp_device_tick(client->device, clock_s, 1e9 + clock_s);
    return since(client);
}

TEST(a_response_has_the_standards_bytes)
{
    struct client *client = greeted(16, false);
    uint8_t wanted[32];
    client_order(client, LLRP_DELETE_ROSPEC, ID_0);
    assert_memory_equal(
        client->bytes, wanted,
        llrp_spell(wanted, sizeof wanted, "041F 00000012 00000001 011F0008 0000 0000"));
    discard(client);
}

TEST(capabilities_and_configuration_come_whole_or_in_parts)
{
    static const char *const capabilities[] = {
        "GeneralDeviceCapabilities(MaxNumberOfAntennaSupported=1 ", " LLRPCapabilities(",
        "FixedFrequencyTable=865700,866300,", "C1G2LLRPCapabilities("};
    static const char *const settings[] = {
        "Identification(",
        "AntennaProperties(AntennaConnected=1",
        "RFTransmitter(HopTableID=1 ChannelIndex=1 TransmitPower=3)",
        "ROReportSpec(",
        "ReaderEventNotificationSpec(",
        "AccessReportSpec=",
        "LLRPConfigurationStateValue=",
        "KeepaliveSpec(",
        NULL,
        NULL,
        "EventsAndReports("};
    struct client *client = greeted(16, false);
    for (size_t wanted = 0; wanted <= COUNT_OF(capabilities); wanted++) {
        const char *got = client_order(client, LLRP_GET_CAPABILITIES, text_of("%02zX", wanted));
        for (size_t i = 0; i < COUNT_OF(capabilities); i++)
            assert_int_equal(occurrences(got, capabilities[i]), wanted == 0 || wanted == i + 1);
    }
    for (size_t wanted = 0; wanted <= COUNT_OF(settings); wanted++) {
        const char *got =
            client_order(client, LLRP_GET_CONFIG, text_of("0000 %02zX 0000 0000", wanted));
        for (size_t i = 0; i < COUNT_OF(settings); i++)
            if (settings[i])
                assert_int_equal(occurrences(got, settings[i]), wanted == 0 || wanted == i + 1);
    }
    discard(client);
}

static char *whole_state(struct client *client)
{
    char *state = calloc(1, 8000);
    REQUIRE(state);
    text_append(state, 8000, "%s",
                strchr(client_order(client, LLRP_GET_CONFIG, "0000 00 0000 0000"), ' '));
    text_append(state, 8000, "%s", strchr(client_order(client, LLRP_GET_ROSPECS, ""), ' '));
    text_append(state, 8000, "%s", strchr(client_order(client, LLRP_GET_ACCESSSPECS, ""), ' '));
    return state;
}

#define SECOND(start, stop, aispecs) ROSPEC_AS(ID_2, "00", start, stop, aispecs, "")
#define SECOND_WITH(settings) SECOND(AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ANTENNA(settings)))
#define BAD_FIELD(number, code) "FieldError(FieldNum=" #number " ErrorCode=" #code ")"
#define BAD_PARAMETER(type, code) "ParameterError(ParameterType=" #type " ErrorCode=" #code
#define NINE(text) text text text text text text text text text

TEST(a_faulty_message_is_refused_with_its_fault_and_changes_nothing)
{
    static const struct {
        unsigned type, status;
        const char *body, *part;
    } cases[] = {
        {1023, 109, "0000651A 15 00000000", "ERROR_MESSAGE#"},
        {61, 109, "", "ERROR_MESSAGE#"},
        {1, 101, "", "GET_READER_CAPABILITIES_RESPONSE#"},
        {1, 101, "05", BAD_FIELD(0, 301)},
        {1, 111, "00 (1023 0000651A 00000015)", BAD_PARAMETER(1023, 209)},
        {2, 101, "0002 03 0000 0000", "one antenna"},
        {2, 101, "0000 09 0001 0000", BAD_FIELD(2, 301)},
        {3, 111, "80 (219 0001 80)", "GPOWriteData is not supported"},
        {3, 100, "80 (220 01 00000000)", BAD_FIELD(1, 301)},
        {3, 104, "80" KEEPALIVES(ID_1) KEEPALIVES(ID_1), BAD_PARAMETER(220, 204)},
        {3, 100, "00 (221 80 0001 0100)", "AntennaGain"},
        {3, 100, "80" ANTENNA(TRANSMITTER("0001", "0004")), BAD_FIELD(2, 301)},
        {3, 100, "00" ANTENNA(TRANSMITTER("0003", "0001")), BAD_FIELD(1, 301)},
        {3, 107, "00 (999 00)", BAD_PARAMETER(999, 207)},
        {3, 102, "00" ENDLESS, BAD_PARAMETER(182, 202)},
        {3, 100, "00 00DC00FF 01", "claims 255 bytes"},
        {3, 100, "00 00DC0000", "claims 0 bytes"},
        {3, 100, "00 00", "stray bytes"},
        {20, 103, "", BAD_PARAMETER(177, 203)},
        {20, 100, IDLE_ROSPEC, "1 is in use"},
        {20, 100, ROSPEC_AS(ID_0, "00", AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ""), ""), "be 0"},
        {20, 100, ROSPEC_AS(ID_2, "08", AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ""), ""),
         BAD_FIELD(1, 301)},
        {20, 100, "(177 00000002 00 02 (178" AT_ONCE ENDLESS ")" AISPEC(UNTIL_STOPPED, "") ")",
         "must be disabled"},
        {20, 100, SECOND("(179 03 (181 0001 80 00000000))", ENDLESS, AISPEC(UNTIL_STOPPED, "")),
         "no inputs"},
        {20, 100, SECOND("(179 02)", ENDLESS, AISPEC(UNTIL_STOPPED, "")), BAD_PARAMETER(180, 203)},
        {20, 100, SECOND(AT_ONCE, ENDLESS, "(187 0001)"), BAD_PARAMETER(187, 209)},
        {20, 100, SECOND(AT_ONCE, ENDLESS, NINE(AISPEC(UNTIL_STOPPED, ""))),
         BAD_PARAMETER(183, 205)},
        {20, 100, SECOND(AT_ONCE, ENDLESS, AISPEC_ON("0001 0002", UNTIL_STOPPED, "")), "antenna 1"},
        {20, 100, SECOND_WITH(TRANSMITTER("0001", "0004")),
         BAD_PARAMETER(222, 200) " " BAD_PARAMETER(224, 201) " " BAD_FIELD(2, 301)},
        {20, 100, SECOND_WITH(GEN2("(335 03E8 0000)")), "ModeIndex"},
        {20, 100, SECOND_WITH(GEN2(NINE(EPC_FILTER("0008", "30", "")))), BAD_PARAMETER(331, 205)},
        {20, 100, SECOND_WITH(GEN2(EPC_FILTER("0010", "30", ""))), "too short"},
        {21, 101, ID_2, "2 does not exist"},
        {22, 101, ID_1, "1 is disabled"},
        {23, 101, ID_0, "0 does not exist"},
        {40, 100, ACCESSSPEC(ALWAYS, ANY_TAG, ""), "an OpSpec is missing"},
        {40, 100, ACCESSSPEC(ALWAYS, ANY_TAG, NINE(TID_READ)), BAD_PARAMETER(341, 205)},
        {40, 100, ACCESSSPEC(ALWAYS, "(339 60 0020 0010 FFFF 0008 30)", TID_READ), "shorter"},
        {40, 100, ACCESSSPEC(ALWAYS, ANY_TAG, TID_READ USER_WRITE), BAD_PARAMETER(342, 209)},
        {40, 100, ACCESSSPEC(ALWAYS, ANY_TAG, OP_KILL("0001", ID_1)), "it is not allowed"},
        {40, 100, ACCESSSPEC(ALWAYS, ANY_TAG, OP_LOCK("0001", ID_1, "(345 00 02)")), "not allowed"},
        {40, 100,
         ACCESSSPEC(ALWAYS, ANY_TAG, OP_BLOCK_ERASE("0001", ID_0, IN_USER, "0000", "0001")),
         "not allowed"},
        {40, 100,
         ACCESSSPEC(ALWAYS, ANY_TAG, OP_BLOCK_WRITE("0001", ID_0, IN_USER, "0000", "0001 CAFE")),
         "not allowed"},
        {42, 101, ID_1, "1 does not exist"},
    };
    struct client *client = greeted(16, false);
    client_order(client, LLRP_ADD_ROSPEC, IDLE_ROSPEC);
    client_order(client, LLRP_SET_CONFIG, "00" KEEPALIVES("00001000"));
    char *before = whole_state(client);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *response = client_ask(client, cases[i].type, cases[i].body);
        assert_contains(response, cases[i].part);
        assert_contains(response, text_of("StatusCode=%u ", cases[i].status));
        char *after = whole_state(client);
        assert_string_equal(after, before);
        free(after);
    }
    free(before);
    discard(client);
}

TEST(a_write_to_every_tag_is_refused_if_one_was_probably_meant)
{
    struct client *client = greeted(16, true);
    assert_contains(client_ask(client, LLRP_ADD_ACCESSSPEC,
                               ACCESSSPEC(ONCE, "(339 60 0020 0000 0010 3034)", USER_WRITE)),
                    "every tag would be changed");
    discard(client);
}

TEST(another_version_is_told_in_its_own_and_an_error_gets_no_answer)
{
    struct client *client = greeted(16, false);
    uint8_t bytes[64];
    client_send_bytes(
        client, bytes,
        llrp_spell_message(bytes, sizeof bytes, (struct llrp_header){2, 46, 0, 77}, ""));
    assert_contains(client_next(client), "ERROR_MESSAGE#77 version 2 LLRPStatus(StatusCode=110 ");
    client_send(client, LLRP_ERROR_MESSAGE, "(287 0064 0000)");
    client_send(client, LLRP_KEEPALIVE_ACK, "");
    client_send(client, LLRP_ENABLE_EVENTS, "");
    assert_null(client_next(client));
    discard(client);
}

TEST(a_message_of_an_impossible_size_ends_the_connection_at_its_header)
{
    static const uint32_t sizes[] = {9, LLRP_MOST_BYTES + 1, UINT32_MAX};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct client *client = greeted(16, false);
        uint8_t bytes[16];
        struct llrp_header header = {1, LLRP_ADD_ROSPEC, sizes[i], 5};
        client_send_bytes(client, bytes, llrp_spell_message(bytes, sizeof bytes, header, ""));
        assert_contains(client_next(client), "ERROR_MESSAGE#5 ");
        assert_contains(client_next(client), "ConnectionCloseEvent()");
        assert_true(client->device->closing);
        discard(client);
    }
}

TEST(a_message_may_be_neither_too_deep_nor_too_crowded)
{
    static char body[4 * LLRP_MOST_BYTES];
    static uint8_t bytes[LLRP_MOST_BYTES];
    static struct llrp_tree tree;
    struct llrp_fault fault;
    /* Only an error can hold its own kind. */
    snprintf(body, sizeof body, "(287 0064 0000 %s %s %s %s)", NINE("(289 00B1 00C8"),
             NINE("(289 00B1 00C8"), NINE(")"), NINE(")"));
    llrp_spell_message(bytes, sizeof bytes, (struct llrp_header){1, LLRP_ERROR_MESSAGE, 0, 1},
                       body);
    assert_false(llrp_parse(&tree, bytes, &fault));
    assert_contains(fault.text, "10 deep");

    struct client *client = greeted(16, false);
    size_t length = (size_t)sprintf(body, "00");
    for (int i = 0; i < LLRP_MOST_NODES; i++)
        length += (size_t)sprintf(body + length, "(222 0001)");
    assert_contains(client_ask(client, LLRP_SET_CONFIG, body), "StatusCode=105 ");
    discard(client);
}

TEST(specs_are_listed_as_given_with_their_states)
{
    struct client *client = greeted(16, false);
    const char *query = "0000 07 0000 0000";
    double first = number_after(client_order(client, LLRP_GET_CONFIG, query), "StateValue=");
    client_order(client, LLRP_ADD_ROSPEC, IDLE_ROSPEC);
    assert_true(number_after(client_order(client, LLRP_GET_CONFIG, query), "StateValue=") != first);
    assert_contains(client_order(client, LLRP_GET_ROSPECS, ""), "Priority=0 CurrentState=0 ");
    client_order(client, LLRP_ENABLE_ROSPEC, ID_0);
    assert_contains(client_order(client, LLRP_GET_ROSPECS, ""), "CurrentState=1 ");
    assert_false(client->device->schedule.order.active);
    client_order(client, LLRP_START_ROSPEC, ID_1);
    assert_contains(client_order(client, LLRP_GET_ROSPECS, ""), "CurrentState=2 ");
    assert_true(client->device->schedule.order.active);
    client_order(client, LLRP_STOP_ROSPEC, ID_1);
    assert_contains(client_order(client, LLRP_GET_ROSPECS, ""), "CurrentState=1 ");
    assert_false(client->device->schedule.order.active);

    client_run_accessspec(client, ACCESSSPEC(ALWAYS, ANY_TAG, TID_READ));
    assert_contains(client_order(client, LLRP_GET_ACCESSSPECS, ""), "CurrentState=1 ");
    client_order(client, LLRP_DISABLE_ACCESSSPEC, ID_1);
    assert_contains(client_order(client, LLRP_GET_ACCESSSPECS, ""), "CurrentState=0 ");

    client_order(client, LLRP_START_ROSPEC, ID_1);
    client_order(client, LLRP_SET_CONFIG, "80");
    assert_false(client->device->schedule.order.active);
    assert_null(strstr(client_order(client, LLRP_GET_ROSPECS, ""), "ROSpec("));
    assert_null(strstr(client_order(client, LLRP_GET_ACCESSSPECS, ""), "AccessSpec("));
    discard(client);
}

/* The mask is a whole byte, since llrpjs, which encodes all this again, rounds its length up. */
TEST(a_spec_comes_back_byte_for_byte)
{
    static const struct {
        unsigned add, get;
        const char *spec;
    } cases[] = {
        {LLRP_ADD_ROSPEC, LLRP_GET_ROSPECS,
         ROSPEC(EVERY(ID_1, ID_2), ENDLESS,
                AISPEC(UNTIL_QUIET("0064"),
                       ANTENNA(GEN2(EPC_FILTER("0008", "30",
                                               "(333 01 02)") "(336 40 0004 00000000 (337 80))"))),
                "")},
        {LLRP_ADD_ACCESSSPEC, LLRP_GET_ACCESSSPECS,
         ACCESSSPEC(ONCE, EPC_STARTS("3034"),
                    USER_WRITE OP_KILL("0002", ID_1) OP_LOCK("0003", ID_1, "(345 00 02)")
                        OP_BLOCK_ERASE("0004", ID_0, IN_USER, "0000", "0001")
                            OP_BLOCK_WRITE("0005", ID_0, IN_USER, "0000", "0001 CAFE"))},
    };
    struct client *client = greeted(16, true);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t wanted[512];
        client_order(client, cases[i].add, cases[i].spec);
        client_order(client, cases[i].get, "");
        size_t size =
            llrp_spell(wanted, sizeof wanted, text_of("(287 0000 0000) %s", cases[i].spec));
        assert_memory_equal(client->bytes + LLRP_HEADER_BYTES, wanted, size);
    }
    discard(client);
}

TEST(a_rospec_inherits_what_it_does_not_set)
{
    struct client *client = greeted(16, false);
    const struct llrp_antenna *antenna = &client->device->schedule.order.antenna;
    client_order(client, LLRP_SET_CONFIG,
                 "80" ANTENNA(TRANSMITTER("0002", "0002") GEN2(EPC_FILTER("0008", "30", "")))
                     REPORTING("01", "0001", EPC_ALONE));
    assert_contains(client_order(client, LLRP_GET_CONFIG, "0001 03 0000 0000"), "TagMask=30)");
    client_run_rospec(
        client, ROSPEC(AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ANTENNA(GEN2(SESSION("40")))), ""));
    assert_int_equal(antenna->power, 2);
    assert_int_equal(antenna->channel, 2);
    assert_int_equal(antenna->filter_count, 1);
    assert_int_equal(antenna->session, 1);
    sight(client, 1, -50, 5);
    assert_contains(client_next(client), " TagReportData(EPC_96=303400000000000000000001) \n");
    discard(client);
}

TEST(sightings_merge_until_they_are_reported)
{
    struct client *client = greeted(16, false);
    client_run_rospec(client, ROSPEC(AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ""),
                                     REPORTING("00", "0001", WITH_ALL)));
    sight(client, 1, -60, 10);
    sight(client, 2, -70, 20);
    sight(client, 1, -50, 30);
    sight(client, 1, -55, 40);
    assert_null(client_next(client));
    const char *report = client_ask(client, LLRP_GET_REPORT, "");
    assert_int_equal(occurrences(report, "TagReportData"), 2);
    assert_contains(report, "0001 ROSpecID=1 SpecIndex=1 InventoryParameterSpecID=1 AntennaID=1 "
                            "PeakRSSI=206 ChannelIndex=2 FirstSeenTimestampUTC=10 "
                            "LastSeenTimestampUTC=40 TagSeenCount=3 C1G2_PC=12288 C1G2_CRC=");
    assert_null(strstr(client_ask(client, LLRP_GET_REPORT, ""), "TagReportData"));
    discard(client);
}

/* Gen2, annex F: the StoredCRC of an EPC of one word. */
TEST(an_epc_of_another_length_has_its_own_parameter_and_the_tags_crc)
{
    struct client *client = greeted(16, false);
    struct llrp_entry entry = {.identity = {.pc = 0x0800, .epc = {0x1111}}, .count = 1};
    client_run_rospec(client, EACH_READ("(238 0000 (348 80))"));
    llrp_schedule_sight(&client->device->schedule, &entry, false);
    assert_contains(client_next(client), text_of("(EPCData=1111 C1G2_CRC=%u)", 0xCCAE));
    discard(client);
}

TEST(every_n_reads_make_a_report_and_the_rest_precedes_the_deletion)
{
    struct client *client = greeted(16, false);
    client_run_rospec(client, ROSPEC(AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ""),
                                     REPORTING("01", "0003", EPC_ALONE)));
    for (int i = 0; i < 7; i++)
        sight(client, 1, -50, 1);
    client_send(client, LLRP_DELETE_ROSPEC, ID_0);
    assert_int_equal(occurrences(client_next(client), "TagReportData"), 3);
    assert_int_equal(occurrences(client_next(client), "TagReportData"), 3);
    assert_int_equal(occurrences(client_next(client), "TagReportData"), 1);
    assert_contains(client_next(client), "DELETE_ROSPEC_RESPONSE");
    discard(client);
}

TEST(each_stop_trigger_ends_its_spec)
{
    struct client *client = greeted(16, false);
    struct llrp_schedule *schedule = &client->device->schedule;
    client_order(client, LLRP_SET_CONFIG, "00 (244 " EVENT("0002") EVENT("0007") ")");
    client_run_rospec(client,
                      ROSPEC(ON_REQUEST, LASTING("00002710"),
                             AISPEC(UNTIL_MS("000003E8"), "") AISPEC(UNTIL_TAGS("0002", ID_0), "")
                                 AISPEC(UNTIL_TAGS("0002", "000003E8"), "")
                                     AISPEC(UNTIL_ATTEMPTS("0002"), "")
                                         AISPEC(UNTIL_QUIET("03E8"), "") AISPEC(UNTIL_STOPPED, ""),
                             REPORTING("02", "0000", "(238 4000)")));
    client_order(client, LLRP_START_ROSPEC, ID_1);
    assert_contains(at_air_time(client, 100), STARTED(1));
    assert_string_equal(at_air_time(client, 100.99), "");
    assert_contains(at_air_time(client, 101), "ROSpecID=1 SpecIndex=1 ");

    sight(client, 1, -50, 1);
    assert_string_equal(at_air_time(client, 102), "");
    sight(client, 2, -50, 1);
    assert_contains(at_air_time(client, 102), "SpecIndex=2 ");
    assert_string_equal(at_air_time(client, 102.99), "");
    assert_contains(at_air_time(client, 103), "SpecIndex=3 ");

    llrp_schedule_attempted(schedule, schedule->stint, 3, 4);
    assert_string_equal(at_air_time(client, 104), "");
    llrp_schedule_attempted(schedule, schedule->stint, 3, 4);
    assert_contains(at_air_time(client, 104),
                    "SpecIndex=4 C1G2SingulationDetails(NumCollisionSlots=6 NumEmptySlots=8)");

    at_air_time(client, 104);
    llrp_schedule_attempted(schedule, schedule->stint, 0, 0);
    at_air_time(client, 104.5);
    sight(client, 1, -50, 1);
    assert_string_equal(at_air_time(client, 105.4), "");
    sight(client, 1, -50, 1);
    assert_contains(at_air_time(client, 105.5), "SpecIndex=5 ");

    assert_string_equal(at_air_time(client, 109.99), "");
    const char *end = at_air_time(client, 110);
    assert_contains(end,
                    "0002 SpecIndex=2) TagReportData(EPC_96=303400000000000000000001 SpecIndex=5)");
    assert_contains(strstr(end, "TagReportData"), ENDED(1));
    assert_false(schedule->order.active);
    discard(client);
}

TEST(a_periodic_rospec_starts_by_the_clock_and_reports_even_nothing)
{
    struct client *client = greeted(16, false);
    client_order(client, LLRP_SET_CONFIG, ROSPEC_EVENTS);
    client_run_rospec(client,
                      ROSPEC(EVERY("000003E8", "00001388"), LASTING("00000064"),
                             AISPEC(UNTIL_STOPPED, ""), REPORTING("02", "0000", EPC_ALONE)));
    for (int run = 0; run < 3; run++) {
        assert_string_equal(at_clock(client, 5 * run + 0.99), "");
        assert_contains(at_clock(client, 5 * run + 1), STARTED(1));
        at_air_time(client, run);
        assert_contains(at_air_time(client, run + 0.11), "RO_ACCESS_REPORT");
    }
    client_order(client, LLRP_DELETE_ROSPEC, ID_1);

    /* Once, 30 s after 1e9 s of UTC. */
    client_run_rospec(client, ROSPEC("(179 02 (180 00000000 00000000 (128 00038D7EA6904380)))",
                                     ENDLESS, AISPEC(UNTIL_STOPPED, ""), ""));
    assert_string_equal(at_clock(client, 29.9), "");
    assert_contains(at_clock(client, 30.1), STARTED(1));
    discard(client);
}

TEST(a_more_urgent_rospec_preempts_and_one_that_starts_at_once_runs_again)
{
    struct client *client = greeted(16, false);
    client_order(client, LLRP_SET_CONFIG, ROSPEC_EVENTS);
    client_run_rospec(client,
                      ROSPEC_AS(ID_1, "03", AT_ONCE, ENDLESS, AISPEC(UNTIL_STOPPED, ""), ""));
    client_order(client, LLRP_ADD_ROSPEC,
                 SECOND(ON_REQUEST, LASTING("00000064"), AISPEC(UNTIL_STOPPED, "")));
    client_order(client, LLRP_ENABLE_ROSPEC, ID_2);
    client_order(client, LLRP_START_ROSPEC, ID_2);
    assert_contains(client_next(client), "(EventType=2 ROSpecID=1 PreemptingROSpecID=2)");
    assert_contains(client_ask(client, LLRP_START_ROSPEC, ID_1), "no higher priority");
    at_air_time(client, 0);
    assert_contains(strstr(at_air_time(client, 1), ENDED(2)), STARTED(1));
    discard(client);
}

TEST(keepalives_keep_their_period_and_do_not_pile_up)
{
    struct client *client = greeted(16, false);
    client_order(client, LLRP_SET_CONFIG, "00" KEEPALIVES("000007D0"));
    assert_string_equal(at_clock(client, 1.9), "");
    assert_contains(at_clock(client, 2.1), "KEEPALIVE#1073741");
    assert_contains(at_clock(client, 4), "KEEPALIVE#");
    for (int clock_s = 5; clock_s < 100; clock_s++)
        llrp_device_tick(client->device, clock_s, 1e9);
    assert_int_equal(occurrences(since(client), "KEEPALIVE#"), 1);
    discard(client);
}

TEST(a_full_queue_keeps_the_oldest_reads_and_says_so_once)
{
    struct client *client = greeted(20, false);
    client_run_rospec(client, EACH_READ(EPC_ALONE));
    for (uint16_t i = 0; i < 1000; i++)
        sight(client, i, -50, 1);
    const char *heard = since(client);
    assert_int_equal(occurrences(heard, "TagReportData"), 20);
    assert_contains(heard, "0013)");
    assert_int_equal(occurrences(heard, "ReportBufferLevelWarningEvent=80"), 1);
    assert_int_equal(occurrences(heard, "ReportBufferOverflowErrorEvent"), 1);
    assert_int_equal(client->device->outbox.counts.lost, 980);
    sight(client, 0xABCD, -50, 1);
    assert_contains(since(client), "ABCD)");
    discard(client);
}

TEST(reports_and_the_news_of_a_loss_wait_for_the_next_client)
{
    struct client *client = greeted(20, false);
    struct client gone = {.device = client->device};
    client_run_rospec(client, EACH_READ(EPC_ALONE));
    client_close(client);
    for (uint16_t i = 0; i < 30; i++)
        sight(&gone, i, -50, 1);
    client = client_attach(gone.device);
    assert_contains(client_next(client), "ConnectionAttemptEvent=0");
    client_ask(client, LLRP_GET_REPORT, "");
    assert_int_equal(occurrences(client->heard, "TagReportData"), 20);
    assert_contains(client_drain(client), "ReportBufferOverflowErrorEvent");
    discard(client);
}

TEST(events_and_reports_are_held_until_a_new_client_asks)
{
    struct client *client = greeted(20, false);
    client_order(client, LLRP_SET_CONFIG, "00 (226 80)");
    client_run_rospec(client, EACH_READ(EPC_ALONE));
    client = reconnected(client);
    sight(client, 1, -50, 1);
    llrp_device_failed(client->device, "no \xFF radio");
    client_order(client, LLRP_GET_ROSPECS, "");
    assert_int_equal(occurrences(client_drain(client), "\n"), 2);
    client_send(client, LLRP_ENABLE_EVENTS, "");
    assert_contains(client_drain(client), "TagReportData");
    assert_contains(client->heard, "ReaderExceptionEvent=\"no ? radio\"");
    discard(client);
}

TEST(a_write_or_a_password_does_not_outlast_its_client)
{
    struct client *client = greeted(16, true);
    client_run_accessspec(client, ACCESSSPEC(ALWAYS, ANY_TAG, USER_WRITE));
    client_order(client, LLRP_ADD_ACCESSSPEC, ACCESSSPEC_AS(ID_2, ALWAYS, ANY_TAG, TID_READ));
    client_order(client, LLRP_ADD_ACCESSSPEC,
                 ACCESSSPEC_AS("00000003", ALWAYS, ANY_TAG,
                               OP_READ("0001", "12345678", IN_USER, "0000", "0001")));
    client = reconnected(client);
    const char *list = client_order(client, LLRP_GET_ACCESSSPECS, "");
    assert_int_equal(occurrences(list, "AccessSpec("), 1);
    assert_contains(list, "AccessSpecID=2 ");
    discard(client);
}

TEST(a_client_that_reads_no_replies_is_no_longer_read_either)
{
    struct client *client = greeted(16, false);
    uint8_t bytes[16];
    struct llrp_header header = {1, LLRP_GET_CAPABILITIES, 0, 1};
    size_t size = llrp_spell_message(bytes, sizeof bytes, header, "00");
    size_t taken = 0;
    while (llrp_device_receive(client->device, bytes, size, &(struct llrp_verdict){0}) > 0)
        REQUIRE(++taken < 100000);
    for (size_t i = 0; i < taken; i++)
        REQUIRE(llrp_outbox_pull(
            &client->device->outbox,
            &(struct llrp_writer){.bytes = client->bytes, .capacity = sizeof client->bytes}));
    client_order(client, LLRP_GET_ROSPECS, "");
    discard(client);
}

TEST(no_read_is_lost_uncounted_or_told_twice_whatever_the_client_does)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct client *client = greeted(40, false);
        uint64_t told = 0;
        struct rng rng = {seed};
        client_run_rospec(client, text_of(ROSPEC(AT_ONCE, ENDLESS, AISPEC(UNTIL_MS("00000064"), ""),
                                                 REPORTING("%02X", "%04X", WITH_COUNT)),
                                          (unsigned)(seed % 3), (unsigned)(seed % 5 * 13)));
        for (int step = 0; step <= 600; step++) {
            uint64_t choice = rng_next(&rng) % 100;
            if (choice < 2 && step < 600)
                client = reconnected(client);
            else if (choice < 4 || step == 600)
                client_send(client, LLRP_GET_REPORT, "");
            else if (choice < 10)
                llrp_schedule_advance(&client->device->schedule, step / 100.0, true);
            else
                sight(client, (uint16_t)(rng_next(&rng) % 60), -50, 1);
            for (const char *at = choice % 20 == 0 || step == 600 ? since(client) : "";
                 (at = strstr(at, "TagSeenCount=")); at++)
                told += (uint64_t)number_after(at, "=");
        }
        const struct llrp_counts *counts = &client->device->outbox.counts;
        assert_int_equal(told, counts->reported);
        assert_int_equal(told + counts->lost, counts->reads);
        assert_true(told > 100);
        discard(client);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_response_has_the_standards_bytes),
        cmocka_unit_test(capabilities_and_configuration_come_whole_or_in_parts),
        cmocka_unit_test(a_faulty_message_is_refused_with_its_fault_and_changes_nothing),
        cmocka_unit_test(a_write_to_every_tag_is_refused_if_one_was_probably_meant),
        cmocka_unit_test(another_version_is_told_in_its_own_and_an_error_gets_no_answer),
        cmocka_unit_test(a_message_of_an_impossible_size_ends_the_connection_at_its_header),
        cmocka_unit_test(a_message_may_be_neither_too_deep_nor_too_crowded),
        cmocka_unit_test(specs_are_listed_as_given_with_their_states),
        cmocka_unit_test(a_spec_comes_back_byte_for_byte),
        cmocka_unit_test(a_rospec_inherits_what_it_does_not_set),
        cmocka_unit_test(sightings_merge_until_they_are_reported),
        cmocka_unit_test(an_epc_of_another_length_has_its_own_parameter_and_the_tags_crc),
        cmocka_unit_test(every_n_reads_make_a_report_and_the_rest_precedes_the_deletion),
        cmocka_unit_test(each_stop_trigger_ends_its_spec),
        cmocka_unit_test(a_periodic_rospec_starts_by_the_clock_and_reports_even_nothing),
        cmocka_unit_test(a_more_urgent_rospec_preempts_and_one_that_starts_at_once_runs_again),
        cmocka_unit_test(keepalives_keep_their_period_and_do_not_pile_up),
        cmocka_unit_test(a_full_queue_keeps_the_oldest_reads_and_says_so_once),
        cmocka_unit_test(reports_and_the_news_of_a_loss_wait_for_the_next_client),
        cmocka_unit_test(events_and_reports_are_held_until_a_new_client_asks),
        cmocka_unit_test(a_write_or_a_password_does_not_outlast_its_client),
        cmocka_unit_test(a_client_that_reads_no_replies_is_no_longer_read_either),
        cmocka_unit_test(no_read_is_lost_uncounted_or_told_twice_whatever_the_client_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
