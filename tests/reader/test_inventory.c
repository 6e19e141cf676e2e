#include "reader/round.h"
#include "support/slots.h"
#include "support/testing.h"

/* A factor of 3.16 in distance is 20 dB there and back. */
#define SPREAD(count) "{ count = " #count "; distance_m = 1.0; far_distance_m = 3.16; }"

static const struct inventory_setup once;

static double read_all(struct rig *rig, struct inventory_setup setup)
{
    rig_inventory(rig, setup);
    assert_int_equal(rig_found(rig), world_scene(rig->world)->tag_count);
    assert_false(rig->counts.unread_tags);
    double tags_per_s = (double)rig->tags->count / phy_now_s(rig->phy);
    rig_close(rig);
    return tags_per_s;
}

/* Air time is counted in samples, so these rates are no timed tests. */
TEST(fields_of_any_size_are_found_whole)
{
    read_all(RIG(.tags = SPREAD(1), FASTEST_LINK), once);
    read_all(RIG(.tags = SPREAD(2), FASTEST_LINK), once);
    read_all(RIG(.tags = SPREAD(10), FASTEST_LINK), once);
    assert_between(read_all(RIG(.tags = SPREAD(100), FASTEST_LINK), once), 1100, 1900);
    assert_between(read_all(RIG(.tags = SPREAD(2000), FASTEST_LINK), once), 1100, 1900);
}

#define EXTREMES                                                                                   \
    "{ clock_error = 1.0; clock_drift = 1.0; }, { clock_error = -1.0; clock_drift = -1.0; },"      \
    "{ clock_error = 1.0; clock_drift = -1.0; }, { clock_error = -1.0; clock_drift = 1.0; }"

TEST(every_link_reads_the_worst_legal_tags)
{
    static const double blfs_hz[] = {40e3, 107e3, 256e3, 400e3, 500e3, 640e3};
    for (unsigned k = 0; k < 8 * COUNT_OF(blfs_hz); k++) {
        double blf_hz = blfs_hz[k / 8];
        read_all(RIG(.tags = EXTREMES, .seed = k, .rate_hz = fmax(1e6, (k % 2 ? 4.23 : 9) * blf_hz),
                     .link = {k % 3, .blf_hz = blf_hz, .encoding = k % 4, .pilot = k / 4 % 2}),
                 once);
    }
}

TEST(impairments_do_not_stop_a_live_inventory)
{
    static const char *const radios[] = {
        "isolation_db = 25; phase_noise_dbc_hz = -135; adc_bits = 16;",
        "isolation_db = 30; phase_noise_dbc_hz = -108;",
        "isolation_db = 35; drift_percent = 5; drift_hz = 300;",
        "isolation_db = 35; carrier_offset_hz = 3000; dc_dbfs = -30;",
        "tone_hz = 47000; tone_dbm = -35;",
        "isolation_db = 35; ringing_percent = 15; ringing_hz = 60000;",
        "isolation_db = 75;",
    };
    for (size_t i = 0; i < COUNT_OF(radios); i++)
        read_all(RIG(radios[i], "{ count = 12; distance_m = 2.0; far_distance_m = 3.5; }",
                     .link.blf_hz = 40e3, .rate_hz = 1e6),
                 once);
}

TEST(a_tag_that_clips_the_receiver_lowers_the_gain)
{
    struct rig *rig = RIG(.tags = "{ distance_m = 0.25; }");
    rig_inventory(rig, (struct inventory_setup){.duration_s = 0.08});
    assert_between(rig->station->counts.gain_cuts, 1, 3);
    /* 30 dBm, 6 dBi and 19.6 dB of path each way, and 12 dB down to half the step; an uneven duty
     * cycle and edges between samples take off a little. */
    assert_near(rig->tags->tags[0].last.rssi_dbm, 30 + 12 - 2 * 19.63 - 12.04 - 0.6, 0.8);
    rig_close(rig);
}

