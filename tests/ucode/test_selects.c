/* Which tags the reader's Selects choose, and what they must not do to the others. */
#include "support/doorway.h"
#include "support/testing.h"
#include "ucode/alarm.h"
#include "ucode/chip_filters.h"
#include "ucode/parallel.h"

#define WALK .choice = CHOICE_WALK
#define WORDS_10 "1111222233334444555566667777888899990000"
#define EPC_496 "epc = \"" WORDS_10 WORDS_10 WORDS_10 "FFFF\";"

static struct filters filters;

/* The places in the scene of the tags that are listed. */
static const char *listed(struct rig *rig)
{
    static char places[32];
    size_t count = 0;
    for (size_t i = 0; i < world_scene(rig->world)->tag_count; i++) {
        struct identity identity = rig_identity(rig, i);
        for (size_t k = 0; k < rig->tags->count; k++) {
            const struct identity *found = &rig->tags->tags[k].identity;
            if (identity_same_epc(found, &identity))
                places[count++] = (char)('0' + i);
        }
    }
    places[count] = '\0';
    return places;
}

/* Watches the chips between any two blocks of samples. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct world *world;
    bool started, answered;
} spy;

static enum status observe(struct radio *radio, const iq *samples, size_t count,
                           struct error *error)
{
    for (size_t i = 0; i < world_scene(spy.world)->tag_count; i++) {
        const struct sim_tag *tag = world_tag(spy.world, i);
        bool in_mode = tag->state != TAG_OFF && (tag->parallel || tag->appendix != APPENDIX_NONE);
        spy.started |= in_mode;
        spy.answered |= in_mode && tag->state > TAG_READY;
    }
    return spy.real->write(radio, samples, count, error);
}

static struct rig *watched(struct rig *rig)
{
    memset(&spy, 0, sizeof spy);
    spy.real = rig->radio->ops;
    spy.ops = *spy.real;
    spy.ops.write = observe;
    spy.world = rig->world;
    rig->radio->ops = &spy.ops;
    return rig;
}

TEST(the_power_indicator_lists_no_ucode_8_and_leaves_none_in_its_brand_mode)
{
    struct error error;
    filters = (struct filters){0};
    assert_ok(parallel_require_power(&filters, &error));
    for (int continuous = 0; continuous <= 1; continuous++) {
        struct rig *rig = watched(
            RIG(.tags = "{ chip = \"ucode8\"; count = 3; }, { chip = \"ucode7\"; }, { chip = "
                        "\"ucode7xm\"; }, { chip = \"ucode7xm\"; distance_m = 9; }, { chip = "
                        "\"ucode9\"; }"));
        rig_inventory(
            rig, (struct inventory_setup){.duration_s = 0.15 * continuous, .filters = &filters});
        assert_int_equal(rig_found(rig), 2);
        assert_string_equal(listed(rig), "34");
        assert_false(spy.answered);
        assert_int_equal(world_tag(rig->world, 0)->appendix, APPENDIX_NONE);
        rig_close(rig);
    }
}

TEST(a_select_on_any_action_bit_is_undone_before_a_tag_is_read)
{
    static const char *const selects[][2] = {
        {"epc:514:8/1", "23"}, {"epc:515:8/1", "01"}, {"epc:516:8/1", "0123"}};
    for (size_t i = 0; i < COUNT_OF(selects); i++) {
        struct error error;
        filters = (struct filters){0};
        assert_ok(filters_parse(&filters, selects[i][0], &error));
        struct rig *rig =
            watched(RIG(.tags = "{ chip = \"ucode8\"; brand = \"1234\"; count = 2; }, "
                                "{ chip = \"ucode7\"; count = 2; }"));
        rig_inventory(rig, (struct inventory_setup){.filters = &filters});
        assert_true(rig_found(rig) > 0 && spy.started && !spy.answered);
        assert_string_equal(listed(rig), selects[i][1]);
        rig_close(rig);
    }
}

TEST(parallel_encoding_lists_just_the_chips_that_take_part)
{
    filters = (struct filters){0};
    parallel_filters(&filters);
    struct rig *rig = watched(
        RIG(.tags = "{ chip = \"ucode7\"; }, { chip = \"ucode7m\"; }, { chip = \"ucode7xm+\"; }, "
                    "{ chip = \"ucode8\"; }, { chip = \"ucode8m\"; }, { chip = \"ucode9\"; }"));
    rig_inventory(rig, (struct inventory_setup){.filters = &filters});
    assert_string_equal(listed(rig), "012");
    assert_false(spy.started);
    for (size_t i = 0; i < world_scene(rig->world)->tag_count; i++) {
        struct identity identity = rig_identity(rig, i);
        parallel_invite(rig->station, &identity);
    }
    parallel_write(rig->station, (uint16_t[]){0x3034, 1, 2, 3}, 0, 5e3);
    for (size_t i = 0; i < 6; i++)
        assert_int_equal(rig_memory(rig, i)->epc[2], i < 3 ? 0x3034 : 0xE280);
    rig_close(rig);
}

TEST(tags_that_another_reader_left_in_a_mode_are_read_as_they_are)
{
    for (enum appendix mode = APPENDIX_BRAND; mode <= APPENDIX_TID; mode++) {
        struct rig *rig = RIG(.tags = "{ chip = \"ucode8\"; count = 3; }, { chip = \"m730\"; }");
        for (size_t i = 0; i < 3; i++)
            world_tag(rig->world, i)->appendix = mode;
        rig_inventory(rig, (struct inventory_setup){0});
        assert_int_equal(rig_found(rig), 4);
        assert_false(rig->counts.unread_tags);
        rig_close(rig);
    }
}

/* The hops reset the tags, and the last one's EPC has the length of a branded one. */
TEST(the_brand_and_the_tid_come_apart_from_the_epc_when_asked_for)
{
    for (enum appendix mode = APPENDIX_BRAND; mode <= APPENDIX_TID; mode++) {
        filters = (struct filters){.appendix = mode};
        struct rig *rig = RIG(.tags = "{ chip = \"ucode8\"; brand = \"1234\"; }, { chip = "
                                      "\"ucode8m\"; enter_s = 0.45; }, { chip = \"ucode7\"; epc = "
                                      "\"1111222233334444555566667777\"; }",
                              .regulated = true, .region = REGION_FCC, .rate_hz = 1e6);
        rig_inventory(rig, (struct inventory_setup){.duration_s = 0.6, .filters = &filters});
        assert_int_equal(rig_found(rig), 3);
        for (size_t i = 0; i < 3; i++) {
            struct identity real = rig_identity(rig, i);
            const struct identity *found = &taglist_find(rig->tags, &real)->identity;
            assert_int_equal(found->tid_words, mode == APPENDIX_TID && i < 2 ? 6 : 0);
            assert_int_equal(found->has_brand ? found->brand : 0, mode == APPENDIX_TID || i == 2 ? 0
                                                                  : i ? 0xAAAA
                                                                      : 0x1234);
        }
        assert_int_equal(world_tag(rig->world, 0)->appendix, APPENDIX_NONE);
        rig_close(rig);
    }
}

