#include "support/rig.h"
#include "support/testing.h"

#define SLOW "latency_us = 10000;"

static const struct inventory_setup once;

TEST(twenty_random_epcs_take_under_8_seconds_at_10_ms)
{
    struct rig *rig = RIG(SLOW, "{ count = 20; distance_m = 1.0; far_distance_m = 3.16; }");
    assert_int_equal(rig->station->method, METHOD_WALK);
    rig_inventory(rig, once);
    assert_int_equal(rig_found(rig), 20);
    assert_int_equal(rig->tags->reads, 20);
    double found_s = phy_now_s(rig->phy);
    assert_between(found_s, 1, 8);

    rig_inventory(rig, (struct inventory_setup){.duration_s = found_s + 0.5});
    assert_between((double)(rig->tags->reads - 20) / 0.5, 100, 600);
    rig_close(rig);
}

TEST(random_epcs_are_named_at_15_a_second_in_the_hard_world)
{
    struct rig *rig =
        RIG(HARD_WORLD SLOW, "{ count = 100; distance_m = 0.5; far_distance_m = 1.58; }");
    rig_inventory(rig, once);
    assert_int_equal(rig_found(rig), 100);
    assert_between(rig->tags->tags[0].first_time_s, 0, 0.5);
    assert_between(100 / phy_now_s(rig->phy), 15, 22);
    rig_close(rig);
}

/* On this link three tags take longer to spell than S1 is sure to last, and than a channel does. */
TEST(lanes_keep_their_tags_through_hops_and_filters)
{
    struct filters filters = {0};
    struct error error;
    assert_ok(filters_parse(&filters, "tid:0:E2806890", &error));
    struct rig *rig = RIG(
        SLOW,
        "{ chip = \"ucode7\"; count = 7; far_distance_m = 2; }, { chip = \"g2il\"; count = 12; }",
        {.blf_hz = 40e3}, .regulated = true, .region = REGION_FCC);
    for (size_t i = 0; i < 19; i++)
        world_tag(rig->world, i)->s1_persistence = 0.5;
    rig_inventory(rig, (struct inventory_setup){.filters = &filters});
    assert_int_equal(rig_found(rig), 7);
    assert_between(rig->station->counts.hops, 5, 100);
    assert_int_equal(rig->counts.unconfirmed, 0);
    rig_close(rig);
}

static uint64_t probes_for_newcomer(const char *epc)
{
    struct rig *rig = RIG(
        SLOW,
        text_of(
            "{ epc = \"3034257BF7194E4000001A85\"; count = 4; epc_step = 3; distance_m = 2.0; },"
            "{ epc = \"%s\"; enter_s = 1.0; }",
            epc));
    rig_inventory(rig, once);
    assert_int_equal(rig_found(rig), 4);
    uint64_t before = rig->counts.probes;
    phy_wait(rig->phy, 1.01 * rig->radio->rate_hz);
    rig_inventory(rig, once);
    assert_int_equal(rig_found(rig), 5);
    uint64_t probes = rig->counts.probes - before;
    rig_close(rig);
    return probes;
}

TEST(a_tag_that_shares_a_prefix_costs_less)
{
    assert_between(probes_for_newcomer("3034257BF7194E4000001B07"), 0,
                   0.6 * probes_for_newcomer("C5A1907E33D2F6B48810EE29"));
}

static void log_read(void *context, const struct tag *tag)
{
    double(*times)[2] = context;
    double *span = times[tag->identity.epc[0] & 3];
    span[0] = span[0] ? span[0] : tag->last.time_s;
    span[1] = tag->last.time_s;
}

TEST(tags_come_and_go)
{
    double times[4][2] = {{0}};
    struct rig *rig =
        RIG(SLOW, "{ epc = \"A0001111\"; }, { epc = \"B0012222\"; leave_s = 0.8; },"
                  "{ epc = \"C0023333\"; enter_s = 1.0; leave_s = 1.6; },"
                  "{ epc = \"D003D003D003D003D003D003\"; enter_s = 1.7; leave_s = 1.76; }");
    rig_inventory(
        rig, (struct inventory_setup){.duration_s = 2.2, .on_read = log_read, .context = times});
    assert_int_equal(rig_found(rig), 3); /* the last left half spelled */
    assert_between(times[0][1], 2.1, 2.215);
    assert_between(times[1][1], 0.7, 0.8);
    assert_between(times[2][0], 1.0, 1.3);
    assert_between(times[2][1], 1.5, 1.6);
    rig_close(rig);
}

/* At this level answers are missed, and rig_found() fails on any EPC that is not a tag's. */
TEST(missed_answers_cost_time_but_no_tag)
{
    uint64_t unconfirmed = 0;
    for (uint64_t seed = 0; seed < 3; seed++) {
        struct rig *rig =
            RIG(SLOW "noise_dbm_hz = -106;", "{ count = 4; distance_m = 2.0; }", .seed = seed);
        rig_inventory(rig, once);
        assert_int_equal(rig_found(rig), 4);
        unconfirmed += rig->counts.unconfirmed;
        rig_close(rig);
    }
    assert_between(unconfirmed, 1, 100);
}

/* Bursts of noise in some windows, or in all, are false answers. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct rng rng;
    uint32_t percent;
    size_t left;
    bool on;
} jammer;

static enum status read_jammed(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    TRY(jammer.real->read(radio, samples, count, error));
    for (size_t i = 0; i < count; i++, jammer.left--) {
        if (jammer.left == 0) {
            jammer.left = 600;
            jammer.on = rng_below(&jammer.rng, 100) < jammer.percent;
        }
        samples[i] += jammer.on ? 0.01F * rng_noise(&jammer.rng) : 0;
    }
    return STATUS_OK;
}

static struct rig *jam(struct rig *rig, uint32_t percent)
{
    jammer.real = rig->radio->ops;
    jammer.ops = *jammer.real;
    jammer.ops.read = read_jammed;
    jammer.percent = percent;
    rig->radio->ops = &jammer.ops;
    return rig;
}

TEST(false_answers_never_become_an_epc)
{
    const char *tags = "{ count = 3; epc = \"12345678\"; epc_step = 77777777; }";
    struct rig *quiet = RIG(SLOW, tags);
    struct rig *rig = jam(RIG(SLOW, tags), 20);
    rig_inventory(quiet, once);
    rig_inventory(rig, once);
    assert_int_equal(rig_found(rig), 3);
    assert_between(rig->counts.probes_answered, quiet->counts.probes_answered + 20, 1e6);
    rig_close(quiet);
    rig_close(rig);

    for (uint32_t percent = 50; percent <= 100; percent += 50) {
        rig = jam(RIG(SLOW, ""), percent);
        rig_inventory(rig, (struct inventory_setup){.duration_s = 2});
        assert_between(rig->counts.probes_answered, 50, 1e6);
        assert_int_equal(rig->tags->count, 0);
        rig_close(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twenty_random_epcs_take_under_8_seconds_at_10_ms),
        cmocka_unit_test(random_epcs_are_named_at_15_a_second_in_the_hard_world),
        cmocka_unit_test(lanes_keep_their_tags_through_hops_and_filters),
        cmocka_unit_test(a_tag_that_shares_a_prefix_costs_less),
        cmocka_unit_test(tags_come_and_go),
        cmocka_unit_test(missed_answers_cost_time_but_no_tag),
        cmocka_unit_test(false_answers_never_become_an_epc),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
