#include "doctor/diagnose.h"
#include "doctor/doctor.h"
#include "support/rig.h"
#include "support/testing.h"

#define FAR_TAGS "{ chip = \"ucode7\"; count = 12; distance_m = 2; far_distance_m = 8; }"

static const struct inventory_setup further = {.listens_further = true};

static enum cause cause_of(struct rig *rig)
{
    static const struct filters none;
    struct error diagnosis;
    diagnose_inventory(rig->station, &(struct inventory_setup){.filters = &none}, &rig->counts,
                       rig->tags->count, &diagnosis);
    return diagnosis.cause;
}

TEST(far_tags_are_found_once_each_and_the_station_is_left_as_it_was)
{
    static const int latencies_us[] = {0, 600, 10000};
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++) {
        struct rig *rig = RIG(text_of(HARD_WORLD "latency_us = %d;", latencies_us[i]), FAR_TAGS);
        struct link link = rig->phy->link;
        double gain_db = rig->station->gain_db;
        rig_inventory(rig, further);
        assert_int_equal(rig_found(rig), 12);
        assert_int_equal(rig->tags->reads, 12);
        assert_between((double)rig->counts.further_tags, 3, 11);
        assert_true(rig->counts.further_link.encoding == ENCODING_M8 &&
                    rig->counts.further_link.blf_hz >= 250e3);
        assert_true(link_equal(&link, &rig->phy->link) && rig->station->gain_db == gain_db);
        rig_close(rig);
    }
}

/* Miller-8 at 160 kHz finds these, and the link with the least noise misses the farthest. */
TEST(the_farthest_tags_get_a_slower_link)
{
    struct rig *rig =
        RIG(HARD_WORLD "latency_us = 2000;",
            "{ chip = \"ucode7\"; count = 6; distance_m = 11; far_distance_m = 12.5; }");
    rig_inventory(rig, further);
    assert_int_equal(rig_found(rig), 6);
    rig_close(rig);
}

TEST(a_long_run_reads_weak_tags_again_and_finds_those_that_come_late)
{
    for (int latency_us = 600; latency_us < 20000; latency_us *= 16) {
        struct rig *rig = RIG(text_of(HARD_WORLD "latency_us = %d;", latency_us),
                              "{ chip = \"ucode7\"; }, { chip = \"ucode7\"; distance_m = 9; },"
                              "{ chip = \"ucode7\"; distance_m = 9.1; enter_s = 2; }");
        rig_inventory(rig, (struct inventory_setup){.listens_further = true, .duration_s = 7});
        assert_int_equal(rig_found(rig), 3);
        assert_int_equal(rig->counts.further_tags, 2);
        assert_between(rig->tags->tags[0].reads, 200, 1e5);
        assert_between(rig->tags->tags[1].reads, 2, 5);
        rig_close(rig);
    }
}

TEST(white_noise_calls_for_the_slowest_link)
{
    struct rig *rig = RIG("latency_us = 10000;", "{ chip = \"ucode7\"; distance_m = 14; }");
    rig_inventory(rig, further);
    assert_int_equal(rig_found(rig), 1);
    assert_true(rig->counts.further_link.blf_hz == 40e3 && tally_is_complete(&rig->counts));
    rig_close(rig);
}

TEST(what_the_user_gave_stays)
{
    struct rig *rig =
        RIG(HARD_WORLD "latency_us = 2000;", FAR_TAGS, {.blf_hz = 160e3, .encoding = ENCODING_M2},
            .frequency_hz = 910e6, .gain_db = 3);
    struct link link = rig->phy->link;
    unsigned power_cycles = rig->station->power_cycles;
    rig_inventory(rig, further);
    assert_true(link_equal(&link, &rig->counts.further_link));
    assert_true(rig->station->power_cycles == power_cycles && rig->station->counts.hops == 0);
    assert_true(rig_found(rig) < 12 && !tally_is_complete(&rig->counts));
    rig_close(rig);
}

TEST(flags_that_are_to_be_kept_are_not_walked_over)
{
    struct rig *rig = RIG(HARD_WORLD "latency_us = 600;", "{ chip = \"ucode7\"; count = 5; }");
    rig_inventory(rig, further);
    taglist_clear(rig->tags);
    rig_inventory(rig, (struct inventory_setup){.listens_further = true, .keep_flags = true});
    assert_true(rig->tags->count == 0 && rig->counts.probes == 0);
    rig_close(rig);
}

TEST(filters_hold_on_the_sensitive_link)
{
    struct filters filters = {0};
    struct error error;
    assert_ok(filters_parse(&filters, "epc:32:AA", &error));
    for (int latency_us = 600; latency_us < 3000; latency_us *= 4) {
        struct rig *rig = RIG(text_of(HARD_WORLD "latency_us = %d;", latency_us),
                              "{ chip = \"ucode7\"; epc = \"AA00\"; epc_step = 1; count = 4; "
                              "distance_m = 3; far_distance_m = 6; }," FAR_TAGS);
        rig_inventory(rig, (struct inventory_setup){.listens_further = true, .filters = &filters});
        assert_true(rig_found(rig) == 4 && rig->counts.further_tags > 0);
        rig_close(rig);
    }
}

TEST(a_near_field_is_complete_at_little_cost)
{
    struct rig *rig = RIG(HARD_WORLD "latency_us = 600;", NEAR_TAGS(100));
    struct rig *plain = RIG(HARD_WORLD "latency_us = 600;", NEAR_TAGS(100));
    rig_inventory(rig, further);
    rig_inventory(plain, (struct inventory_setup){0});
    assert_true(rig_found(rig) == 100 && tally_is_complete(&rig->counts) &&
                cause_of(rig) == CAUSE_NONE);
    assert_between(phy_now_s(rig->phy) / phy_now_s(plain->phy), 1, 1.15);
    rig_close(plain);
    rig_close(rig);
}