/* In S0 every hop makes the reader silence the tags that it has read, which takes SL. */
TEST(an_appendix_outlasts_the_hops_of_one_pass)
{
    filters = (struct filters){.appendix = APPENDIX_TID};
    struct rig *rig =
        RIG(.tags = "{ chip = \"ucode8\"; count = 80; far_distance_m = 3; }",
            .link = {.blf_hz = 40e3}, .rate_hz = 5e5, .regulated = true, .region = REGION_FCC);
    rig_inventory_in_session(rig, (struct inventory_setup){.filters = &filters});
    assert_int_equal(rig_found(rig), 80);
    assert_true(rig->station->counts.hops > 0);
    for (size_t i = 0; i < rig->tags->count; i++)
        assert_int_equal(rig->tags->tags[i].identity.tid_words, 6);
    rig_close(rig);
}

/* The last two hold the CRCs of a v1 tag with XI, and of a v2 tag that computes its UMI. */
TEST(the_walk_confirms_a_tag_whichever_bits_its_crc_leaves_out)
{
    struct rig *rig = RIG(.tags = "{ epc = \"AAAA\"; xpc = \"0800\"; }, { chip = \"m750\"; }, "
                                  "{ epc = \"1111\"; }, { epc = \"11112222\"; }",
                          WALK);
    memcpy(rig_memory(rig, 2)->epc, (uint16_t[]){0, 0x0A00}, 4);
    rig_memory(rig, 2)->epc[0] =
        (uint16_t)bits_number((struct bits[]){with_crc("x0A001111")}, 32, 16);
    memcpy(rig_memory(rig, 3)->epc, (uint16_t[]){0x968F, 0x1600}, 4);
    rig_inventory(rig, (struct inventory_setup){.read_tid = true});
    assert_int_equal(rig_found(rig), 4);
    assert_true(rig->tags->reads == 4 && !rig->counts.unread_tags);
    rig_close(rig);
}

TEST(a_tag_is_selected_by_the_pc_that_it_stores_and_not_the_one_that_it_sends)
{
    static const char *const tags[] = {"{ xpc_flags = \"04\"; }", "{ xpc = \"0800\"; }",
                                       "{ xpc = \"0800\"; epc = \"" WORDS_10 WORDS_10 "\"; }"};
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        struct rig *rig = RIG(.tags = tags[i]);
        rig_inventory(rig, (struct inventory_setup){0});
        assert_int_equal(rig_found(rig), 1);
        filter_send_tag(station_sink(rig->station), SELECT_TARGET_SL, ACTION_ASSERT_DEASSERT,
                        &rig->tags->tags[0].identity);
        phy_wait(rig->phy, phy_next_start(rig->phy) + 500 * rig->phy->per_us);
        assert_true(world_tag(rig->world, 0)->flags[TAG_SL]);
        rig_close(rig);
    }
}

