#include "stock/census.h"
#include "support/rig.h"
#include "support/testing.h"

enum { BATCH = 4000, BATCHES = 20 };

static void count_event(void *counts, enum census_event event, size_t index)
{
    (void)index;
    ((size_t *)counts)[event]++;
}

static struct tag numbered(unsigned number, double time_s)
{
    return (struct tag){
        .identity = {.pc = 0x3000, .epc = {(uint16_t)(number >> 16), (uint16_t)number}},
        .last = {.time_s = time_s}};
}

/* No scene holds this many, so the reads are handed in. Tag 0 stays throughout. */
TEST(tags_that_have_left_make_room_and_each_gets_its_total)
{
    size_t events[CENSUS_TOTAL + 1] = {0};
    struct rig *rig = RIG("", "");
    struct inventory_setup setup = {.duration_s = INFINITY};
    struct inventory_counts counts = {0};
    struct census *census = census_create(&(struct census_setup){
        .least_db = -INFINITY, .leave_after_s = 1e-3, .on_event = count_event, .context = events});
    REQUIRE(census);
    census_begin(census, rig->station, &setup);
    for (unsigned batch = 0; batch < BATCHES; batch++) {
        double since_s = phy_now_s(rig->phy);
        for (unsigned i = 0; i <= BATCH; i++) {
            struct tag tag = numbered(i > 0 ? batch * BATCH + i : 0, since_s);
            setup.on_read(setup.context, &tag);
        }
        phy_wait(rig->phy, phy_now(rig->phy) + phy_samples_in(rig->phy, 2000));
        setup.watcher->on_pass(setup.watcher->context, since_s);
    }
    census_end(census, &counts);

    assert_false(counts.list_full);
    assert_int_equal(events[CENSUS_ARRIVE], BATCHES * BATCH + 1);
    assert_int_equal(events[CENSUS_LEAVE], (BATCHES - 1) * BATCH);
    assert_int_equal(events[CENSUS_TOTAL] + census->tags->count, BATCHES * BATCH + 1);
    assert_int_equal(census->standings[0].reads, BATCHES);
    struct tag last = numbered(BATCHES * BATCH, 0);
    const struct tag *kept = taglist_find(census->tags, &last.identity);
    REQUIRE(kept && census->standings[kept - census->tags->tags].present);
    census_destroy(census);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tags_that_have_left_make_room_and_each_gets_its_total),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
