#include "base/crc.h"
#include "base/rng.h"
#include "gen2/filter.h"
#include "station/latency.h"
#include "support/testing.h"
#include "ucode/nxp_commands.h"

static void check(struct command command, const char *payload, const char *wanted_text)
{
    struct bits wanted = bits_of(wanted_text);
    struct bits bits;
    struct command back;
    command.payload = bits_of(payload);
    command_encode(&command, &bits);
    assert_string_equal(hex_of(&bits), hex_of(&wanted));
    assert_int_equal(bits.count, wanted.count);

    struct command_verdict verdict = command_decode(&wanted, nxp_commands, &back);
    assert_true(verdict.length_ok && verdict.crc_ok && back.layout == command.layout);
    assert_memory_equal(back.field, command.field, sizeof back.field);
    assert_true(bits_equal(&back.payload, &command.payload));
    bits_append(&wanted, 0, 1);
    assert_false(command_decode(&wanted, nxp_commands, &back).length_ok);
}

#define H [FIELD_HANDLE] = 0x1601

TEST(inventory_commands_match_the_vectors)
{
    check(COMMAND(COMMAND_QUERY, 0), "", "1000 0 00 0 00 00 0 0000 10000");
    check(COMMAND(COMMAND_QUERY, [FIELD_Q] = 4), "", "1000 0 00 0 00 00 0 0100 11101");
    check(COMMAND(COMMAND_QUERY, [FIELD_DR] = 1, [FIELD_M] = 2, [FIELD_TREXT] = 1,
                  [FIELD_SESSION] = 1, [FIELD_Q] = 4),
          "", "1000 1 10 1 00 01 0 0100 11001");
    check(COMMAND(COMMAND_QUERY, 1, 3, 1, 3, 3, 1, 15), "", "1000 1 11 1 11 11 1 1111 00111");
    check(COMMAND(COMMAND_QUERY_REP, [FIELD_SESSION] = 2), "", "00 10");
    check(COMMAND(COMMAND_QUERY_ADJUST, [FIELD_SESSION] = 1, [FIELD_UPDN] = UPDN_UP), "",
          "1001 01 110");
    check(COMMAND(COMMAND_ACK, H), "", "01 x1601");
    check(COMMAND(COMMAND_NAK, 0), "", "xC0");
    check(COMMAND(COMMAND_SELECT, [FIELD_TARGET] = 4, [FIELD_BANK] = 1, [FIELD_POINTER] = 0x20), "",
          "1010 100 000 01 00100000 00000000 0 x2B29");
    check(COMMAND(COMMAND_SELECT, [FIELD_TARGET] = 4, [FIELD_BANK] = 1, [FIELD_POINTER] = 0x20,
                  [FIELD_LENGTH] = 16, [FIELD_TRUNCATE] = 1),
          "xFEDC", "1010 100 000 01 00100000 00010000 xFEDC 1 x6F3E");
    check(COMMAND(COMMAND_SELECT, [FIELD_TARGET] = 4, [FIELD_BANK] = 1, [FIELD_POINTER] = 0x202,
                  [FIELD_LENGTH] = 1),
          "1", "1010 100 000 01 x8402 00000001 1 0 x3833");
}