TEST(walking_a_496_bit_epc_starts_no_action)
{
    struct rig *rig = watched(RIG(.tags = "{ chip = \"m780\"; " EPC_496 " }, { chip = \"ucode7\"; "
                                          "}, { chip = \"ucode8\"; }",
                                  WALK));
    rig_inventory(rig, (struct inventory_setup){0});
    assert_int_equal(rig_found(rig), 3);
    assert_false(spy.started);
    rig_close(rig);
}

/* Another maker's; NXP's of an unknown kind; and a UCODE 9xm, whose bit 20Fh outlasts a long EPC.
 */
#define IMPOSTORS                                                                                  \
    "{ chip = \"m780\"; " EPC_496 " }, { tid = \"E2806FFF\"; " EPC_496 " }, "                      \
    "{ tid = \"E2806897\"; config_word = \"0001\"; }"

TEST(the_end_of_a_496_bit_epc_is_no_psf)
{
    static struct doorway_tally tally;
    struct error error;
    struct alarm_state armed;
    doorway_run((struct rig_setup){.tags = IMPOSTORS}, 0.2, 1, &tally);
    assert_between((double)tally.polls, 11, 1e4);
    assert_int_equal(tally.events[GATE_ALARM], 0);
    doorway_run(
        (struct rig_setup){.tags =
                               "{ chip = \"ucode8\"; eas = true; enter_s = 0.05; }, " IMPOSTORS},
        0.6, 1, &tally);
    assert_int_equal(tally.caught, 1);
    assert_int_equal(tally.named, 1);
    assert_int_equal(tally.wrong_names, 0);

    struct rig *rig = RIG(.tags = IMPOSTORS);
    filters = (struct filters){0};
    assert_ok(alarm_check(rig->station, &filters, &armed, &error));
    assert_false(armed.eas || armed.psf);
    rig_close(rig);
}

static void check_condition(enum tag_condition condition, const char *tags, const char *wanted,
                            size_t hidden)
{
    struct error error;
    filters = (struct filters){0};
    assert_ok(chip_filters_condition(&filters, condition, &error));
    struct rig *rig = watched(RIG(.tags = tags));
    rig_inventory(rig, (struct inventory_setup){.filters = &filters});
    assert_string_equal(listed(rig), wanted);
    assert_true(rig->tags->reads == strlen(wanted) + hidden && !spy.started);
    rig_close(rig);
}

TEST(filters_find_the_armed_the_tampered_and_the_protected)
{
    check_condition(
        CONDITION_ARMED,
        "{ chip = \"g2il+\"; eas = true; }, { chip = \"g2im\"; eas = true; }, { chip = "
        "\"ucode8\"; eas = true; }, { chip = \"ucode7\"; }, { chip = \"g2il\"; }, " IMPOSTORS,
        "012", 0);
    check_condition(CONDITION_TAMPERED,
                    "{ chip = \"g2il+\"; tampered = true; }, { chip = \"g2im+\"; tampered = true; "
                    "}, { chip = \"g2il+\"; epc = \"0002\"; }, { chip = \"g2im+\"; epc = \"0003\"; "
                    "external_supply = true; }, { chip = \"g2il\"; }, { chip = \"g2im\"; }, { chip "
                    "= \"ucode8\"; }, {}",
                    "01", 0);
    check_condition(
        CONDITION_PROTECTED,
        "{ chip = \"g2im\"; config_word = \"0048\"; }, { chip = \"g2il+\"; config_word "
        "= \"0042\"; }, { chip = \"g2xm\"; read_protected = true; }, { chip = \"g2il\"; "
        "read_protected = true; eas = true; }, { chip = \"ucode8m\"; config_word = "
        "\"004E\"; }, { chip = \"g2im+\"; }, { chip = \"g2xl\"; epc = \"00000000\"; }",
        "01", 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_power_indicator_lists_no_ucode_8_and_leaves_none_in_its_brand_mode),
        cmocka_unit_test(a_select_on_any_action_bit_is_undone_before_a_tag_is_read),
        cmocka_unit_test(parallel_encoding_lists_just_the_chips_that_take_part),
        cmocka_unit_test(tags_that_another_reader_left_in_a_mode_are_read_as_they_are),
        cmocka_unit_test(the_brand_and_the_tid_come_apart_from_the_epc_when_asked_for),
        cmocka_unit_test(an_appendix_outlasts_the_hops_of_one_pass),
        cmocka_unit_test(the_walk_confirms_a_tag_whichever_bits_its_crc_leaves_out),
        cmocka_unit_test(a_tag_is_selected_by_the_pc_that_it_stores_and_not_the_one_that_it_sends),
        cmocka_unit_test(walking_a_496_bit_epc_starts_no_action),
        cmocka_unit_test(the_end_of_a_496_bit_epc_is_no_psf),
        cmocka_unit_test(filters_find_the_armed_the_tampered_and_the_protected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