TEST(slots_are_told_apart)
{
    for (unsigned tags = 0; tags <= 3; tags++) {
        struct rig *rig =
            RIG(.tags = text_of("{ count = %u; distance_m = 2.0; far_distance_m = 2.6; }", tags));
        unsigned right = 0;
        for (int i = 0; i < 100; i++) {
            struct command query = round_query(rig->phy, SEL_ALL, 0, TARGET_A, 0);
            struct presence presence;
            double end = phy_send(rig->phy, &query);
            phy_listen(rig->phy, end, &query.layout->reply);
            slot_sense(rig->phy, end, &query.layout->reply, NULL, &(struct reply){0}, &presence);
            phy_hold(rig->phy, slot_rn16_over(rig->phy, end));
            right += presence.heard == (tags > 0) && presence.single == (tags == 1);
        }
        assert_between(right, 98, 100);
        rig_close(rig);
    }
}

TEST(an_ordinary_ack_that_is_late_gets_no_epc)
{
    for (int latency_us = 440; latency_us <= 520; latency_us += 80) {
        struct rig *rig = RIG(text_of("latency_us = %d;", latency_us), "{ }", .link.blf_hz = 40e3);
        rig->station->method = METHOD_ACK;
        rig_inventory(rig, once);
        assert_int_equal(rig->tags->count, latency_us < 500);
        assert_int_equal(rig->counts.slots[SLOT_LATE_ACK] > 10, latency_us > 500);
        rig_close(rig);
    }
}

#define LONG_EPC                                                                                   \
    "0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF"                             \
    "0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789AB"
#define ODD_TAGS                                                                                   \
    "{ epc = \"\"; }, { epc = \"1234\"; }, { epc = \"12340000\"; }, { epc = \"" LONG_EPC "\"; },"  \
    "{ epc = \"000000000000000000000000\"; }, { epc = \"FFFFFFFFFFFFFFFFFFFFFFFF\"; },"            \
    "{ epc = \"AAAA\"; xpc = \"0010\"; }, { epc = \"BBBB\"; xpc = \"00100002\"; },"                \
    "{ chip = \"g2xm\"; count = 3; }, { chip = \"g2im\"; read_protected = true; }"

TEST(odd_tags_are_read_in_every_way)
{
    static const char *const radios[] = {"", "latency_us = 900;", "latency_us = 10000;"};
    for (size_t i = 0; i < COUNT_OF(radios); i++) {
        struct rig *rig = RIG(radios[i], ODD_TAGS);
        static const enum method methods[] = {METHOD_ACK, METHOD_CUT_THROUGH, METHOD_WALK};
        assert_int_equal(rig->station->method, methods[i]);
        rig_inventory(rig, once);
        assert_int_equal(rig_found(rig), 11);
        assert_int_equal(rig->tags->count, 10);
        assert_non_null(
            taglist_find(rig->tags, &(struct identity){.pc = 0x3000, .read_protected = true}));
        struct identity twins = rig_identity(rig, 8);
        struct identity extended = rig_identity(rig, 7);
        if (rig->station->method != METHOD_WALK) {
            assert_int_equal(taglist_find(rig->tags, &twins)->copies, 3);
            const struct identity *found = &taglist_find(rig->tags, &extended)->identity;
            assert_true(found->xpc[0] == 0x8010 && found->xpc[1] == 2 &&
                        identity_packet_pc(found) == 0x1A00);
        }
        rig_close(rig);
    }
}

TEST(tids_tell_duplicates_apart_in_every_way)
{
    static const char *const radios[] = {"", "latency_us = 900;", "latency_us = 10000;"};
    for (size_t i = 0; i < COUNT_OF(radios); i++) {
        struct rig *rig = RIG(radios[i], "{ chip = \"g2xm\"; count = 3; }, { chip = \"g2im+\"; "
                                         "count = 2; }, { chip = \"ucode7\"; }");
        rig_inventory(rig, (struct inventory_setup){.read_tid = true});
        assert_int_equal(rig->tags->count, 6);
        for (size_t k = 0; k < 6; k++) {
            struct identity identity = rig_identity(rig, k);
            assert_true(
                identity_same_tid(&taglist_find(rig->tags, &identity)->identity, &identity));
        }
        read_all(rig, once);
    }
}

#define SHELF                                                                                      \
    "{ chip = \"g2il\"; epc = \"303400000000000000000001\"; count = 4; epc_step = 1; },"           \
    "{ epc = \"3034FFFF\"; count = 2; epc_step = 1; user = \"ABCD\"; }, { chip = \"ucode7\"; "     \
    "count = 3; }"

