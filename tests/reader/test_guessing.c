/* The speculative ACK, and the cut-through ACK where it goes by the tag's clock. */
#include "provision/provision.h"
#include "reader/quickest.h"
#include "station/ack_link.h"
#include "station/ack_timing.h"
#include "support/handles.h"
#include "support/program.h"
#include "ucode/tag_memory.h"

#define TAG(more) "{ chip = \"ucode7\"; distance_m = 1; " more " }"
#define AT(latency_us) HARD_WORLD "latency_us = " #latency_us ";"
#define SLOW_RADIO(latency_us) AT(latency_us), .rate_hz = 500e3, .choice = CHOICE_SPECULATIVE

static struct error error;
static const struct filters none;

static const char *const extremes[] = {
    TAG("clock_error = 1; clock_drift = 1;"), TAG("clock_error = 1; clock_drift = -1;"),
    TAG("clock_error = -1; clock_drift = 1;"), TAG("clock_error = -1; clock_drift = -1;")};

static struct link miller_8(void)
{
    struct link link = latency_slowest_link(MODULATION_DSB);
    link.encoding = ENCODING_M8;
    return link;
}

TEST(the_calculated_tries_rise_from_one_to_all_rn16s)
{
    struct link link = miller_8();
    struct link_timing timing;
    link_timing(&link, &timing);
    assert_between(latency_limit_us(&link, METHOD_CUT_THROUGH), 1200, 1270);
    assert_near(ack_timing_tries(&link, &timing, 1200), 1, 1e-3);
    assert_near(ack_timing_tries(&link, &timing, 1e4), 65536, 1e-6);
    /* A further bit is late for every 200 us of the reply's, less the ACK's 37.5 to 50 us. */
    double doublings =
        log2(ack_timing_tries(&link, &timing, 3000) / ack_timing_tries(&link, &timing, 2000));
    assert_between(doublings, 1000 / 162.5 - 0.5, 1000 / 150.0);
}

TEST(a_strict_tag_of_any_legal_clock_gives_its_handle_in_the_calculated_time)
{
    static const char *const radios[] = {AT(1500), AT(2000), AT(2500)};
    for (size_t i = 0; i < COUNT_OF(radios); i++) {
        unsigned seeds = i < 2 ? 8 : 3;
        double ratio = 0;
        for (size_t k = 0; k < COUNT_OF(extremes); k++) {
            struct handle_costs costs =
                handle_costs((struct rig_setup){radios[i], extremes[k], .rate_hz = 500e3}, seeds);
            assert_int_equal(costs.method, METHOD_SPECULATIVE);
            assert_between(costs.failures, 0, 1);
            ratio += costs.handle_s / costs.calculated_s;
        }
        assert_between(ratio / 4, 0.5, 2);
    }
}

TEST(miller_8_cuts_through_at_1200_us_without_a_guess)
{
    for (size_t k = 0; k < COUNT_OF(extremes); k++) {
        struct handle_costs costs =
            handle_costs((struct rig_setup){AT(1200), extremes[k], miller_8(), .rate_hz = 1e6}, 10);
        assert_true(costs.method == METHOD_CUT_THROUGH && costs.failures == 0);
    }
}

/* Here the ACK is due before the preamble has been heard. */
TEST(an_earlier_reply_foretells_when_the_ack_is_due)
{
    struct link link = {.tari_us = 25, .data1_tari = 2, .blf_hz = 250e3, .encoding = ENCODING_M8};
    for (size_t k = 0; k < COUNT_OF(extremes); k++) {
        struct handle_costs costs = handle_costs((struct rig_setup){AT(600), extremes[k], link}, 3);
        assert_int_equal(costs.method, METHOD_SPECULATIVE);
        assert_between(costs.handle_s, 0, 0.06);
    }
}

static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct world *world;
    void (*watch)(void);
    unsigned count;
    bool was;
} spy;

