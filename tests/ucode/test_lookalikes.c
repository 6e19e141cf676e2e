/* Tags that could be taken for the one meant: by their EPC, their TID, or a missed Select. */
#include "reader/recheck.h"
#include "support/rig.h"
#include "support/testing.h"
#include "ucode/tag_memory.h"

#define NO_SERIAL "tid = \"E29FF0012000000000000000\"; "

static struct error error;
static struct filters filters;

/* Keeps the last tag in SL whatever is sent, as if it missed every Select. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct sim_tag *tag;
} deafness;

static enum status write_to_deaf_tag(struct radio *radio, const iq *samples, size_t count,
                                     struct error *failure)
{
    for (size_t done = 0; done < count; done += 16) {
        deafness.tag->flags[TAG_SL] = true;
        TRY(deafness.real->write(radio, samples + done, min_size(16, count - done), failure));
    }
    return STATUS_OK;
}

static void deafen_last(struct rig *rig)
{
    deafness.real = rig->radio->ops;
    deafness.ops = *deafness.real;
    deafness.ops.write = write_to_deaf_tag;
    deafness.tag = world_tag(rig->world, world_scene(rig->world)->tag_count - 1);
    rig->radio->ops = &deafness.ops;
}

static enum status choose(struct rig *rig, struct singulation *tag, const char *filter)
{
    filters.count = 0;
    *tag = (struct singulation){rig->station};
    TRY(filters_parse(&filters, filter, &error));
    return singulation_choose(tag, &filters, &(struct bits){0}, rig->tags, &error);
}

/* The first write makes the two alike in every bit, and each restart has the tag found anew. */
TEST(a_tag_without_a_serial_number_is_not_confused_with_one_of_its_epc)
{
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct singulation tag;
        struct bits epc = bits_of("xB001B002");
        struct rig *rig = RIG(.radio = seed % 2 ? "model = \"pluto\"; latency_us = 600;" : "",
                              .tags = "{ " NO_SERIAL "epc = \"A001\"; user = \"CAFE\"; },"
                                      "{ " NO_SERIAL "epc = \"A001\"; distance_m = 0.5; }",
                              .seed = seed, .regulated = seed % 4 == 3, .region = REGION_FCC);
        assert_ok(choose(rig, &tag, "user:0:CAFE"));
        assert_ok(tag_memory_write(&tag, BANK_USER, 0, &(uint16_t){0}, 1, &error));
        singulation_restart(&tag);
        assert_ok(tag_memory_write(&tag, BANK_USER, 1, &(uint16_t){0xBEEF}, 1, &error));
        singulation_restart(&tag);
        assert_ok(tag_memory_write_epc(&tag, &epc, &error));
        assert_true(rig_memory(rig, 0)->user[1] == 0xBEEF && rig_memory(rig, 0)->epc[3] == 0xB002);
        assert_int_equal(world_tag(rig->world, 1)->write_cycles, 0);
        rig_close(rig);
    }
}

TEST(a_tag_of_the_same_epc_does_not_stand_in_for_one_that_has_left)
{
    struct singulation tag;
    struct rig *rig =
        RIG(.tags = "{ " NO_SERIAL "epc = \"A001\"; user = \"CAFE\"; leave_s = 0.3; },"
                    "{ " NO_SERIAL "epc = \"A001\"; }");
    assert_ok(choose(rig, &tag, "user:0:CAFE"));
    phy_wait(rig->phy, 0.31e6 * rig->phy->per_us);
    singulation_restart(&tag);
    assert_refused(tag_memory_write(&tag, BANK_USER, 1, &(uint16_t){1}, 1, &error), "left");
    deafen_last(rig);
    assert_refused(tag_memory_write(&tag, BANK_USER, 1, &(uint16_t){1}, 1, &error), "missed");
    assert_int_equal(world_tag(rig->world, 1)->write_cycles, 0);
    rig_close(rig);
}

