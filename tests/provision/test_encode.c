/* Parallel encoding reaches no tag that it has not listed. */
#include "provision/encode.h"
#include "support/program.h"
#include "support/rig.h"

#define HARD "model = \"pluto\"; latency_us = 600;"
#define ENCODE "sdrfid encode 0614141.812345 --radio sim:scene.cfg --sim-state state.json "

static struct error error;

/* Keeps the most power that each tag has had in parallel mode. The simulated chips stay out unless
 * they are invited; this shows what would become of one that did not. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct world *world;
    double most_dbm[32];
} meter;

static enum status write_metered(struct radio *radio, const iq *samples, size_t count,
                                 struct error *failure)
{
    enum status status = meter.real->write(radio, samples, count, failure);
    for (size_t i = 0; i < world_scene(meter.world)->tag_count; i++) {
        const struct sim_tag *tag = world_tag(meter.world, i);
        if (tag->parallel && tag->state != TAG_OFF)
            meter.most_dbm[i] = fmax(meter.most_dbm[i], tag->power_dbm);
    }
    return status;
}

static struct rig *plan(struct encoding_job *job, const struct rig_setup *setup)
{
    struct rig *rig = rig_open(setup);
    struct link_request usual = {.link.dr = DR_AUTO,
                                 .rate_hz = rig->radio->rate_hz,
                                 .least_tari_us =
                                     region_of(rig->station->setup.region)->least_tari_us};
    meter.real = rig->radio->ops;
    meter.ops = *meter.real;
    meter.ops.write = write_metered;
    meter.world = rig->world;
    rig->radio->ops = &meter.ops;
    for (size_t i = 0; i < COUNT_OF(meter.most_dbm); i++)
        meter.most_dbm[i] = -INFINITY;
    *job = (struct encoding_job){0};
    assert_ok(encode_create(job, &error));
    assert_ok(encode_parse_sku(job, "0614141.812345", &(struct gs1_hints){0}, &error));
    assert_ok(encode_plan(job, rig->station, &usual, &error));
    return rig;
}

/* Returns how many tags were not listed. */
static size_t finish_safely(struct encoding_job *job, struct rig *rig)
{
    size_t unlisted = 0;
    for (size_t i = 0; i < world_scene(rig->world)->tag_count; i++) {
        const struct sim_tag *tag = world_tag(rig->world, i);
        struct identity old = rig_identity(rig, i);
        memcpy(old.epc, tag->setup->memory.epc + 2, sizeof old.epc);
        if (taglist_find(job->before, &old))
            continue;
        unlisted++;
        assert_int_equal(tag->write_cycles, 0);
        assert_between(meter.most_dbm[i], -INFINITY, tag->chip->details->write_dbm);
    }
    encode_release(job);
    rig_close(rig);
    return unlisted;
}

/* At full power, all of these could be written, and the far ones are not heard. */
TEST(no_tag_that_is_unheard_gets_the_power_to_be_written)
{
    static const char *const radios[] = {HARD, HARD "isolation_db = 28;",
                                         "noise_dbm_hz = -118; latency_us = 600;",
                                         HARD "power_dbm = 33;"};
    for (uint64_t seed = 0; seed < COUNT_OF(radios); seed++) {
        struct encoding_job job;
        struct rig *rig = plan(
            &job,
            &(struct rig_setup){
                radios[seed],
                text_of("{ chip = \"%s\"; count = 2; distance_m = 0.5; far_distance_m = 3; },"
                        "{ chip = \"ucode7\"; count = 3; distance_m = %g; far_distance_m = 10; "
                        "config_word = \"0000\"; }",
                        seed % 2 ? "ucode7xm" : "ucode7", 6 + 0.02 * (double)seed),
                .seed = seed, .frequency_hz = 915e6});
        encode_write(&job, &error);
        assert_between((double)job.encoded, 1, 2);
        assert_between(job.reach.level_db, -30, -3);
        assert_between((double)finish_safely(&job, rig), 1, 3);
    }
}

TEST(near_tags_are_written_with_little_power)
{
    struct encoding_job job;
    struct rig *rig =
        plan(&job,
             &(struct rig_setup){HARD, "{ chip = \"ucode7\"; distance_m = 0.05; }, { chip = "
                                       "\"ucode7m\"; distance_m = 0.3; }, { chip = \"ucode8\"; }"});
    assert_ok(encode_write(&job, &error));
    assert_int_equal(job.encoded, 2);
    assert_between(job.reach.level_db, -26, -20);
    assert_int_equal(world_tag(rig->world, 2)->write_cycles, 0);
    encode_release(&job);
    rig_close(rig);
}

/* A matching this narrow has the second tag unpowered on most of the band. */
TEST(a_tag_that_answers_on_few_channels_is_not_written_unseen)
{
    for (uint64_t seed = 0; seed < 3; seed++) {
        struct encoding_job job;
        struct rig *rig = plan(
            &job, &(struct rig_setup){
                      "",
                      "{ chip = \"ucode7\"; distance_m = 4; }, { chip = "
                      "\"ucode7\"; distance_m = 4; resonance_hz = 910e6; bandwidth_hz = 2e6; }",
                      .seed = seed, .regulated = true, .region = REGION_FCC});
        encode_write(&job, &error);
        assert_between((double)job.encoded, 1, 2);
        assert_true(rig->station->counts.hops >= 4);
        finish_safely(&job, rig);
    }
}