static enum status write_and_watch(struct radio *radio, const iq *samples, size_t count,
                                   struct error *failure)
{
    for (size_t done = 0; done < count; done += 32) {
        spy.watch();
        TRY(spy.real->write(radio, samples + done, min_size(32, count - done), failure));
    }
    return STATUS_OK;
}

static void spy_on(struct rig *rig, void (*watch)(void))
{
    spy.real = rig->radio->ops;
    spy.ops = *spy.real;
    spy.ops.write = write_and_watch;
    spy.world = rig->world;
    spy.watch = watch;
    spy.count = spy.was = 0;
    rig->radio->ops = &spy.ops;
}

static void count_rise(bool is)
{
    spy.count += is && !spy.was;
    spy.was = is;
}

static void let_the_other_miss_selects(void)
{
    struct sim_tag *other = world_tag(spy.world, 1);
    other->flags[TAG_SL] = true;
    count_rise(other->state == TAG_ACKNOWLEDGED);
}

/* The other is too weak to be heard, and its RN16 is the first's with ones at the end. */
static void make_guesses_fit_the_other(void)
{
    const struct sim_tag *target = world_tag(spy.world, 0);
    struct sim_tag *other = world_tag(spy.world, 1);
    if (target->state == TAG_REPLY && other->state == TAG_REPLY && (target->rn16 & 7) != 7)
        other->rn16 = target->rn16 | 7;
    let_the_other_miss_selects();
}

/* An ACK is timed for the tag that is heard, and reaches another only if that keeps its time. */
#define ONE_CLOCK "clock_error = 0; clock_drift = 0;"

TEST(a_guess_that_fits_another_tag_writes_nothing_to_it)
{
    static const char *const others[] = {"distance_m = 0.7;", "distance_m = 2.5;"};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        struct rig *rig = RIG(
            SLOW_RADIO(2000),
            .tags = text_of(TAG(ONE_CLOCK) ", { chip = \"ucode7\"; " ONE_CLOCK " %s }", others[i]));
        struct singulation tag = {rig->station, rig_identity(rig, 0)};
        spy_on(rig, i == 0 ? let_the_other_miss_selects : make_guesses_fit_the_other);
        for (uint16_t value = 1; value <= 6; value++) {
            assert_ok(tag_memory_write(&tag, BANK_RESERVED, 0, &value, 1, &error));
            singulation_restart(&tag);
        }
        assert_between(spy.count, 2, 1e3);
        assert_int_equal(rig_memory(rig, 0)->reserved[0], 6);
        assert_int_equal(world_tag(rig->world, 1)->write_cycles, 0);
        rig_close(rig);
    }
}

/* The words behind the short EPC are right already, so that only the PC is written. */
TEST(a_lengthened_epc_is_known_whole_without_a_power_cycle)
{
    struct rig *rig = RIG(SLOW_RADIO(2000), .tags = "{ distance_m = 1; epc = \"A001B002C003\"; }");
    struct singulation tag = {rig->station, rig_identity(rig, 0)};
    struct bits epc;
    struct bits known;
    assert_ok(bits_from_hex(&epc, "A001", &error));
    assert_ok(tag_memory_write_epc(&tag, &epc, &error));
    singulation_release(&tag);

    tag = (struct singulation){rig->station, rig_identity(rig, 0)};
    tag.identity.epc[1] = tag.identity.epc[2] = 0;
    assert_ok(bits_from_hex(&epc, "A001B002C003", &error));
    unsigned power_cycles = rig->station->power_cycles;
    assert_ok(tag_memory_write_epc(&tag, &epc, &error));
    identity_epc(&tag.identity, &known);
    assert_true(bits_equal(&known, &epc) && rig->station->power_cycles == power_cycles);
    rig_close(rig);
}