static size_t count_chosen(const char *radio, const char *first, const char *second, bool truncate)
{
    struct error error;
    struct filters filters = {0};
    assert_ok(filters_parse(&filters, first, &error));
    if (second)
        assert_ok(filters_parse(&filters, second, &error));
    struct rig *rig = RIG(radio, SHELF);
    rig_inventory(rig, (struct inventory_setup){.filters = &filters, .truncate = truncate});
    size_t found = rig_found(rig);
    assert_int_equal(rig->counts.slots[SLOT_BAD_CRC], 0);
    rig_close(rig);
    return found;
}

TEST(filters_choose_tags)
{
    for (int slow = 0; slow <= 1; slow++) {
        const char *radio = slow ? "latency_us = 10000;" : "";
        assert_int_equal(count_chosen(radio, "epc:32:3034", NULL, false), 5);
        assert_int_equal(count_chosen(radio, "epc:32:3034/15", NULL, true), 6);
        assert_int_equal(count_chosen(radio, "tid:0:E2806890", NULL, false), 3);
        assert_int_equal(count_chosen(radio, "user:4:BC", "epc:32:3034", false), 1);
    }
}

/* The first filter leaves the 4 G2iL chosen; the second matches them and 1 other of the 9 tags. */
TEST(every_select_action_does_what_table_6_30_says)
{
    static const size_t chosen[] = {5, 5, 4, 1, 4, 0, 8, 8};
    for (unsigned action = 0; action < 8; action++)
        assert_int_equal(
            count_chosen("", "tid:0:E2006806", text_of("epc:32:3034:%u", action), false),
            chosen[action]);
}

TEST(truncation_shortens_replies)
{
    double air_s[2];
    for (int truncate = 0; truncate <= 1; truncate++) {
        struct error error;
        struct filters filters = {0};
        assert_ok(filters_parse(&filters, "epc:32:3034257BF7194E400000", &error));
        struct rig *rig = RIG(.tags = "{ chip = \"g2im\"; epc = \"3034257BF7194E4000001A85\"; "
                                      "count = 40; epc_step = 1; distance_m = 2.0; }");
        air_s[truncate] =
            40 / read_all(rig, (struct inventory_setup){.filters = &filters, .truncate = truncate});
    }
    assert_between(air_s[1] / air_s[0], 0.5, 0.88);
}

TEST(a_duration_keeps_re_reading_in_any_session_and_target)
{
    for (unsigned k = 0; k < 12; k++) {
        struct rig *rig = RIG(.tags = "{ count = 4; }, { enter_s = 0.05; }, { leave_s = 0.03; }");
        rig_inventory_in_session(
            rig, (struct inventory_setup){.duration_s = 0.1, .session = k % 4, .target = k / 4});
        assert_int_equal(rig_found(rig), 6);
        assert_near(phy_now_s(rig->phy), 0.1, 0.003);
        for (size_t i = 0; i < 6; i++) {
            struct identity identity = rig_identity(rig, i);
            const struct tag *tag = taglist_find(rig->tags, &identity);
            assert_true(tag->copies == 1 && tag->reads >= (i < 4 ? 6 : 1));
            assert_between(tag->last.time_s, i == 4 ? 0.05 : 0, i == 5 ? 0.03 : 0.11);
        }
        rig_close(rig);
    }
}

TEST(kept_flags_keep_tags_quiet)
{
    struct rig *rig = RIG(.tags = SPREAD(5));
    rig_inventory(rig, once);
    station_cycle_power(rig->station);
    rig_inventory(rig, (struct inventory_setup){.keep_flags = true});
    assert_int_equal(rig->tags->reads, 5);
    rig_inventory(rig, (struct inventory_setup){.keep_flags = true, .target = TARGET_B});
    assert_int_equal(rig->tags->reads, 10);
    rig_close(rig);
}

TEST(a_tag_with_a_stale_crc_ends_the_inventory_unread)
{
    struct rig *rig = RIG(.tags = "{ chip = \"g2il\"; }, { count = 3; }");
    rig_memory(rig, 0)->epc[4] ^= 1;
    rig_inventory(rig, once);
    assert_true(rig_found(rig) == 3 && rig->counts.unread_tags &&
                rig->counts.slots[SLOT_BAD_CRC] > 10);
    rig_close(rig);
}