TEST(a_tag_that_missed_the_select_is_not_chosen)
{
    static const char *const cases[][2] = {
        {"epc:32:A0", "no such tag"},   {"tid:0:E2806890", "no such tag"},
        {"epc:32:B0:5", "no such tag"}, {"user:4:AFE", "missed"},
        {"user:4096:0", "missed"},      {"epc:527:8/1", "missed"},
        {"epc:16:30", "missed"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct singulation tag;
        struct rig *rig = RIG(.tags = "{ chip = \"g2im\"; epc = \"B001\"; }", .seed = i);
        deafen_last(rig);
        assert_refused(choose(rig, &tag, cases[i][0]), cases[i][1]);
        rig_close(rig);
    }
}

TEST(the_right_tag_is_chosen_beside_one_that_missed_the_select)
{
    struct singulation tag;
    struct rig *rig = RIG(.tags = "{ chip = \"ucode7\"; }, { chip = \"g2im\"; }");
    deafen_last(rig);
    assert_ok(choose(rig, &tag, "tid:0:E2806890"));
    assert_int_equal(rig->tags->count, 2);
    assert_int_equal(tag.identity.tid[1], 0x6890);
    rig_close(rig);
}

TEST(tags_with_one_tid_are_refused)
{
    static const char *const seconds[] = {"A001", "A002"};
    for (size_t i = 0; i < COUNT_OF(seconds); i++) {
        struct singulation tag;
        struct rig *rig =
            RIG(.tags = text_of("{ chip = \"g2xm\"; tid = \"E200600311112222\"; epc = \"A001\"; },"
                                "{ chip = \"g2xm\"; tid = \"E200600311112222\"; epc = \"%s\"; }",
                                seconds[i]));
        assert_refused(choose(rig, &tag, "tid:0:E200600311112222"),
                       i ? "2 tags match" : "several tags answer with this TID");
        rig_close(rig);
    }
}

TEST(a_clone_does_not_take_a_write_for_the_tag_with_the_epc_named)
{
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct singulation tag;
        struct rig *rig =
            RIG(.tags = "{ tid = \"E29FF0012000000011112222\"; epc = \"A001\"; "
                        "epc_step = 1; count = 2; distance_m = 2; far_distance_m = 1; }",
                .seed = seed);
        assert_ok(choose(rig, &tag, "epc:32:A001"));
        assert_ok(tag_memory_write(&tag, BANK_USER, 0, &(uint16_t){0xBEEF}, 1, &error));
        assert_true(rig_memory(rig, 0)->user[0] == 0xBEEF && rig_memory(rig, 1)->user[0] == 0);
        rig_close(rig);
    }
}

/* The simulated chip is the reference. */
TEST(rechecking_agrees_with_select_for_every_pair_of_actions)
{
    struct rig *rig = RIG(.tags = "{ epc = \"A001\"; }");
    struct identity identity = rig_identity(rig, 0);
    for (unsigned i = 0; i < 256; i++) {
        filters.count = 0;
        for (unsigned shift = 0; shift <= 4; shift += 4)
            assert_ok(filters_add(&filters, BANK_EPC, EPC_POINTER + 1, i >> shift & 1, 2,
                                  (enum select_action)(i >> (shift + 1) & 7), &error));
        filters_send(&filters, station_sink(rig->station), SELECT_TARGET_SL, false);
        phy_wait(rig->phy, rig->phy->clear_at + 200 * rig->phy->per_us);
        assert_int_equal(recheck_filters(&filters, &identity, NULL),
                         world_tag(rig->world, 0)->flags[TAG_SL] ? RECHECK_PASSES : RECHECK_FAILS);
    }
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tag_without_a_serial_number_is_not_confused_with_one_of_its_epc),
        cmocka_unit_test(a_tag_of_the_same_epc_does_not_stand_in_for_one_that_has_left),
        cmocka_unit_test(a_tag_that_missed_the_select_is_not_chosen),
        cmocka_unit_test(the_right_tag_is_chosen_beside_one_that_missed_the_select),
        cmocka_unit_test(tags_with_one_tid_are_refused),
        cmocka_unit_test(rechecking_agrees_with_select_for_every_pair_of_actions),
        cmocka_unit_test(a_clone_does_not_take_a_write_for_the_tag_with_the_epc_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