TEST(a_faint_tag_gets_the_tid_that_the_listing_lost)
{
    struct rig *rig = RIG(SLOW_RADIO(2000), .tags = "{ chip = \"ucode7\"; distance_m = 3; }");
    struct singulation tag = {rig->station, .listens_further = true};
    struct identity whole = rig_identity(rig, 0);
    struct tag listed = {whole, .last.rssi_dbfs = -100, .reads = 1, .copies = 1};
    listed.identity.tid_words = 0;
    assert_ok(singulation_complete(&tag, &none, &listed, &error));
    assert_true(listed.identity.tid_words == 6 && identity_same_tid(&listed.identity, &whole));
    rig_close(rig);
}

static void count_handles(void)
{
    count_rise(world_tag(spy.world, 0)->state >= TAG_OPEN);
}

static void expect_success(void *context, const struct provision_result *result)
{
    (void)context;
    if (result->problem)
        FAIL_TEST("%s", result->problem->text);
}

TEST(a_row_takes_one_handle_after_the_listing_even_while_the_journal_is_written)
{
    for (int real_time = 0; real_time <= 1; real_time++) {
        struct job job = {0};
        struct journal *journal = NULL;
        struct provision_counts counts = {0};
        write_file("job.csv", "epc,kill_password,access_password,lock\n"
                              "3034257BF7194E4000001A85,11112222,33334444,epc=locked\n");
        assert_ok(job_load(&job, "job.csv", &error));
        assert_ok(
            journal_open(&journal, text_of("%d.journal", real_time), JOURNAL_SIMULATED, &error));
        struct rig *rig = RIG(SLOW_RADIO(2000), .tags = TAG(""));
        spy_on(rig, count_handles);
        assert_ok(provision_run(&(struct provision_setup){rig->station, &none, .confirmed = true,
                                                          .real_time = real_time,
                                                          .on_result = expect_success},
                                &job, journal, &counts, &error));
        assert_int_equal(spy.count, 2);
        assert_true(rig_memory(rig, 0)->epc[7] == 0x1A85 && rig_memory(rig, 0)->locks == 0x02C);

        /* The tag has been left with the CRC of its new EPC. */
        rig_inventory(rig, (struct inventory_setup){0});
        assert_int_equal(rig_found(rig), 1);
        rig_close(rig);
        journal_close(journal);
        job_release(&job);
    }
}

TEST(hops_make_a_handle_dearer_and_can_tip_the_balance)
{
    struct rig *steady = RIG(SLOW_RADIO(2700), .tags = "");
    struct rig *hopping =
        RIG(SLOW_RADIO(2700), .tags = "", .regulated = true, .region = REGION_FCC);
    assert_ok(ack_link_check(steady->station, 0, &error));
    assert_refused(ack_link_check(hopping->station, 0, &error), "between the region's hops");
    assert_ok(ack_link_check(hopping->station, 10, &error));
    rig_close(hopping);
    rig_close(steady);
}

/* As in a sweep, where a search that gave up would pass for the tag's threshold. */
TEST(a_search_outlasts_the_waits_for_one_channel_of_a_hopping_region)
{
    for (int has_serial = 0; has_serial <= 1; has_serial++) {
        struct rig *rig =
            RIG(has_serial ? AT(2500) : AT(2250), TAG(""), .choice = CHOICE_SPECULATIVE,
                .rate_hz = 400e3, .regulated = true, .region = REGION_FCC);
        struct singulation tag = {rig->station, rig_identity(rig, 0), .filters = &none};
        tag.identity.tid_words = has_serial ? tag.identity.tid_words : 2;
        station_retune(rig->station, rig->station->frequency_hz, rig->station->power_dbm);
        for (unsigned waits = 0; waits < 3;) {
            unsigned hops = rig->station->counts.hops;
            singulation_restart(&tag);
            assert_ok(singulation_ready(&tag, &error));
            waits = rig->station->counts.hops - hops;
        }
        rig_close(rig);
    }
}