TEST(access_commands_match_the_vectors)
{
    check(COMMAND(COMMAND_REQ_RN, [FIELD_HANDLE] = 0x1600), "", "xC116008B71");
    check(COMMAND(COMMAND_ACCESS, [FIELD_DATA] = 0xBACC, H), "", "xC6BACC160163D6");
    check(COMMAND(COMMAND_READ, [FIELD_LENGTH] = 2, H), "", "xC2 00 x00021601A096");
    check(COMMAND(COMMAND_WRITE, [FIELD_BANK] = 1, [FIELD_POINTER] = 2, [FIELD_DATA] = 0x0436, H),
          "", "xC3 01 x020436160111FD");
    check(COMMAND(COMMAND_KILL, [FIELD_DATA] = 0xC8AF, H), "", "xC4C8AF 000 x160125CB");
    check(COMMAND(COMMAND_LOCK, [FIELD_DATA] = 0x08020, H), "",
          "xC5 0000100000 0000100000 x160103C5");
    check(COMMAND(COMMAND_BLOCK_WRITE, [FIELD_BANK] = 3, [FIELD_LENGTH] = 2, H), "x11112222",
          "xC7 11 x0002111122221601FEEA");
    check(COMMAND(COMMAND_BLOCK_ERASE, [FIELD_BANK] = 3, [FIELD_LENGTH] = 2, H), "",
          "xC8 11 x0002160144DD");
    check(COMMAND(COMMAND_BLOCK_PERMALOCK, [FIELD_BANK] = 3, [FIELD_LENGTH] = 1, H), "",
          "xC900 0 11 x00011601291E");
    check(COMMAND(COMMAND_BLOCK_PERMALOCK, [FIELD_ACTION] = 1, [FIELD_BANK] = 3, [FIELD_LENGTH] = 1,
                  H),
          "x8000", "xC900 1 11 x0001800016010375");
    check(NXP_COMMAND(NXP_EAS_ALARM, [FIELD_DATA] = NXP_EAS_ALARM_INVERSE), "",
          "xE0041FFB 0 00 0 x73E6");
    check(NXP_COMMAND(NXP_EAS_ALARM, [FIELD_DATA] = NXP_EAS_ALARM_INVERSE, [FIELD_DR] = 1,
                      [FIELD_M] = 2, [FIELD_TREXT] = 1),
          "", "xE0041FFB 1 10 1 xA24B");
}

TEST(pointers_are_extensible_bit_vectors)
{
    static const struct {
        uint32_t value;
        const char *ebv;
    } cases[] = {{0, "00"},       {127, "7F"},     {128, "8100"},
                 {0x20F, "840F"}, {16383, "FF7F"}, {16384, "818000"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bits wanted = with_crc(text_of("xC2 00 x%s001601", cases[i].ebv));
        struct bits bits;
        command_encode(&COMMAND(COMMAND_READ, [FIELD_POINTER] = cases[i].value, H), &bits);
        assert_true(bits_equal(&bits, &wanted));
    }
}

TEST(whatever_decodes_encodes_to_the_same_bits)
{
    struct rng rng = {5};
    size_t valid = 0;
    for (int i = 0; i < 20000; i++) {
        struct bits bits = {0};
        struct bits again;
        struct command command;
        bits_append(&bits, 0xC0 + rng_below(&rng, 10), 8);
        bits_append(&bits, rng_next(&rng), 16 + rng_below(&rng, 40));
        crc16_append(&bits);
        struct command_verdict verdict = command_decode(&bits, nxp_commands, &command);
        if (!verdict.length_ok || (command.field[FIELD_POINTER] < 128 && bits.count > 66))
            continue;
        command_encode(&command, &again);
        assert_true(bits_equal(&bits, &again) || again.count < bits.count);
        valid += bits_equal(&bits, &again);
    }
    assert_between(valid, 200, 20000);
}

TEST(tolerances_are_table_6_9)
{
    static const double rows[][3] = {{1, 33.3, 15}, {1, 50, 22},    {1, 66.7, 15}, {1, 75, 15},
                                     {1, 83.3, 10}, {1, 133.3, 12}, {1, 200, 7},   {1, 225, 5},
                                     {0, 17.2, 19}, {0, 25, 15},    {0, 28, 15},   {0, 31.25, 10},
                                     {0, 40, 10},   {0, 50, 7},     {0, 75, 7},    {0, 200, 4}};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_near(100 * link_tolerance(rows[i][0] ? DR_64_3 : DR_8, rows[i][1]), rows[i][2],
                    1e-9);
}

#define COMPLETE(...) link_complete(&(struct link){__VA_ARGS__}, &error)

TEST(an_illegal_link_is_refused_with_its_rule)
{
    struct error error;
    assert_refused(COMPLETE(.tari_us = 5, .blf_hz = 160e3), "6.25 to 25 us");
    assert_refused(COMPLETE(.blf_hz = 700e3), "40 to 640 kHz");
    assert_refused(COMPLETE(.blf_hz = 160e3, .data1_tari = 2.2), "1.5 to 2 Tari");
    assert_refused(COMPLETE(.tari_us = 25, .blf_hz = 640e3, .dr = DR_AUTO),
                   "TRcal must be 1.1 to 3 times RTcal");
    assert_refused(COMPLETE(.tari_us = 6.25, .blf_hz = 40e3, .dr = DR_AUTO),
                   "needs a Tari of 22.22");
    assert_refused(COMPLETE(.blf_hz = 640e3, .dr = DR_8), "17.2 to 200 us");
}

TEST(every_legal_blf_gets_a_legal_link)
{
    struct error error;
    for (int khz = 40; khz <= 640; khz++) {
        struct link link = {.blf_hz = khz * 1e3, .dr = DR_AUTO};
        struct link_timing timing;
        assert_ok(link_complete(&link, &error));
        link_timing(&link, &timing);
        assert_between(timing.format.trcal_us / timing.rtcal_us, 1.099, 3.002);
    }
}

TEST(the_link_and_the_way_follow_the_latency)
{
    static const struct {
        double latency_us, blf_hz;
        enum method method;
    } cases[] = {{0, 250e3, METHOD_ACK},
                 {200, 80e3, METHOD_ACK},
                 {420, 40e3, METHOD_ACK},
                 {900, 40e3, METHOD_CUT_THROUGH},
                 {1300, 250e3, METHOD_WALK}};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct link link;

        assert_ok(latency_choose(&(struct link_request){{.dr = DR_AUTO}, CHOICE_AUTO, 2e6, 6.25},
                                 cases[i].latency_us, &link, &error));
        assert_true(link.blf_hz == cases[i].blf_hz &&
                    latency_best_method(&link, cases[i].latency_us) == cases[i].method);
    }
}