TEST(cut_through_reads_80_tags_a_second_at_900_us)
{
    struct rig *rig = RIG("latency_us = 900;", SPREAD(100), .rate_hz = 1e6);
    assert_int_equal(rig->station->method, METHOD_CUT_THROUGH);
    assert_between(read_all(rig, once), 80, 170);
}

TEST(cut_through_works_up_to_its_stated_limit)
{
    for (enum encoding encoding = ENCODING_FM0; encoding < ENCODING_COUNT; encoding++) {
        struct error error;
        struct link link = {.blf_hz = 40e3, .dr = DR_AUTO, .encoding = encoding};
        assert_ok(link_complete(&link, &error));
        double limit_us = floor(latency_limit_us(&link, METHOD_CUT_THROUGH)) - 1;
        struct rig *rig = RIG(text_of("latency_us = %g;", limit_us), EXTREMES ", { epc = \"\"; }",
                              link, .rate_hz = 1e6);
        assert_int_equal(rig->station->method, METHOD_CUT_THROUGH);
        rig_inventory(rig, (struct inventory_setup){.duration_s = 0.5 * (encoding + 1)});
        assert_int_equal(rig_found(rig), 5);
        assert_between(rig->counts.slots[SLOT_LATE_ACK] + rig->counts.slots[SLOT_NO_EPC], 0,
                       0.05 * rig->tags->reads);
        rig_close(rig);
    }
}

/* By the time its CRC fails, a cut-through reader has told the tag that it was read. */
TEST(a_tag_whose_crc_failed_is_read_in_the_end)
{
    uint64_t failures = 0;
    for (uint64_t seed = 0; seed < 6; seed++) {
        struct rig *rig = RIG("latency_us = 900; noise_dbm_hz = -99;",
                              "{ count = 25; distance_m = 2.0; }", .rate_hz = 5e5, .seed = seed);
        rig_inventory(rig, once);
        failures += rig->counts.slots[SLOT_BAD_CRC];
        assert_int_equal(rig_found(rig), 25);
        rig_close(rig);
    }
    assert_between(failures, 5, 300);
}

TEST(an_rn16_is_recovered_from_four_in_five_collisions_of_two)
{
    struct link link = {.tari_us = 6.25, .blf_hz = 640e3};
    struct slot_tally two = slots_measure(link, 0, true, 2, 20, 400);
    assert_between(two.acknowledged, 320, 400);
    assert_between(two.counted[2], 320, 400);
    assert_between(slots_measure(link, 0, true, 4, 20, 100).counted[SLOT_MOST_TAGS], 60, 100);
    assert_between(slots_measure(link, 0, false, 2, 20, 100).acknowledged, 0, 2);

    struct link miller = {.blf_hz = 250e3, .encoding = ENCODING_M4};
    assert_between(slots_measure(miller, 0, true, 2, 20, 400).acknowledged, 330, 400);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_of_any_size_are_found_whole),
        cmocka_unit_test(every_link_reads_the_worst_legal_tags),
        cmocka_unit_test(impairments_do_not_stop_a_live_inventory),
        cmocka_unit_test(a_tag_that_clips_the_receiver_lowers_the_gain),
        cmocka_unit_test(slots_are_told_apart),
        cmocka_unit_test(an_ordinary_ack_that_is_late_gets_no_epc),
        cmocka_unit_test(odd_tags_are_read_in_every_way),
        cmocka_unit_test(tids_tell_duplicates_apart_in_every_way),
        cmocka_unit_test(filters_choose_tags),
        cmocka_unit_test(every_select_action_does_what_table_6_30_says),
        cmocka_unit_test(truncation_shortens_replies),
        cmocka_unit_test(a_duration_keeps_re_reading_in_any_session_and_target),
        cmocka_unit_test(kept_flags_keep_tags_quiet),
        cmocka_unit_test(a_tag_with_a_stale_crc_ends_the_inventory_unread),
        cmocka_unit_test(cut_through_reads_80_tags_a_second_at_900_us),
        cmocka_unit_test(cut_through_works_up_to_its_stated_limit),
        cmocka_unit_test(a_tag_whose_crc_failed_is_read_in_the_end),
        cmocka_unit_test(an_rn16_is_recovered_from_four_in_five_collisions_of_two),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