static enum method inventory_method_in(enum region_id region, const char *radio, const char *epcs,
                                       bool read_tid)
{
    struct rig *rig =
        RIG(radio, text_of("{ count = 6; distance_m = 0.5; far_distance_m = 1.5; %s }", epcs),
            .regulated = true, .region = region);
    struct inventory_setup setup = {.session = 2,
                                    .read_tid = read_tid,
                                    .listens_further = true,
                                    .expected_tags = 4,
                                    .filters = &none};
    assert_ok(quickest_inventory(rig->station, &setup, rig->tags, &rig->counts, &error));
    assert_true(rig_found(rig) == 6 && rig->tags->reads == 6 && tally_is_complete(&rig->counts));
    enum method method = rig->station->method;
    rig_close(rig);
    return method;
}

static enum method inventory_method(const char *radio, const char *epcs, bool read_tid)
{
    return inventory_method_in(REGION_LAB, radio, epcs, read_tid);
}

TEST(an_inventory_guesses_only_where_that_beats_the_walk)
{
    const char *product = "epc = \"3034257BF7194E4000001A85\"; epc_step = 1;";
    assert_int_equal(inventory_method(AT(1000), product, false), METHOD_CUT_THROUGH);
    assert_int_equal(inventory_method(AT(1350), "", false), METHOD_SPECULATIVE);
    assert_int_equal(inventory_method(AT(1350), product, false), METHOD_WALK);
    assert_int_equal(inventory_method(AT(1750), product, true), METHOD_SPECULATIVE);
    assert_int_equal(inventory_method(AT(2000), "", false), METHOD_WALK);
    assert_int_equal(inventory_method_in(REGION_FCC, AT(1900), "", true), METHOD_WALK);
    assert_int_equal(inventory_method(AT(1450), "chip = \"ucode7\";", false), METHOD_WALK);
}

TEST(long_epcs_are_all_listed_by_guessing_between_hops)
{
    struct rig *rig = RIG(SLOW_RADIO(1750), .regulated = true, .region = REGION_FCC,
                          .tags = text_of("{ count = 8; epc = \"%0124d\"; epc_step = 1; }", 1));
    rig_inventory(rig, (struct inventory_setup){.read_tid = true});
    assert_true(rig_found(rig) == 8 && rig->tags->count == 8 && rig->station->counts.hops > 3);
    for (size_t i = 0; i < rig->tags->count; i++)
        assert_true(identity_has_serial(&rig->tags->tags[i].identity));
    rig_close(rig);
}

TEST(a_fast_tag_is_acknowledged_in_time_after_a_slow_one)
{
    uint64_t late = 0;
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct rig *rig =
            RIG(SLOW_RADIO(1750), .seed = seed,
                .tags = "{ count = 4; clock_error = 1; }, { count = 4; clock_error = -1; }");
        rig_inventory(rig, (struct inventory_setup){0});
        assert_int_equal(rig_found(rig), 8);
        late += rig->counts.slots[SLOT_NO_EPC];
        rig_close(rig);
    }
    assert_between(late, 0, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_calculated_tries_rise_from_one_to_all_rn16s),
        cmocka_unit_test(a_strict_tag_of_any_legal_clock_gives_its_handle_in_the_calculated_time),
        cmocka_unit_test(miller_8_cuts_through_at_1200_us_without_a_guess),
        cmocka_unit_test(an_earlier_reply_foretells_when_the_ack_is_due),
        cmocka_unit_test(a_guess_that_fits_another_tag_writes_nothing_to_it),
        cmocka_unit_test(
            a_row_takes_one_handle_after_the_listing_even_while_the_journal_is_written),
        cmocka_unit_test(a_lengthened_epc_is_known_whole_without_a_power_cycle),
        cmocka_unit_test(a_faint_tag_gets_the_tid_that_the_listing_lost),
        cmocka_unit_test(hops_make_a_handle_dearer_and_can_tip_the_balance),
        cmocka_unit_test(a_search_outlasts_the_waits_for_one_channel_of_a_hopping_region),
        cmocka_unit_test(long_epcs_are_all_listed_by_guessing_between_hops),
        cmocka_unit_test(a_fast_tag_is_acknowledged_in_time_after_a_slow_one),
        cmocka_unit_test(an_inventory_guesses_only_where_that_beats_the_walk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