TEST(filters_are_parsed_or_explained)
{
    struct error error;
    struct filters filters = {0};
    assert_ok(filters_parse(&filters, "TID:8:006F/12:5", &error));
    const struct filter *filter = filters.items;
    assert_true(filter->bank == BANK_TID && filter->pointer == 8 &&
                filter->action == ACTION_DEASSERT_KEEP);
    assert_string_equal(hex_of(&filter->mask), "006");
    assert_refused(filters_parse(&filters, "epc:32", &error), "BANK:BIT:HEX");
    assert_refused(filters_parse(&filters, "reserved:0:12", &error), "not one of epc, tid, user");
    assert_refused(filters_parse(&filters, "epc:32:30/9", &error), "only 8 bits");
}

/* The fields are the standard's and the data sheets'; the CRCs come from long division of the
 * polynomials, by a script that gives Annex K's too. */
TEST(later_chips_commands_match_the_vectors)
{
    check(COMMAND(COMMAND_UNTRACEABLE, [FIELD_HIDE_EPC] = 1, [FIELD_LENGTH] = 2,
                  [FIELD_HIDE_TID] = HIDE_TID_SERIAL, [FIELD_HIDE_USER] = 1, H),
          "", "xE200 00 0 1 00010 01 1 00 x1601E7AC");
    check(COMMAND(COMMAND_UNTRACEABLE, [FIELD_U] = 1, [FIELD_LENGTH] = 6,
                  [FIELD_HIDE_TID] = HIDE_TID_ALL, [FIELD_RANGE] = RANGE_REDUCED, H),
          "", "xE200 00 1 0 00110 10 0 10 x1601CBA6");
    check(NXP_COMMAND(NXP_READ_SIGNATURE, [FIELD_POINTER] = 12, [FIELD_LENGTH] = 12, H), "",
          "xE0080C0C1601FB5D");
    check(action_select(BRAND_POINTER), "1", "1010 100 000 01 x840401 1 0 xB2E9");
    check(action_select(APPENDED_TID_POINTER), "1", "1010 100 000 01 x840301 1 0 xF4F7");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(inventory_commands_match_the_vectors),
        cmocka_unit_test(access_commands_match_the_vectors),
        cmocka_unit_test(pointers_are_extensible_bit_vectors),
        cmocka_unit_test(whatever_decodes_encodes_to_the_same_bits),
        cmocka_unit_test(tolerances_are_table_6_9),
        cmocka_unit_test(an_illegal_link_is_refused_with_its_rule),
        cmocka_unit_test(every_legal_blf_gets_a_legal_link),
        cmocka_unit_test(the_link_and_the_way_follow_the_latency),
        cmocka_unit_test(filters_are_parsed_or_explained),
        cmocka_unit_test(later_chips_commands_match_the_vectors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