TEST(a_tag_that_comes_after_the_listing_stops_the_write)
{
    struct encoding_job job;
    struct rig *rig = plan(&job, &(struct rig_setup){HARD, "{ chip = \"ucode7\"; }, { chip = "
                                                           "\"ucode7\"; enter_s = 0.5; }"});
    phy_wait(rig->phy, 0.5e6 * rig->phy->per_us);
    assert_refused(encode_write(&job, &error), "not listed is near enough");
    assert_int_equal(world_tag(rig->world, 0)->write_cycles, 0);
    assert_int_equal(encode_tag(&job, 0).fate, FATE_UNCHANGED);
    assert_int_equal(finish_safely(&job, rig), 1);
}

TEST(a_tag_with_the_old_epc_is_not_taken_for_the_listed_one)
{
    struct encoding_job job;
    struct rig *rig =
        plan(&job, &(struct rig_setup){HARD, "{ chip = \"ucode7\"; distance_m = 0.3; }, { chip = "
                                             "\"ucode7\"; epc = \"E2806890000050039E3779B1\"; "
                                             "distance_m = 2; enter_s = 0.5; }"});
    phy_wait(rig->phy, 0.5e6 * rig->phy->per_us);
    assert_refused(encode_write(&job, &error), "1 tag that was not listed");
    assert_int_equal(encode_tag(&job, 0).fate, FATE_ENCODED);
    assert_int_equal(finish_safely(&job, rig), 1);
}

static void place(const char *radio, const char *tags)
{
    write_file("scene.cfg", text_of("radio = {%s}; tags = (%s);", radio, tags));
    remove("state.json");
}

TEST(a_far_tag_is_listed_and_said_to_be_out_of_reach)
{
    place("latency_us = 10000; isolation_db = 45;",
          "{ chip = \"ucode7\"; }, { chip = \"ucode7\"; epc = \"3034AAAABBBBCCCC00000001\"; "
          "distance_m = 9; }");
    assert_contains(expect(0, ENCODE "--dry-run --format json")->err, "Bring the tags closer");
    assert_string_equal(all_of("plan", "in_reach"), "true false");
    assert_contains(expect(1, ENCODE "--yes --format json")->err, "1 tag was not encoded");
    assert_string_equal(all_of("result", "ok"), "true false");
    assert_text(line_of("result", 1), "old_epc", "3034AAAABBBBCCCC00000001");
    assert_text(line_of("result", 1), "error", "unchanged: out of the write's reach");
    assert_between(SUMMARY("write_power_dbm"), 10, SUMMARY("power_dbm") - 3);
    assert_null(strstr(read_file("state.json"), "3C6EF362"));
}

TEST(a_tag_that_appears_afterwards_is_reported)
{
    place("", "{ chip = \"ucode7\"; }");
    expect(0, ENCODE "--dry-run --format json");
    place("", text_of("{ chip = \"ucode7\"; }, { chip = \"ucode7\"; epc = "
                      "\"3034AAAABBBBCCCC00000001\"; distance_m = 6; enter_s = %g; }",
                      SUMMARY("air_time_s")));
    assert_contains(expect(1, ENCODE "--yes --format json")->err,
                    "1 tag that was not listed has appeared");
    assert_true(SUMMARY("encoded") == 1 && SUMMARY("unlisted") == 1);
    assert_text(line_of("unlisted", 0), "epc", "3034AAAABBBBCCCC00000001");
}

TEST(a_clipped_receiver_writes_nothing)
{
    place(HARD, "{ chip = \"ucode7\"; distance_m = 0.2; }");
    assert_contains(expect(1, ENCODE "--yes --gain 30")->err, "Lower --gain");
    assert_null(strstr(read_file("state.json"), "reserved"));
}

TEST(the_walk_finds_two_tags_with_one_epc)
{
    place("latency_us = 10000;", "{ chip = \"ucode7\"; epc = \"3034AAAABBBBCCCC00000001\"; count = "
                                 "2; far_distance_m = 2; }");
    assert_contains(expect(1, ENCODE "--yes")->err, "would get the same EPC");
    assert_null(strstr(read_file("state.json"), "reserved"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_tag_that_is_unheard_gets_the_power_to_be_written),
        cmocka_unit_test(near_tags_are_written_with_little_power),
        cmocka_unit_test(a_tag_that_answers_on_few_channels_is_not_written_unseen),
        cmocka_unit_test(a_tag_that_comes_after_the_listing_stops_the_write),
        cmocka_unit_test(a_tag_with_the_old_epc_is_not_taken_for_the_listed_one),
        cmocka_unit_test(a_far_tag_is_listed_and_said_to_be_out_of_reach),
        cmocka_unit_test(a_tag_that_appears_afterwards_is_reported),
        cmocka_unit_test(a_clipped_receiver_writes_nothing),
        cmocka_unit_test(the_walk_finds_two_tags_with_one_epc),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