static void assert_incomplete(const char *radio, const char *tags, double duration_s,
                              enum cause cause)
{
    struct rig *rig = RIG(radio, tags);
    rig_inventory(rig, (struct inventory_setup){.listens_further = true, .duration_s = duration_s});
    assert_between((double)rig_found(rig), 0, (double)world_scene(rig->world)->tag_count - 1);
    assert_false(tally_is_complete(&rig->counts));
    assert_int_equal(cause_of(rig), cause);
    rig_close(rig);
}

TEST(an_inventory_that_missed_tags_says_so_and_why)
{
    assert_incomplete(HARD_WORLD "latency_us = 2000; isolation_db = 30;",
                      "{ chip = \"ucode7\"; count = 8; distance_m = 4; far_distance_m = 16; }", 0,
                      CAUSE_WEAK_REPLIES);
    assert_incomplete("latency_us = 10000;", "{ count = 30; leave_s = 1.5; }", 0,
                      CAUSE_TAGS_MOVING);
    assert_incomplete("latency_us = 10000;", "{ count = 30; }", 1, CAUSE_TOO_SHORT);
    assert_incomplete("latency_us = 600; tone_dbm = -20; tone_hz = 40e3;",
                      "{ chip = \"ucode7\"; count = 10; far_distance_m = 3; }", 0,
                      CAUSE_INTERFERENCE);
}

TEST(the_walk_names_tags_as_it_goes)
{
    struct rig *rig = RIG(HARD_WORLD "latency_us = 10000;",
                          "{ count = 300; distance_m = 0.5; far_distance_m = 1.5; }");
    rig_inventory(rig, (struct inventory_setup){.duration_s = 4});
    assert_true(rig_found(rig) >= 10);
    assert_between(rig->tags->tags[0].first_time_s, 0, 0.5);
    rig_close(rig);
}

TEST(a_tone_that_hides_the_carrier_is_placed)
{
    static const double offsets_hz[] = {40e3, -70e3, 150e3};
    for (size_t i = 0; i < COUNT_OF(offsets_hz); i++) {
        struct rig *rig = RIG(text_of("tone_dbm = -20; tone_hz = %.1f;", offsets_hz[i]), "");
        double offset_hz = 0;
        double level_dbfs = 0;
        assert_true(diagnose_tone(rig->phy, &offset_hz, &level_dbfs));
        assert_near(offset_hz, offsets_hz[i], 500);
        rig_close(rig);
    }
}

static struct checkup examine(const char *radio, double gain_db)
{
    struct checkup checkup;
    struct rig *rig = RIG(radio, "", .gain_db = gain_db);
    doctor_examine(rig->station, 0.01, 0, &checkup);
    rig_close(rig);
    return checkup;
}

static size_t found_at(const char *radio, double distance_m)
{
    struct rig *rig =
        RIG(radio,
            text_of("{ chip = \"ucode7\"; count = 4; distance_m = %.3f; far_distance_m = %.3f; }",
                    distance_m - 0.062, distance_m),
            .frequency_hz = 915e6);
    rig_inventory(rig, further);
    size_t found = rig_found(rig);
    rig_close(rig);
    return found;
}

TEST(the_doctors_range_is_borne_out)
{
    struct range amplified = examine(HARD_WORLD, 0).range;
    assert_true(amplified.leakage_limits && amplified.reverse_m < amplified.forward_m);
    assert_int_equal(found_at(HARD_WORLD, 0.9 * amplified.reverse_m), 4);
    assert_int_equal(found_at(HARD_WORLD, 1.5 * amplified.lucky_m), 0);

    struct range bare = examine(HARD_WORLD "power_dbm = 6;", 0).range;
    assert_true(bare.forward_m < bare.reverse_m);
    assert_int_equal(found_at(HARD_WORLD "power_dbm = 6;", 0.95 * bare.forward_m), 4);
    assert_int_equal(found_at(HARD_WORLD "power_dbm = 6;", 1.15 * bare.forward_m), 0);
}

TEST(the_doctor_shows_no_noise_that_it_could_not_measure)
{
    struct checkup clipped = examine(HARD_WORLD, 60);
    assert_true(isnan(clipped.noise_dbfs_hz) && isnan(clipped.weakest_tag_dbfs) &&
                isnan(clipped.range.reverse_m));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(far_tags_are_found_once_each_and_the_station_is_left_as_it_was),
        cmocka_unit_test(the_farthest_tags_get_a_slower_link),
        cmocka_unit_test(a_long_run_reads_weak_tags_again_and_finds_those_that_come_late),
        cmocka_unit_test(white_noise_calls_for_the_slowest_link),
        cmocka_unit_test(what_the_user_gave_stays),
        cmocka_unit_test(flags_that_are_to_be_kept_are_not_walked_over),
        cmocka_unit_test(filters_hold_on_the_sensitive_link),
        cmocka_unit_test(a_near_field_is_complete_at_little_cost),
        cmocka_unit_test(an_inventory_that_missed_tags_says_so_and_why),
        cmocka_unit_test(the_walk_names_tags_as_it_goes),
        cmocka_unit_test(a_tone_that_hides_the_carrier_is_placed),
        cmocka_unit_test(the_doctors_range_is_borne_out),
        cmocka_unit_test(the_doctor_shows_no_noise_that_it_could_not_measure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
